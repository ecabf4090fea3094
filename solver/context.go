package solver

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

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
