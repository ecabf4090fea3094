package learner

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/natural"
)

// A drifting offset takes up a share α of each innovation. That is at most
// fastestRate, and so little that it adds at most driftCost to the cost on a plant
// whose offset stays put.
const fastestRate, driftCost = 0.01, 0.15

// slowestRate only tells a rate from one that has underflowed.
const slowestRate = 1e-100

// offsetRate returns α for a belief. Noise leaves the offset with a slow error of
// variance α/2, which adds α·τ/2 times the cost, where
//
//	τ = (the cost of a lasting unit offset) / (the cost of unit white noise)
//
// is about twice the loop's time constant in samples. So the integral action keeps
// pace with the loop, however fast the plant is sampled.
func (b *Belief) offsetRate(w *dense.Work) float64 {
	defer w.Release(w.Mark())
	sol, err := b.lqr(b.theta())
	if err != nil {
		return fastestRate
	}
	order, _ := b.A.Dims()
	n, gain := b.outputs(), dense.Of(sol.K)
	balance, shift := natural.Identity(w, order), w.Clone(natural.Identity(w, order).View(0, 0, order, n))
	balance.Add(-1, dense.Of(b.A))
	w.Mul(balance, 1, dense.N, dense.Of(b.B), dense.N, gain, 1)
	lu, ok := w.Factor(balance)
	if !ok {
		return fastestRate
	}
	w.Solve(lu, dense.N, shift)
	effort := w.Product(dense.N, gain, dense.N, shift)
	lasting := shift.Dot(w.Product(dense.N, dense.Of(b.Q), dense.N, shift)) + effort.Dot(effort)
	if rate := 2 * driftCost * b.cost(sol) / lasting; slowestRate < rate && rate < fastestRate {
		return rate
	}
	return fastestRate
}
