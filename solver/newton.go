package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// newton takes the steps of Newton's method,
//
//	X ← X + L⁻¹(residual),
//
// with X held in two words and the residual summed in two or three.
type newton struct {
	eq     *equation
	c      *candidate
	low    dense.Mat // the second word of c.x
	words  int
	method Method // of the operator
	steps  int
}

// correction is one step, in scratch memory.
type correction struct {
	operator       operator
	deltaX, deltaY dense.Mat
	slope, loop    dense.Mat // as preciseResidual and plainLoop define them
	weights        []float64 // 1/√ of the diagonal of X

	weighted     float64 // the change in X, relative to its diagonal and so in any units
	gain         float64 // the same for K
	callerGain   float64 // the change in K relative to its norm in the caller's units; 0 at rounding level
	curvature    float64 // the second-order term δKᵀ(R + BᵀXB)δK that the step leaves in the residual, weighted
	cancellation float64 // by how much the residual's terms exceed X
}

func (it *newton) x() precise {
	if it.steps == 0 {
		return exact(it.c.x) // which spares the products with zero
	}
	return precise{Double: dense.Double{Hi: it.c.x, Lo: it.low}}
}

// solve finds the correction of X. It fails if the closed loop is not stable.
func (it *newton) solve(step *correction, slack float64) bool {
	eq, c, w := it.eq, it.c, it.eq.w
	if it.steps > 0 && eq.resize(c) != nil {
		return false
	}
	x, loop := it.x(), eq.preciseLoop(c.k, it.words)
	step.deltaY, step.slope = eq.preciseResidual(&x, &loop, c.k, it.words)
	if it.words == 3 && eq.m > 0 {
		// At this precision even the rounding of K counts.
		change := w.Clone(step.slope)
		c.hessian.solve(w, change)
		w.MulSym(step.deltaY, -1, trans, step.slope, asIs, change, 1)
	}

	op, ok := &step.operator, true
	if step.loop = eq.standardPrecisely(loop, rootEps).Hi; eq.lyapunov && it.method == QZ {
		*op = c.operator
	} else {
		*op, ok = eq.newOperator(step.loop, eq.operatorSizes(c), it.method)
	}
	if !ok || !eq.lyapunov && !op.stable() || !op.solve(step.deltaY, slack) {
		return false
	}
	if step.deltaX = step.deltaY; eq.e.Present() {
		step.deltaX = w.Clone(step.deltaY)
		eq.fromStandard(step.deltaX)
	}

	step.weights = inverseRoots(w, eq.solutionSizes(c))
	step.weighted, step.cancellation = scaledNorm(step.deltaX, step.weights, step.weights), 1
	for i, size := range c.sizes.terms {
		step.cancellation = max(step.cancellation, size*step.weights[i]*step.weights[i])
	}
	return true
}

// apply corrects X and K, and reports whether they are still usable.
func (it *newton) apply(step *correction) bool {
	eq, c := it.eq, it.c
	if eq.e.Present() {
		c.y.Copy(eq.toStandard(it.x(), it.words))
		update(dense.Exact(c.y), step.deltaY, step.weighted)
	}
	update(dense.Double{Hi: c.x, Lo: it.low}, step.deltaX, step.weighted)
	it.steps++
	c.steps++
	if eq.m == 0 {
		return true
	}
	// The old Hessian serves while its error is below the step's own.
	if step.weighted*c.hessian.condition > rootEps || eq.e.Present() {
		const collapsed = 0x1p-10
		before := eq.w.Floats(eq.m)
		copy(before, c.sizes.input)
		err := eq.resizeInputs(c)
		for k, size := range c.sizes.input {
			if size < collapsed*before[k] {
				// What is left of X is mostly the step's rounding. K is stable, and waits for a better one.
				step.gain, step.callerGain = 1, 1
				return true
			}
		}
		if err != nil {
			return false
		}
	}
	it.correctGain(step)
	return c.k.Finite()
}

// correctGain corrects K rather than recompute it, so that it gains from the
// extra digits too.
func (it *newton) correctGain(step *correction) {
	eq, c, w, change := it.eq, it.c, it.eq.w, step.slope
	eq.addGradient(change, w.Product(asIs, step.deltaY, asIs, eq.plainB), step.loop, -1)
	c.hessian.solve(w, change)

	roots := w.Floats(eq.m)
	for k, scale := range c.hessian.scale {
		roots[k] = 1 / scale
	}
	step.curvature = scaledNorm(change, roots, step.weights)
	step.curvature *= step.curvature
	for k, size := range c.sizes.input {
		roots[k] = math.Sqrt(size)
	}
	step.gain = scaledNorm(change, roots, inverseRoots(w, c.sizes.terms))

	if update(dense.Exact(c.k), change, step.gain); step.gain > eq.roundingLevel() {
		k := w.Clone(c.k)
		eq.units.restoreK(k)
		eq.units.restoreK(change)
		step.callerGain = change.Norm() / k.Norm()
	}
}

// update adds a correction of the given relative size to x. An entry that it
// cancels was noise, and becomes zero. It would otherwise shrink for ever
// without converging, and if it is not zero, the next step supplies it.
func update(x dense.Double, delta dense.Mat, size float64) {
	const cancelled = 0x1p-30
	if x.Lo.Present() {
		x.Add(1, delta)
	} else {
		x.Hi.Add(1, delta)
	}
	if size < cancelled {
		return
	}
	for i := range delta.Rows {
		for j, d := range delta.Row(i) {
			if math.Abs(x.Hi.At(i, j)) <= cancelled*math.Abs(d) {
				if x.Hi.Set(i, j, 0); x.Lo.Present() {
					x.Lo.Set(i, j, 0)
				}
			}
		}
	}
}

// solutionSizes returns the diagonal against which changes in X are judged: its
// own, or the rounding of the stage cost where that cancels.
func (eq *equation) solutionSizes(c *candidate) []float64 {
	if eq.e.Present() || !eq.s.Present() {
		return c.sizes.x
	}
	sizes := eq.w.Floats(eq.n)
	for i, size := range c.sizes.x {
		sizes[i] = size + eps*c.sizes.stage[i]
	}
	return sizes
}

// operatorSizes returns the diagonal that EᵀXE has, or that rounding could give it.
func (eq *equation) operatorSizes(c *candidate) []float64 {
	sizes, largest := eq.w.Floats(eq.n), largest(c.sizes.y)
	for i, size := range c.sizes.y {
		sizes[i] = size + eps*min(c.sizes.terms[i], largest)
	}
	return sizes
}
