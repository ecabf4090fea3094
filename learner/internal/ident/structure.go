package ident

import (
	"slices"

	"github.com/laglq/laglq/learner/internal/arx"
)

// structureRounds limits how often the order and the dead times improve each other.
const structureRounds = 4

// structure is all that is chosen about a model before its coefficients are fitted.
type structure struct {
	layout arx.Layout
	rests  rests
	// deadTimes has the estimate for each input and disturbance, or noEffect. It is nil if the lags are the caller's.
	deadTimes []int
}

// chooseStructure returns the structure with the given lags of every signal, or with zero the best one.
func (e *excerpt) chooseStructure(lags int) structure {
	if lags > 0 {
		return structure{layout: arx.Uniform(e.shape.Outputs, e.shape.Inputs, e.shape.Disturbances, lags)}
	}
	assumed := e.findRests()
	s := e.atRest(assumed).search()
	if assumed != nil {
		// The inputs before each rest came from the model with one lag, which a dead time biases.
		assumed = e.refineRests(assumed, s.layout)
		s = e.atRest(assumed).search()
	}
	s.rests = assumed
	return s
}

// search chooses the order and the dead times in turns, starting from no dead time.
func (e *excerpt) search() (s structure) {
	delays := make([]delay, e.shape.Inputs+e.shape.Disturbances)
	s.layout = e.chooseOrder(delays)
	for range structureRounds {
		var better []delay
		better, s.deadTimes = e.chooseDelays(s.layout, delays)
		if slices.Equal(better, delays) {
			break
		}
		delays = better
		s.layout = e.chooseOrder(delays)
	}
	return s
}
