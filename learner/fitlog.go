package learner

import (
	"context"
	"slices"

	"github.com/laglq/laglq/learner/internal/ident"
)

// Row is one sample of a log: the measured states, and the input applied from then on.
type Row struct {
	X, U  []float64 // NaN marks a missing value
	Break bool      // the row does not follow the one before

	// Where the row comes from, for messages. Both are optional.
	File string
	Line int

	D []float64 // the measured disturbances, if FitOptions has any
}

// Log passes its rows to visit in time order, and stops at the first error, which
// it returns. It gives the same rows each time. visit neither keeps nor changes them.
type Log func(visit func(Row) error) error

// FitOptions selects how to fit a log. The zero value chooses the lags and leaves out wild readings.
type FitOptions struct {
	Lags         int      // of every signal; zero to choose them and the dead times from the log
	KeepOutliers bool     // believe every reading, a stuck one too
	Names        []string // of the states, the inputs and the disturbances, for warnings; optional
	Disturbances int      // the length of each Row's D

	// Progress is optional. It is called now and then with a phrase for people, such as "fitting, row 65536".
	Progress func(stage string)
}

// Verdict says how far a fitted model can be trusted. The error one step ahead
// does not: it is small for almost any model of a plant that is sampled fast.
type Verdict struct {
	// FreeRun is, for each state, the fit in percent of the model run on the
	// logged inputs alone: 100·(1 − ‖x − x̂‖/‖x − mean x‖). The run starts from the log
	// after each break or missing input. A state that never moves has 100.
	FreeRun []float64
	// Horizon is zero, unless the model is unstable, or drifts and was logged under feedback.
	// The run then also starts again after this many samples, in which its errors at least triple.
	Horizon int
	// Autocorrelation is, for each state, the largest in size that its errors one step
	// ahead have at lags 1 to 20. It is near zero if the model leaves only white noise.
	Autocorrelation []float64

	Outliers     []Outlier // the first 100
	OutlierCount int
	Stuck        []Outlier // where a sensor began to repeat itself and was left out; the first 100

	Warnings []string // sentences for people; none if all is well
	Preview  []Trace  // for each state

	// Independent is, for each input, the share of its unpredictable movement that is not
	// feedback from the states: 1 in an open loop, and 0 under a controller with no dither.
	Independent []float64
	// OnlyFeedback lists the inputs, from 0, whose independent share is too small to show
	// their effect. With any, the model is not that of the plant: see ErrOnlyFeedback.
	OnlyFeedback []int

	names []string
}

// Outlier is a reading in a log that was left out of the fit.
type Outlier struct {
	Row    int // from 0
	Column int // from 0, among the states, the inputs and the disturbances
	Value  float64

	File string // as in the Row
	Line int
}

// Trace is one state in the first 2000 rows of a log, with NaN where there is no value.
type Trace struct{ Measured, OneStep, FreeRun []float64 }

// FitLog fits an ARX model to a log, leaves out its wild readings, and judges
// the result. It reads the log three times, in memory that does not grow with
// its length. Options may be nil.
func FitLog(states, inputs int, log Log, options *FitOptions) (*Fit, error) {
	return FitLogContext(context.Background(), states, inputs, log, options)
}

// FitLogContext is FitLog, but returns ctx.Err() soon after ctx is done.
func FitLogContext(ctx context.Context, states, inputs int, log Log, options *FitOptions) (*Fit, error) {
	var o FitOptions
	if options != nil {
		o = *options
	}
	var rows ident.Log
	if log != nil {
		rows = func(visit func(ident.Row) error) error {
			return log(func(r Row) error {
				return visit(ident.Row{X: r.X, U: r.U, D: r.D, Break: r.Break, File: r.File, Line: r.Line})
			})
		}
	}
	r, err := ident.FitLog(ctx, rows, ident.Options{
		Outputs: states, Inputs: inputs, Disturbances: o.Disturbances,
		Lags: o.Lags, KeepOutliers: o.KeepOutliers, Names: o.Names, Progress: o.Progress,
	})
	if err != nil {
		return nil, err
	}
	fit := fitOf(r.Model)
	fit.Prior.Resolution, fit.OneLag, fit.DeadTime = r.Resolution, fitOf(r.OneLag), r.DeadTimes
	fit.Verdict = Verdict{
		FreeRun: r.FreeRun, Horizon: r.Horizon, Autocorrelation: r.Autocorrelation,
		Independent: r.Feedback.Independent, OnlyFeedback: r.Feedback.Only,
		OutlierCount: r.OutlierCount, Warnings: r.Warnings, names: slices.Clone(o.Names),
	}
	for _, o := range r.Outliers {
		fit.Outliers = append(fit.Outliers, Outlier(o))
	}
	for _, o := range r.Stuck {
		fit.Stuck = append(fit.Stuck, Outlier(o))
	}
	for _, t := range r.Preview {
		fit.Preview = append(fit.Preview, Trace(t))
	}
	return fit, nil
}
