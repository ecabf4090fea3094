package ident

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// leastStep is how much of an input's lag must be new, relative to its newer lags, for the log to
	// determine that coefficient: as much as one step of this many standard deviations would give.
	// Less is fitted to friction or drift, and then answers a real step with a wild swing.
	leastStep = 0.25
	// Under smooth inputs, a higher order has to divide the free run's error by clearGain,
	// or else lower it without multiplying the total variation of the step response by more than moreSwing.
	clearGain, moreSwing = 2, 1.1
	// A sensor holds its readings if this share of its movement comes in jumps that a repeat follows.
	heldShare = 0.8
	// Fewer steps than this do not meet such a sensor at every phase of its refresh.
	fewSteps = 10
	// heldOrder is the order to which such a log is trusted: two poles, and too few lags to repeat a staircase.
	heldOrder = 2
)

// determinable returns the layout of that order, less what the log cannot determine.
// A signal keeps only as many lags as it excites. If that limits every input, nothing
// ties the outputs' lags to the plant either, and the order is chosen anew. So it is
// after a few steps that a slow sensor saw as staircases.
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
	if mostExcited > 0 && e.hasFewSteps() && e.holdsReadings() {
		return e.chooseByFreeRun(min(order, heldOrder), spans)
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

// hasFewSteps reports whether every input does its moving in fewer than fewSteps changes Δ.
// Their effective number is (ΣΔ²)²/ΣΔ⁴, which small changes between the steps hardly raise.
func (e *excerpt) hasFewSteps() bool {
	for j := range e.shape.Inputs {
		changes := e.changes(e.shape.Outputs + j)
		size, fourth := floats.Norm(changes, 2), 0.0
		for _, change := range changes {
			fourth += square(square(change / size))
		}
		if size > 0 && fewSteps*fourth <= 1 {
			return false
		}
	}
	return true
}

// holdsReadings reports whether some sensor refreshes more slowly than the log is sampled. Its
// response to a step is then a staircase whose timing is an accident. A model with many lags would
// learn that by heart, and its controller would fail at the next step. A coarse sensor repeats
// too, but moves by one quantization step at a time.
func (e *excerpt) holdsReadings() bool {
	for output := range e.shape.Outputs {
		changes := e.changes(output)
		held, least, most := 0.0, math.Inf(1), 0.0
		for t, change := range changes[:len(changes)-1] {
			if change != 0 {
				least, most = min(least, math.Abs(change)), max(most, math.Abs(change))
			}
			if changes[t+1] == 0 {
				held += change * change
			}
		}
		if held > heldShare*floats.Dot(changes, changes) && most > outlierScore*least {
			return true
		}
	}
	return false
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
