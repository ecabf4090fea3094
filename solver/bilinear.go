package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// bilinear is the map of a plant A to
//
//	F = gain·N − offset·I,    N = (shift·I − A)⁻¹,
//
// which takes the stable region onto the unit disc. Doubling and squaring need
// steps in proportion to the logarithm of the slowest pole's horizon, and the
// map keeps the solution while it shortens that. The zero value does nothing.
type bilinear struct{ shift, gain, offset float64 }

// cayley is the map for continuous time. Its shift is near 1, where chooseTime
// puts the spectrum, and is no number that a model would hold.
var cayley = bilinear{shift: cayleyShift, gain: 2 * cayleyShift, offset: 1}

const cayleyShift = 1.3247179572447460

// The steps that spreading saves outweigh its inverse from this order, and below this rate.
const (
	spreadFrom    = 10
	maxSpreadRate = 1
)

// spreading returns the map for a discrete plant whose poles are all within rate
// of 1, as after fast sampling. It spreads them over the disc, which saves
// about log₂(8/rate) steps.
func spreading(order int, rate float64) bilinear {
	if order < spreadFrom || !(rate < maxSpreadRate) {
		return bilinear{}
	}
	// The floor keeps the digits of shift − A.
	shift := 1 + max(rate/4, rootEps)
	return bilinear{shift: shift, gain: (shift - 1) * (shift + 1), offset: shift}
}

// rowSum returns the largest sum of magnitudes in a row of m − shift·I.
func rowSum(m dense.Mat, shift float64) (most float64) {
	for i := range m.Rows {
		row, sum := m.Row(i), 0.0
		for _, v := range row {
			sum += math.Abs(v)
		}
		if shift != 0 {
			sum += math.Abs(row[i]-shift) - math.Abs(row[i])
		}
		if sum > most {
			most = sum
		}
	}
	return most
}

// apply overwrites a with F, and returns N in scratch memory.
func (t bilinear) apply(w *dense.Work, a dense.Mat) (resolvent dense.Mat, ok bool) {
	a.Scale(-1)
	a.Shift(t.shift)
	lu, ok := w.Factor(a)
	if !ok {
		return resolvent, false
	}
	resolvent = w.Inverse(lu)
	a.Copy(resolvent)
	a.Scale(t.gain)
	a.Shift(-t.offset)
	return resolvent, true
}

// spreading bounds the rates of p's closed loop by those of the plant and of the feedback.
func (p *lq) spreading() bilinear {
	n := p.a.Rows
	if n < spreadFrom {
		return bilinear{}
	}
	rate, push := rowSum(p.a, 1), rowSum(p.b, 0)
	if rate < maxSpreadRate {
		rate = max(rate, push*math.Sqrt(rowSum(p.inverse, 0)*rowSum(p.q, 0)))
	}
	return spreading(n, rate)
}

// transform replaces p by the discrete regulator with the same solution. With
// c = √gain, its state ξ is given by
//
//	x = N(cξ + Bu),    ξ⁺ = Fξ + cNBu,
//
// and ξ⁺ᵀYξ⁺ − ξᵀYξ is the change of xᵀYx in a step, or its rate of change.
func (p *lq) transform(w *dense.Work, t bilinear) bool {
	if t.gain == 0 {
		return true
	}
	nb, c := w.Mat(p.b.Rows, p.b.Cols), math.Sqrt(t.gain)
	defer w.Release(w.Mark())
	resolvent, ok := t.apply(w, p.a)
	if !ok {
		return false
	}
	w.Mul(nb, 1, asIs, resolvent, asIs, p.b, 0)
	qnb, r, s := w.Product(asIs, p.q, asIs, nb), w.Clone(p.r), w.Mat(nb.Rows, nb.Cols)
	w.MulSym(r, 1, trans, nb, asIs, qnb, 1)
	lu, ok := w.Factor(r)
	if !ok {
		return false
	}
	p.inverse.Identity()
	w.Solve(lu, asIs, p.inverse)
	w.Mul(s, c, trans, resolvent, asIs, qnb, 0)
	w.Congruence(p.q, t.gain, resolvent, p.q, 0)
	nb.Scale(c)
	p.b = nb
	p.foldCrossTerm(w, s)
	return true
}
