package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// newton takes the steps of Newton's method on a candidate,
//
//	X ← X + δX,    L(δX) = W − L(X)
//	K ← K + δK,    H·δK  = BᵀXAc + Sᵀ − RK + BᵀδX·Ac,
//
// in the symbols of residual.go (G. A. Hewer, IEEE Trans. Automat. Control 16,
// 1971; D. L. Kleinman, ibid. 13, 1968). X is held in double-double, and the
// residuals are summed in double-double or triple-double.
type newton struct {
	c      *candidate
	method Method // of the Lyapunov solves
	words  int    // of the residuals: 2 or 3
	steps  int
	kLo    dense.Mat // what K lost by rounding in the last step
	kept   bool      // the first step's operator has been prepared already

	// farOff says that some entries of X have been mostly error. The diagonal is then no guide to
	// their units, and what a truncated solve leaves out could keep them from converging.
	farOff bool
}

// correction is one step, in scratch memory.
type correction struct {
	operator       operator
	deltaX, deltaY dense.Mat
	weights        []float64 // 1/√ of the diagonal of X
	weighted       float64   // the weighted norm of δX
	cancellation   float64   // by how much the residual's terms exceed X

	gains     [2]gainCorrection // of K and of a filter's update gain
	gainCount int

	weightedGain float64 // the weighted norm of δK
	curvature    float64 // bounds the weighted norm of δKᵀHδK, which the step leaves in the residual
	gainEffect   float64 // the trace of δKᵀHδK, weighted by the residual's terms
}

// gainCorrection is the part of a step that belongs to one gain.
type gainCorrection struct {
	gain     dense.Double
	loop     dense.Mat    // E⁻¹(A − BK), or I − BMᵀ for the update gain Mᵀ
	residual dense.Double // the right side of the equation for its change
	change   dense.Mat
}

func (it *newton) x() precise {
	if it.steps == 0 {
		return exact(it.c.x.Hi) // which spares the products with zero
	}
	return precise{Double: it.c.x}
}

// solve finds the correction of X, to within a weighted error of slack. It fails
// if the closed loop is not stable.
func (it *newton) solve(step *correction, slack float64) bool {
	c, eq, w := it.c, it.c.eq, it.c.eq.w
	if it.steps > 0 && c.refresh() != nil {
		return false
	}
	// In triple-double even the rounding of K counts, though only to second order, so its second word is used too.
	x, gain, k := it.x(), dense.Double{Hi: c.k, Lo: it.kLo}, &step.gains[0]
	k.gain = gain
	if it.words == 2 {
		gain.Lo = dense.Mat{}
		it.kLo.Zero()
	}
	loop := eq.preciseLoop(gain, it.words)
	k.change, step.gains[1].change = dense.Mat{}, dense.Mat{}
	step.weightedGain, step.curvature, step.gainEffect = 0, 0, 0
	step.deltaY, k.residual = eq.preciseResidual(&x, &loop, gain, it.words)
	k.loop, step.gainCount = eq.divideByERefined(loop, rootEps).Hi, min(eq.m, 1)
	if eq.filter {
		it.prepareUpdateGain(step)
	}

	op, room := &step.operator, loop.Lo // which has served
	if !room.Present() {
		room = w.Mat(eq.n, eq.n)
	}
	switch {
	case eq.lyapunov && it.method == QZ:
		*op = *c.operator
	case it.kept && it.steps == 0:
	case !op.prepareIn(w, room, k.loop, eq.continuous, c.operatorSizes(), it.method):
		return false
	}
	if it.farOff {
		op.powers.ForbidTruncation()
	}
	if !eq.lyapunov && !op.stable() || !op.solve(step.deltaY, slack) {
		return false
	}
	step.deltaX = step.deltaY
	if eq.e.Present() {
		step.deltaX = w.Clone(step.deltaY)
		eq.fromStandard(step.deltaX)
	}
	step.weights = inverseRoots(w, c.solutionSizes())
	step.weighted, step.cancellation = step.deltaX.ScaledNorm(step.weights, step.weights), largestRatio(c.sizes.terms, step.weights, 1)
	it.farOff = it.farOff || !(step.weighted < longStep)
	return true
}

// prepareUpdateGain treats a filter's update gain as the K of a plant with A = I.
func (it *newton) prepareUpdateGain(step *correction) {
	c, g := it.c, &step.gains[1]
	static := *c.eq
	static.a = static.w.Mat(static.n, static.n)
	static.a.Identity()
	x, loop := it.x(), static.preciseLoop(dense.Exact(c.update), it.words)
	_, g.residual = static.preciseResidual(&x, &loop, dense.Exact(c.update), it.words)
	g.gain, g.loop, step.gainCount = dense.Exact(c.update), loop.Hi, 2
}

// collapsed is the factor by which an input's weight has to shrink in one step
// for the rest to be mostly that step's rounding.
const collapsed = 0x1p-10

// apply corrects X and the gains, and reports whether they are still usable.
func (it *newton) apply(step *correction) bool {
	c, eq, h := it.c, it.c.eq, &it.c.hessian
	if eq.e.Present() {
		y := eq.toStandard(it.x(), it.words)
		c.y.Hi.Copy(y.Hi)
		c.y.Lo.Copy(y.Lo)
		addCorrection(c.y, step.deltaY, step.weighted)
	}
	addCorrection(c.x, step.deltaX, step.weighted)
	it.steps++
	c.steps++
	if eq.m == 0 {
		return true
	}
	// The old Hessian serves while half of its digits are right.
	if step.weighted*h.condition > rootEps || eq.e.Present() {
		before := h.sizes
		_, err := c.factorHessian()
		for k, size := range h.sizes {
			if size < collapsed*before[k] {
				// Keep the stabilizing K until X is more accurate.
				step.weightedGain, step.gainEffect = 1, math.Inf(1)
				return true
			}
		}
		if err != nil {
			return false
		}
	}
	return it.correctGains(step)
}

// correctGains corrects the gains rather than recompute them, so that they
// benefit from the extra digits of X and of the residual.
func (it *newton) correctGains(step *correction) bool {
	c, w, h := it.c, it.c.eq.w, &it.c.hessian
	yb, roots, termWeights := h.timesB(&dense.Double{Hi: step.deltaY}), w.Floats(c.eq.m), inverseRoots(w, c.sizes.terms)
	for i := range step.gainCount {
		g := &step.gains[i]
		h.addCostate(&g.residual, &yb, g.loop)
		g.change = h.quotient(&g.residual)
	}

	k := &step.gains[0]
	for i, scale := range h.scale {
		roots[i] = 1 / scale
	}
	root := k.change.ScaledNorm(roots, step.weights)
	step.curvature = root * root
	for i, size := range h.sizes {
		roots[i] = math.Sqrt(size)
		numerator := k.residual.Hi.Row(i)
		for j, v := range k.change.Row(i) {
			step.gainEffect += math.Abs(v * termWeights[j] * numerator[j] * termWeights[j])
		}
	}
	step.weightedGain = k.change.ScaledNorm(roots, termWeights)

	for i := range step.gainCount {
		g := &step.gains[i]
		addCorrection(g.gain, g.change, step.weightedGain)
		if !g.gain.Hi.Finite() {
			return false
		}
	}
	return true
}

// longStep is the weighted size from which a step is taken to be far from the solution.
const longStep = 0x1p-4

// descends reports whether a long step is negative semidefinite, as far as its trace
// tells. Near a multiple root such steps shrink slowly, or not at all at first.
func (step *correction) descends() bool {
	var trace float64
	for i, weight := range step.weights {
		trace += weight * step.deltaX.At(i, i) * weight
	}
	return step.weighted > longStep && step.weighted < 1 && -trace > progress*step.weighted
}

// gainChange returns the largest relative change that the step made in a gain, in the caller's units.
func (step *correction) gainChange(c *candidate) (most float64) {
	for _, g := range step.gains[:step.gainCount] {
		if !g.change.Present() {
			return 1
		}
		most = max(most, ratio(c.eq.units.gainNorm(c.eq.w, g.change), c.gainReference(g.gain.Hi)))
	}
	return most
}

// inducedGainError bounds the relative error of the gains that an error of X as large as this step
// would cause. Where BᵀX cancels, that can be far larger than the step's own correction of the gains.
func (step *correction) inducedGainError(c *candidate) (most float64) {
	for _, g := range step.gains[:step.gainCount] {
		most = max(most, ratio(step.weighted*c.gainSensitivity(c.sizes.terms), c.gainReference(g.gain.Hi)))
	}
	return most
}

// cancelled is the share of a correction below which the corrected entry is
// taken for the correction's own error.
const cancelled = 0x1p-16

// addCorrection adds a correction of the given relative size to x. An entry that
// it cancels was noise, and becomes zero. It would otherwise shrink for ever
// without converging, and if it is not zero, the next step supplies it.
func addCorrection(x dense.Double, delta dense.Mat, size float64) {
	if x.Lo.Present() {
		x.Add(1, delta)
	} else {
		x.Hi.Add(1, delta)
	}
	if size < rootEps {
		return
	}
	for i := range delta.Rows {
		for j, d := range delta.Row(i) {
			if math.Abs(x.Hi.At(i, j)) <= cancelled*math.Abs(d) {
				x.Hi.Set(i, j, 0)
				if x.Lo.Present() {
					x.Lo.Set(i, j, 0)
				}
			}
		}
	}
}
