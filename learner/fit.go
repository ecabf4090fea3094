package learner

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/ident"
)

// ErrTooFewSamples means that a log is too short for a model and its noise.
var ErrTooFewSamples = ident.ErrTooFewSamples

// Fitter fits x⁺ = Ax + Bu + offset to a log by least squares, in one pass and
// in memory that does not grow with its length. FitLog does more with several passes.
type Fitter struct{ fitter *ident.Fitter }

// NewFitter returns a Fitter with no samples.
func NewFitter(states, inputs int) (*Fitter, error) {
	l := arx.Uniform(states, inputs, 0, 1)
	if err := l.Check(); err != nil {
		return nil, err
	}
	return &Fitter{ident.NewFitter(l)}, nil
}

// Add takes the next row of the log: a state, and the input applied in it. NaN
// marks a missing value, and drops only the transitions that need it.
func (f *Fitter) Add(x, u []float64) error { return f.fitter.Add(x, u) }

// Fit returns the model of the rows so far.
func (f *Fitter) Fit() (*Fit, error) {
	m, err := f.fitter.Fit()
	if err != nil {
		return nil, err
	}
	return fitOf(m), nil
}

// Fit is an ARX model with the evidence for it.
type Fit struct {
	// Prior holds the model, its noise and its weight. Each variance includes a
	// floor of 1e-8 times the mean square of that state's steps.
	Prior Prior
	// StdErr holds the standard errors of [A B E], with zeros in the columns that
	// are Unexcited or no part of the model.
	StdErr *mat.Dense
	// Unexcited lists the columns of [A B E] whose signal was constant, or followed
	// from those before it, as an input does under pure feedback. They are set to zero.
	Unexcited []int

	Transitions, Dropped int
	Spread               []float64 // the standard deviation of each state, input and disturbance

	// For each state: the root mean square error of predicting one step ahead,
	// and that of predicting no change.
	Error, NaiveError []float64

	// Only FitLog fills in the rest.

	OneLag *Fit // of the same rows, as from a Fitter
	// DeadTime estimates for how many samples each input and disturbance shows no effect, beyond the
	// usual one. It is nil if the lags were given. Where an effect sets in gradually, the model
	// keeps some earlier lags too, so Prior.DeadTime may be shorter.
	DeadTime []int
	Verdict
}

// fitOf returns a model in the public form, in which every signal has the same lags.
func fitOf(m *ident.Model) *Fit {
	l, padded := &m.Layout, m.Layout.Padded()
	n, order, theta := l.Outputs, padded.Order(), ident.Pad(l, m.Theta)
	fit := &Fit{
		Prior: Prior{
			A: theta.View(0, 0, n, order).Dense(), B: theta.View(0, order, n, l.Inputs).Dense(), Lags: l.Lags(), Offset: m.Offset,
			Noise: m.Noise.Matrix(), V: m.PaddedV().Matrix(), Center: m.PaddedMean(), Samples: m.Transitions,
		},
		StdErr: ident.Pad(l, m.StdErr).Matrix(), Transitions: m.Transitions, Dropped: m.Dropped,
		Spread: m.Spread, Error: m.Error, NaiveError: m.NaiveError,
	}
	if l.Disturbances > 0 {
		fit.Prior.E = theta.View(0, order+l.Inputs, n, l.Lags()*l.Disturbances).Dense()
	}
	if l.Terms() < padded.Width() {
		fit.Prior.StateLags = l.OutputDepth
		for signal := n; signal < l.Signals(); signal++ {
			fit.Prior.DeadTime = append(fit.Prior.DeadTime, l.Span(signal).DeadTime)
			fit.Prior.InputLags = append(fit.Prior.InputLags, l.Span(signal).Lags)
		}
	}
	for _, term := range m.Unexcited {
		fit.Unexcited = append(fit.Unexcited, ident.PaddedTerm(l, term))
	}
	return fit
}

// system checks the model in fit.Prior, which the caller may have edited, and returns it without its padding.
func (fit *Fit) system() (*ident.System, error) {
	p := &fit.Prior
	l, padded, err := p.layouts()
	if err != nil {
		return nil, err
	}
	return ident.Unpad(l, padded.Lags(), p.A, p.B, p.E)
}

// R2 returns each state's coefficient of determination one step ahead. It is near 1
// for almost any model of a plant that is sampled fast, so see the Verdict too.
func (fit *Fit) R2() []float64 {
	shares := make([]float64, min(len(fit.Error), len(fit.Spread)))
	for i := range shares {
		shares[i] = ident.R2(fit.Error[i], fit.Spread[i])
	}
	return shares
}
