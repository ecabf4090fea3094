package learner

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/laglq/laglq/internal/input"
)

// Row is one sample of a log: the measured states, and the input applied from then on.
type Row struct {
	X, U  []float64 // NaN marks a missing value
	Break bool      // the row does not follow the one before

	// Where the row comes from, for messages. Both are optional.
	File string
	Line int
}

// Log passes its rows to visit in time order, and stops at the first error, which
// it returns. It gives the same rows each time. visit neither keeps nor changes them.
type Log func(visit func(Row) error) error

// FitOptions selects how to fit a log. The zero value chooses the lags and leaves out wild readings.
type FitOptions struct {
	Lags         int      // zero to choose them from the log
	KeepOutliers bool     // believe every reading, a stuck one too
	Names        []string // of the states and then the inputs, for warnings; optional
}

// FitLog fits a model with lags to a log, leaves out its wild readings, and judges
// the result. It reads the log three times, in memory that does not grow with
// its length. Options may be nil.
func FitLog(states, inputs int, log Log, options *FitOptions) (*Fit, error) {
	var o FitOptions
	if options != nil {
		o = *options
	}
	l := layout{states, inputs, cmp.Or(o.Lags, 1)}
	if err := l.check(); err != nil {
		return nil, err
	}
	if log == nil {
		return nil, input.Errorf(input.ErrValue, "the log", "is missing")
	}
	if o.Names != nil && len(o.Names) != states+inputs {
		return nil, input.Errorf(input.ErrShape, "Names", "has %d entries but must have %d", len(o.Names), states+inputs)
	}
	sample, err := takeExcerpt(l, log)
	if err != nil {
		return nil, err
	}
	var test screen
	if !o.KeepOutliers {
		test, sample = sample.findScreen(o.Lags)
	}
	if test.referee != nil {
		l.lags = test.referee.lags
	} else if o.Lags == 0 {
		l.lags = sample.chooseLags()
	}
	fit, err := fitScreened(l, log, test)
	if err != nil {
		return nil, err
	}
	fit.Prior.Resolution = sample.resolutions()
	if fit.OutlierCount == 0 && fit.Stuck == nil {
		test = screen{}
	}
	if err := fit.judge(l, log, test); err != nil {
		return nil, err
	}
	fit.names = slices.Clone(o.Names)
	fit.warn(l)
	return fit, nil
}

// fitScreened fits the rows that pass a screen, with l's lags and with one.
func fitScreened(l layout, log Log, test screen) (*Fit, error) {
	long := newFitter(l)
	short := long
	if l.lags > 1 {
		short = newFitter(layout{l.n, l.d, 1})
	}
	outliers, err := test.sift(l, log, func(r *Row) {
		if long.add(r); short != long {
			short.add(r)
		}
	})
	if err != nil {
		return nil, err
	}
	oneLag, err := short.Fit()
	if err != nil {
		return nil, err
	}
	fit, err := long.Fit()
	if err != nil {
		return nil, err
	}
	fit.OneLag, fit.Outliers, fit.OutlierCount, fit.Stuck = oneLag, outliers.first, outliers.count, outliers.stuck
	return fit, nil
}

// check refuses a row that a Fitter would.
func (r *Row) check(l layout, index int) error {
	err := cmp.Or(checkRow("x", r.X, l.n), checkRow("u", r.U, l.d))
	if err != nil && r.Line == 0 {
		return fmt.Errorf("row %d: %w", index+1, err)
	}
	return err
}

// at returns a signal of (x, u).
func (r *Row) at(signal int) *float64 {
	if signal < len(r.X) {
		return &r.X[signal]
	}
	return &r.U[signal-len(r.X)]
}

// set copies a row into r's own memory.
func (r *Row) set(from *Row) {
	x, u := append(r.X[:0], from.X...), append(r.U[:0], from.U...)
	*r = *from
	r.X, r.U = x, u
}
