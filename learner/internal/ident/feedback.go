package ident

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// An input that is a linear function of the past shows nothing of the plant: least squares
// then returns the inverse of the controller (Ljung, section 13.4). To find that out, each
// input is regressed on the past, and what remains is its excitation.

const (
	// The regression looks back controllerLags further than the model, since a controller
	// has memory of its own, but no further than mostControllerLags.
	controllerLags, mostControllerLags = 8, 40
	// An input with an independent share below leastIndependent only follows the outputs. Below
	// weaklyIndependent it does so unless that share shows in them, as a logger's rounding does not.
	leastIndependent, weaklyIndependent = 0.01, 1. / 3
	// An input that its own past predicts to this share of its spread is a ramp, a sine or
	// the like, and owes nothing to the noise that feedback would pass on.
	deterministic = 1e-3
)

// Feedback says how the inputs of a log depend on its outputs.
type Feedback struct {
	// Independent is, for each input, its RMS error of prediction from the past of all signals, over that
	// from the past of the inputs and disturbances alone. It is 1 in an open loop, and 0 under pure feedback.
	Independent []float64
	Present     bool  // some input depends on the outputs
	Only        []int // the inputs that do nothing else
}

// feedback judges the inputs, for a model of that order.
func (e *excerpt) feedback(order int) Feedback {
	f := Feedback{Independent: slices.Repeat([]float64{1}, e.shape.Inputs)}
	controller := e.controllerView()
	l, ok := controller.controllerLayout(order)
	if !ok {
		return f
	}
	fitter := controller.fitter(l)
	m, err := fitter.Fit()
	if err != nil {
		return f
	}
	var own, outputs []int
	for signal := range l.Signals() {
		if l.Outputs <= signal && signal < l.Outputs+l.Inputs {
			outputs = append(outputs, termsOf(&l, signal)...)
		} else {
			own = append(own, termsOf(&l, signal)...)
		}
	}
	open := fitter.regression().given(own)
	closed := open.given(outputs)
	excitation := controller.residuals(&m.System)
	for j := range f.Independent {
		without := open.rmsResidual(j)
		if without <= max(deterministic*m.Spread[j], levelTolerance*math.Abs(m.Mean[j])) {
			continue
		}
		share := min(1, closed.rmsResidual(j)/without)
		f.Independent[j] = share
		// Without feedback, N·(1 − share²) has mean 0 and variance 2k, for the k terms of the outputs.
		f.Present = f.Present || open.count*(1-share*share) > significant*math.Sqrt(2*float64(len(outputs)))+significant*significant
		if share < leastIndependent || share < weaklyIndependent && !e.movesOutputs(excitation.Row(j)) {
			f.Only = append(f.Only, j)
		}
	}
	return f
}

// rmsResidual estimates the standard deviation of what the terms taken so far leave of an output.
func (r *regression) rmsResidual(output int) float64 {
	residuals := r.residuals()
	return floats.Norm(residuals.Row(output), 2) / math.Sqrt(r.count-1-float64(r.rank))
}

// controllerView returns the log as the controller's: row t has uₜ as its outputs,
// and xₜ₊₁ and dₜ₊₁, from which uₜ₊₁ is computed, as its inputs and disturbances.
func (e *excerpt) controllerView() *excerpt {
	out := &excerpt{ctx: e.ctx, shape: arx.Uniform(e.shape.Inputs, e.shape.Outputs, e.shape.Disturbances, 1), rows: make([]Row, len(e.rows))}
	for t, r := range e.rows {
		// After the last row of a segment, any values serve: nothing is predicted from them.
		next := &e.rows[min(t+1, len(e.rows)-1)]
		out.rows[t] = Row{X: r.U, U: next.X, D: next.D, Break: r.Break}
	}
	return out
}

// controllerLayout returns the deepest layout that a controllerView affords. The plant's inputs
// get twice the lags, or else its outputs would help to predict them merely by remembering more.
func (e *excerpt) controllerLayout(order int) (arx.Layout, bool) {
	layout := func(lags int) (arx.Layout, bool) {
		return e.layoutWith(2*lags, slices.Repeat([]arx.Span{{Lags: lags}}, e.shape.Inputs+e.shape.Disturbances))
	}
	limit := min(order+controllerLags, mostControllerLags, max(2, shortTerms/(e.shape.Signals()+e.shape.Outputs)))
	all := e.transitions(&e.shape)
	lags := largest(limit, func(lags int) bool {
		l, ok := layout(lags)
		return ok && e.transitions(&l) >= max(all/2, rowsPerTerm*(1+l.Terms()))
	})
	return layout(lags)
}

// movesOutputs reports whether an input's excitation ν is significantly correlated with
// some output's change xₜ₊ₕ − xₜ. As ν is white, a correlation
// over N rows has the standard error 1/√N.
func (e *excerpt) movesOutputs(excitation []float64) bool {
	terms := make([]float64, len(e.rows))
	for output := range e.shape.Outputs {
		levels := e.changes(output)
		floats.CumSum(levels, levels)
		for h := 1; h <= e.reach() && e.ctx.Err() == nil; h++ {
			count := len(levels) - h
			moves := floats.SubTo(terms[:count], levels[h:], levels[:count])
			size := floats.Norm(moves, 2) * floats.Norm(excitation, 2) / math.Sqrt(float64(count))
			if math.Abs(dense.Dot(moves, excitation)) > significant*size {
				return true
			}
		}
	}
	return false
}
