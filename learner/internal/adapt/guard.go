package adapt

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/rls"
)

const (
	// The log has established an input's effect if that is this many standard errors from zero.
	establishedEffect = 5
	// A model that leaves such an input less than this share of its effect describes an outage.
	leastEffect = 0.1
)

// signGuard holds the effect of one input in the prior's model.
type signGuard struct {
	input   int
	limited bool
	effect  []float64
}

// Guard chooses the inputs whose effect may not be learned away: those for which a log has established it. A dead actuator
// or sensor looks like such a change, and a model that believed it would ask for a gain without bound. Nor may the
// effect of a limited input be reversed. That would drive it to the wrong limit, where no sample could refute the model.
func (m *Models) Guard(limited func(input int) bool) {
	m.guards = nil
	for j := range m.frame.Inputs {
		if m.samples > 0 && m.rival != nil && m.Significance(m.prior, j) >= establishedEffect {
			guard := signGuard{j, limited(j), make([]float64, m.frame.Outputs)}
			effect, _ := m.effect(m.prior, j)
			copy(guard.effect, effect)
			m.guards = append(m.guards, guard)
		}
	}
}

// GuardsAll reports whether the log has established the effect of every input.
func (m *Models) GuardsAll() bool { return len(m.guards) == m.frame.Inputs }

// effect returns, in scratch memory, how a lasting unit change of an input moves the
// prediction, in natural units. That is the sum of its coefficients.
func (m *Models) effect(e *rls.Estimator, input int) (effect []float64, standardError float64) {
	f := &m.frame
	sample := m.scratch
	clear(sample)
	for j := range f.Terms() {
		if signal, _ := f.Locate(f.Term(j)); signal == f.Outputs+input {
			sample[f.Constant+j] = -1
		}
	}
	variance := e.ErrorVariance(sample)
	effect = sample[:f.Outputs]
	m.units.Whiten().MulVec(effect, f.Target(sample))
	return effect, math.Sqrt(variance)
}

// Significance returns the largest lasting effect of an input on a prediction, in standard errors.
func (m *Models) Significance(e *rls.Estimator, input int) (largest float64) {
	effect, standardError := m.effect(e, input)
	for _, v := range effect {
		largest = max(largest, math.Abs(v))
	}
	return largest / standardError
}

func (m *Models) plausible(e *rls.Estimator) bool {
	for _, g := range m.guards {
		effect, _ := m.effect(e, g.input)
		share := dense.Dot(effect, g.effect) / dense.Dot(g.effect, g.effect)
		if !(share >= leastEffect || !g.limited && share <= -leastEffect) {
			return false
		}
	}
	return true
}

// Plausible reports whether the model in charge keeps the effect of every guarded input.
func (m *Models) Plausible() bool { return m.plausible(m.inCharge) }

// RivalPlausible implements fault.Models.
func (m *Models) RivalPlausible() bool { return m.plausible(m.rival) }

// PriorKnows implements fault.Models.
func (m *Models) PriorKnows(input int) bool { return m.Significance(m.prior, input) > 0 }
