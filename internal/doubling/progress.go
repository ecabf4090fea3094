// Package doubling holds what the solver's and the planner's fast methods
// share: doubling, cyclic reduction, squaring, and the rule for stopping an
// iteration whose horizon doubles with each step.
//
// Structure-preserving doubling (E. K.-W. Chu, H.-Y. Fan, W.-W. Lin and C.-S. Wang,
// Int. J. Control 77, 2004) is one iteration, whose steps are carried out in the
// cheapest form that its matrices allow:
//
//	small.go     up to order 12, without blocking; up to order 4, in registers
//	inverse.go   as cyclic reduction, if H is definite
//	lowrank.go   on factors of G and H, while both have low rank
//	plain.go     on a factor of G while that has low rank, and then on full matrices
package doubling

import "github.com/laglq/laglq/internal/dense"

// MaxSteps gives a horizon of 16/ε, over which a pole decays that is a few
// roundings inside the unit circle.
const MaxSteps = 56

// Progress follows the relative sizes of an iteration's increments, which fall as cρ^(2^k).
type Progress struct {
	aim            float64 // the relative error at which to stop, if above ε
	change, before float64
	steps          int
}

// begin announces the next step, and reports whether to take it.
func (p *Progress) begin(w *dense.Work) bool { return w.Begin("doubling", p.steps+1) }

// Record notes an increment relative to the size of the iterate, and reports whether
// to stop, for better or worse.
func (p *Progress) Record(increment, size float64) (stop bool) {
	p.before, p.change = p.change, increment
	if increment != 0 {
		p.change /= size
	}
	p.steps++
	return p.Converged() || p.steps >= MaxSteps || !dense.Finite(p.change, size)
}

// trustedForecast puts the largest increment that ends an iteration to rounding at 1e-6.
const trustedForecast = 1e-12 / dense.Eps

// Converged trusts a forecast once the increments are small, which saves the
// step that would only confirm it. Callers check the result.
func (p *Progress) Converged() bool {
	aim := max(p.aim, dense.Eps)
	// The increments square, so a sound forecast follows one of about √aim or more.
	return p.steps > 0 && p.change <= dense.Eps || p.steps > 1 && p.change*p.change <= trustedForecast*aim && p.forecast() <= aim
}

// Closing reports whether the last increment can have no effect on the next.
func (p *Progress) Closing() bool {
	return p.steps > 1 && p.change*p.forecast() <= max(p.aim, dense.Eps)
}

func (p *Progress) forecast() float64 {
	ratio := p.change / p.before
	return p.change * ratio * ratio
}
