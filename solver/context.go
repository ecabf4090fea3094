package solver

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

// SetContext makes the Solver's later calls stop once ctx is done, and return
// ctx.Err(). They look at it after each doubling or Newton step and between the
// backend's factorizations, so one that is in progress finishes first. A nil ctx
// removes the context.
func (s *Solver) SetContext(ctx context.Context) {
	s.work.Context, s.work.Report = ctx, progressFunc(ctx)
}

// DAREContext is DARE, stopped by ctx as Solver.SetContext describes.
func DAREContext(ctx context.Context, p Problem, options *Options) (*Solution, error) {
	return solveOnce(ctx, &p, form{}, options)
}

// CAREContext is CARE, stopped by ctx as Solver.SetContext describes.
func CAREContext(ctx context.Context, p Problem, options *Options) (*Solution, error) {
	return solveOnce(ctx, &p, form{continuous: true}, options)
}

// LyapunovContext is GeneralizedLyapunov, stopped by ctx as Solver.SetContext
// describes. With a nil e it is Lyapunov.
func LyapunovContext(ctx context.Context, a, e, q mat.Matrix, options *Options) (*Solution, error) {
	return solveOnce(ctx, &Problem{A: a, E: e, Q: q}, form{lyapunov: true}, options)
}

// ContinuousLyapunovContext is LyapunovContext in continuous time.
func ContinuousLyapunovContext(ctx context.Context, a, e, q mat.Matrix, options *Options) (*Solution, error) {
	return solveOnce(ctx, &Problem{A: a, E: e, Q: q}, form{continuous: true, lyapunov: true}, options)
}

// Progress says what a solve is about to do.
type Progress struct {
	Stage string // for people to read, such as "QZ", "doubling" or "Newton's method"
	Step  int    // within the stage, counted from 1
}

type progressKey struct{}

// WithProgress returns a context under which solves call report as they go, on
// the goroutine that solves. The solves of a batch call it concurrently.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

// progressFunc adapts the function given to WithProgress, if any, to dense.Work.
func progressFunc(ctx context.Context) func(stage string, step int) {
	if ctx == nil {
		return nil
	}
	report, _ := ctx.Value(progressKey{}).(func(Progress))
	if report == nil {
		return nil
	}
	return func(stage string, step int) { report(Progress{stage, step}) }
}
