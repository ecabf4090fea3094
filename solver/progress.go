package solver

import "context"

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
