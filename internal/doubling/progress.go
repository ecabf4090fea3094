// Package doubling holds what the solver's and the planner's fast methods
// share: doubling, cyclic reduction, squaring, and the rule for stopping an
// iteration whose horizon doubles with each step.
//
// Structure-preserving doubling (E. K.-W. Chu, H.-Y. Fan, W.-W. Lin and C.-S. Wang,
// Int. J. Control 77, 2004) is one iteration, whose steps are carried out in the
// cheapest form that its matrices allow:
//
//	small.go     up to order 12, without blocking; up to order 4, in registers
//	inverse.go   as cyclic reduction, once H is definite
//	lowrank.go   on factors of G and H, while both have low rank
//	plain.go     otherwise, with G as a factor while that has low rank
//
// Once the fast modes have died away (truncate.go), doubling goes on in the order of
// those that are left (deflate.go), and so does squaring (powers.go).
package doubling

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// MaxSteps gives a horizon of 16/ε, over which a pole decays that is a few
// roundings inside the unit circle.
const MaxSteps = 56

// progress follows the relative sizes of an iteration's increments, which fall as cρ^(2^k).
type progress struct {
	aim  float64 // the relative error at which to stop, if above ε
	base float64 // the norm of what the caller adds the iterate to

	// diagonal holds the magnitudes on the diagonal of that. Unless it is nil, each diagonal
	// entry of the iterate must converge, so that the result does not depend on the units.
	diagonal []float64

	change, before float64
	steps          int
}

// begin announces the next step, and reports whether to take it.
func (p *progress) begin(w *dense.Work) bool { return w.Begin("doubling", p.steps+1) }

// clearChange is a relative increment so far from the last that its exact size does not matter.
const clearChange = 0x1p-3

// measure is record for an increment that has been added to h.
func (p *progress) measure(increment, h *dense.Mat) (stop bool) {
	var change float64
	for i := 0; i < len(p.diagonal) && change < clearChange; i++ {
		if next := share(increment.Data[i*increment.Stride+i], h.Data[i*h.Stride+i], p.diagonal[i]); !(next <= change) {
			change = next
		}
	}
	if !p.record(change) {
		return false
	}
	// The diagonal speaks for the other entries only if the increment is semidefinite.
	if norm := increment.Norm(); norm != 0 {
		p.change = max(change, norm/max(p.base, h.Norm()))
	}
	return p.finished()
}

// share returns an increment relative to its entry and the base that is added to that.
func share(increment, entry, base float64) float64 {
	const floor = 1e-300 // for an entry that stays zero
	increment = math.Abs(increment)
	return increment / (math.Abs(entry) + base + dense.Eps*increment + floor)
}

// record notes a relative increment, and reports whether to stop, for better or worse.
func (p *progress) record(change float64) (stop bool) {
	p.before, p.change = p.change, change
	p.steps++
	return p.finished()
}

func (p *progress) finished() bool {
	return p.converged() || p.steps >= MaxSteps || !(p.change <= math.MaxFloat64)
}

// trustedForecast puts the largest increment that ends an iteration to rounding at 1e-6.
const trustedForecast = 1e-12 / dense.Eps

// converged trusts a forecast once the increments are small, which saves the
// step that would only confirm it. Callers check the result.
func (p *progress) converged() bool {
	if !(p.change < clearChange) {
		return false
	}
	aim := max(p.aim, dense.Eps)
	// The increments square, so a sound forecast follows one of about √aim or more.
	return p.steps > 0 && p.change <= dense.Eps || p.steps > 1 && p.change*p.change <= trustedForecast*aim && p.forecast() <= aim
}

// closing reports whether the last increment can have no effect on the next.
func (p *progress) closing() bool {
	return p.steps > 1 && p.change*p.forecast() <= max(p.aim, dense.Eps)
}

func (p *progress) forecast() float64 {
	ratio := p.change / p.before
	return p.change * ratio * ratio
}
