// Package ident is offline system identification: it fits an ARX model to a log by
// least squares, and says how far the model can be trusted.
//
// FitLog reads the log three times, in memory that does not grow with its length:
//
//  1. It keeps an excerpt, and from that chooses the outlier filter (screen.go) and the
//     model's structure (structure.go). It also looks for feedback (feedback.go).
//  2. It fits the rows that pass the filter (fitter.go).
//  3. It runs the model along them (validate.go).
//
// What follows from a model is in response.go, lqr.go, margins.go and guarantee.go.
// The outputs x are what the public API calls the states.
package ident

import (
	"cmp"
	"context"
	"fmt"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/learner/internal/arx"
)

// Options describes a log, and how to fit it.
type Options struct {
	Outputs, Inputs, Disturbances int

	Lags         int // zero to choose the structure from the log
	KeepOutliers bool
	Names        []string           // of the signals, for warnings; optional
	Progress     func(stage string) // optional
}

// Result is a model of a log with the verdict on it.
type Result struct {
	Model      *Model
	OneLag     *Model    // of the same rows
	Resolution []float64 // the quantization step of each output
	DeadTimes  []int     // of the inputs and disturbances; nil if Lags was given
	Feedback   Feedback
	Rejected
	Validation
	Warnings []string
}

// FitLog fits a model to a log, leaves out its false readings, and judges the result.
// Once ctx is done it returns ctx.Err().
func FitLog(ctx context.Context, log Log, o Options) (*Result, error) {
	if err := o.check(log); err != nil {
		return nil, err
	}
	sample, err := takeExcerpt(ctx, arx.Uniform(o.Outputs, o.Inputs, o.Disturbances, 1), o.watched(ctx, "reading", log))
	if err != nil {
		return nil, err
	}
	o.report("choosing the model")
	var s screen
	if !o.KeepOutliers {
		s, sample = sample.findScreen(o.Lags)
	}
	var chosen structure
	if s.scorer != nil {
		chosen = s.scorer.chosen
	} else {
		chosen = sample.chooseStructure(o.Lags)
	}
	r := &Result{Resolution: sample.resolutions(), Feedback: sample.feedback(chosen.layout.OutputDepth)}
	for _, deadTime := range chosen.deadTimes {
		r.DeadTimes = append(r.DeadTimes, max(0, deadTime))
	}
	log = chosen.rests.attach(log)
	if err := r.fit(chosen.layout, o.watched(ctx, "fitting", log), s); err != nil {
		return nil, err
	}
	if r.OutlierCount == 0 && r.Stuck == nil {
		s = screen{} // the same rows, sooner
	}
	r.Validation, err = validate(r.Model, r.Model.freeRunHorizon(r.Feedback.Present), o.watched(ctx, "validating", log), s)
	if err != nil {
		return nil, err
	}
	warner{r, o.Names}.warn(sample.atRest(chosen.rests).deadTimeDoubts(r.Model, chosen))
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return r, nil
}

// progressRows is the number of rows between two reports of progress.
const progressRows = 1 << 16

// watched returns the log, made to report its progress and to end when ctx is done.
func (o *Options) watched(ctx context.Context, stage string, log Log) Log {
	return func(visit func(Row) error) error {
		o.report(stage)
		index := 0
		return log(func(r Row) error {
			if index%blockRows == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			index++
			if index%progressRows == 0 {
				o.report(fmt.Sprintf("%s, row %d", stage, index))
			}
			return visit(r)
		})
	}
}

func (o *Options) report(stage string) {
	if o.Progress != nil {
		o.Progress(stage)
	}
}

func (o *Options) check(log Log) error {
	l := arx.Uniform(o.Outputs, o.Inputs, o.Disturbances, cmp.Or(o.Lags, 1))
	switch err := l.Check(); {
	case o.Disturbances < 0:
		return input.Errorf(input.ErrValue, "Disturbances", "is %d but must not be negative", o.Disturbances)
	case err != nil:
		return err
	case log == nil:
		return input.Errorf(input.ErrValue, "the log", "is missing")
	case o.Names != nil && len(o.Names) != l.Signals():
		return input.Errorf(input.ErrShape, "Names", "has %d entries but must have %d", len(o.Names), l.Signals())
	}
	// The regression holds about a dozen square matrices of the regressor's size.
	return memory.Check("the fit", 12*8*square(float64(l.Width()+l.Outputs)))
}

// fit fits the rows that pass a screen, with the given layout and with one lag.
func (r *Result) fit(l arx.Layout, log Log, s screen) (err error) {
	chosen := NewFitter(l)
	oneLag := chosen
	if l.Lags() > 1 {
		oneLag = NewFitter(arx.Uniform(l.Outputs, l.Inputs, l.Disturbances, 1))
	}
	r.Rejected, err = s.apply(&l, log, func(row *Row) {
		chosen.add(row)
		if oneLag != chosen {
			oneLag.add(row)
		}
	})
	if err != nil {
		return err
	}
	r.OneLag, err = oneLag.Fit()
	if err != nil {
		return err
	}
	r.Model, err = chosen.Fit()
	return err
}
