package solver

import "github.com/laglq/laglq/internal/dense"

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

// distanceFromI bounds the distance of a's poles from 1, or returns maxSpreadRate if its first row reaches that.
func distanceFromI(a dense.Mat) float64 {
	if !(rowSum(a.View(0, 0, 1, a.Cols), 1) < maxSpreadRate) {
		return maxSpreadRate
	}
	return rowSum(a, 1)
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
