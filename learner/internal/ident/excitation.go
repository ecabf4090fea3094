package ident

import (
	"math"
	"slices"

	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// leastStep is how much of an input's lag must be new, beside its newer lags, for the log to
	// determine that coefficient: as much as one step of this many standard deviations would give.
	// Less is fitted to friction or drift, and then answers a real step with a wild swing.
	leastStep = 0.25
	// Under smooth inputs, a higher order has to divide the free run's error by clearGain,
	// or else lower it without multiplying the total variation of the step response by more than moreSwing.
	clearGain, moreSwing = 2, 1.1
)

// determinable returns the layout of that order, less what the log cannot determine.
// A signal keeps only as many lags as it excites. If that limits every input, nothing
// ties the outputs' lags to the plant either, and the order is chosen anew.
func (e *excerpt) determinable(order int, delays []delay) arx.Layout {
	l, ok := e.layoutFor(order, delays)
	if !ok || l.Lags() == 1 {
		return e.shape
	}
	r := e.regression(l)
	if r == nil {
		return e.shape
	}
	spans, smooth, mostExcited := spansOf(&l), true, 0
	for j := range spans {
		excited := r.excitedLags(l.Outputs + j)
		if j < l.Inputs {
			smooth, mostExcited = smooth && excited < spans[j].Lags, max(mostExcited, excited)
		}
		spans[j].Lags = max(1, excited)
	}
	if smooth && mostExcited > 0 {
		// The count is a cautious one, so the free run may argue for up to twice as many.
		return e.chooseByFreeRun(min(order, 2*mostExcited), spans)
	}
	l, _ = e.layoutWith(order, spans)
	return l
}

// excitedLags returns how many of a signal's lags the log tells apart: its order of
// persistent excitation (Ljung, section 13.2). That is 1 for a constant, 2 for a ramp or a sine,
// and all of them for a step.
func (r *regression) excitedLags(signal int) int {
	terms, own := termsOf(r.layout, signal), r.given(nil)
	for lags, term := range terms {
		if !(own.eliminate(term) > leastStep*r.spread[signal]) {
			return lags
		}
	}
	return len(terms)
}

// chooseByFreeRun returns a layout of at most that order for a log of ramps or slow sines.
// There the information criteria reward lags for averaging the noise or for continuing the
// sines, and the model is arbitrary at every frequency that the log lacks. So the order is
// kept as low as the free run allows. No signal gets more than twice the lags of its excited span.
func (e *excerpt) chooseByFreeRun(most int, excited []arx.Span) arx.Layout {
	best, leastError, bestSwing := e.shape, math.Inf(1), 0.0
	for order := 1; order <= most; order++ {
		spans := slices.Clone(excited)
		for j := range spans {
			spans[j].Lags = min(order, 2*spans[j].Lags)
		}
		l, _ := e.layoutWith(order, spans)
		m, err := e.fitter(l).Fit()
		if err != nil {
			break
		}
		v, _ := validate(m, m.freeRunHorizon(false), e.log, screen{})
		miss, swing := 0.0, m.stepVariation()
		for _, percent := range v.FreeRun {
			miss += 100 - percent
		}
		if clearGain*miss < leastError || miss < leastError && swing <= moreSwing*bestSwing {
			best, leastError, bestSwing = l, miss, swing
		}
	}
	return best
}

// stepVariation sums the total variation of the inputs' step responses, with each signal in units of its spread.
func (m *Model) stepVariation() (sum float64) {
	l := &m.Layout
	for signal := l.Outputs; signal < l.Outputs+l.Inputs; signal++ {
		response := m.StepResponse(signal, min(m.Transitions, usualStepSamples))
		for t := 1; t < response.Rows; t++ {
			for i, v := range response.Row(t) {
				sum += math.Abs(v-response.At(t-1, i)) * m.Spread[signal] / max(m.Spread[i], tiny)
			}
		}
	}
	return sum
}
