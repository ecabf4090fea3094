package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// Far from a root Newton's method only halves the error, so this many steps
	// repair a first X that is too large by 1/ε, and leave some to converge.
	maxNewtonSteps = 64
	// The iteration has stalled after this many steps without progress.
	maxIdleSteps = 4
	// X has collapsed if a step leaves less than this share of it.
	collapse = 0x1p-10
)

// refine runs Newton's method on c until it can be certified to about aim, or
// stalls, and sets c.error. It tries squaring, and then the Schur form. After a
// failure c holds its best stabilizing iterate, if c.error is finite.
func (eq *equation) refine(c *candidate, aim float64) error {
	if eq.lyapunov {
		return eq.iterate(c, c.method, aim)
	}
	err := eq.iterate(c, Fast, aim)
	if err != nil && eq.resize(c) == nil {
		err = eq.iterate(c, QZ, aim)
	}
	return err
}

// newton is the state of the iteration.
type newton struct {
	eq     *equation
	c      *candidate
	x      precise // c.x with its lower half
	words  int     // in which residuals are summed
	method Method
	aim    float64

	savedX, savedY, savedK dense.Mat // the iterate with the smallest correction
	least, weighted        float64   // the smallest corrections so far
	idle                   int
	previous               float64 // the last relative correction
	unconfirmed            float64 // that of the saved iterate, until the next is known
	recent                 float64 // the largest relative correction since the last progress
}

func (eq *equation) iterate(c *candidate, method Method, aim float64) error {
	w := eq.w
	defer w.Release(w.Mark())
	it := newton{
		eq: eq, c: c, x: exact(c.x), words: 2, method: method, aim: aim,
		savedX: w.Clone(c.x), savedK: w.Clone(c.k), previous: math.Inf(1), least: math.Inf(1), weighted: math.Inf(1),
	}
	if eq.e.Present() {
		it.savedY = w.Clone(c.y)
	}
	low := w.Zeros(eq.n, eq.n)
	for range maxNewtonSteps {
		done, err := it.step(low)
		if err != nil {
			break
		}
		if done {
			c.operator.method = method
			return nil
		}
	}
	c.x.Copy(it.savedX)
	c.k.Copy(it.savedK)
	if eq.e.Present() {
		c.y.Copy(it.savedY)
	}
	return errRoute
}

// correction describes one Newton step.
type correction struct {
	weighted     float64 // the change in X, relative to its diagonal and so in any units
	gain         float64 // the same for K
	callerGain   float64 // the change in K relative to its norm in the caller's units, unless gain is at rounding level
	curvature    float64 // the second-order term δKᵀ(R + BᵀXB)δK that it leaves in the residual, weighted as X is
	growth       float64 // of the operator
	cancellation float64 // by how much the residual's terms exceed X
}

// step takes one Newton step, and reports whether c is certified.
func (it *newton) step(low dense.Mat) (done bool, err error) {
	eq, c, w := it.eq, it.c, it.eq.w
	defer w.Release(w.Mark())
	first := !it.x.Lo.Present()
	if !first && eq.resize(c) != nil {
		return false, errRoute
	}
	loop := eq.preciseLoop(c.k, it.words)
	delta, slope := eq.preciseResidual(&it.x, &loop, c.k, it.words)
	if it.words == 3 && eq.m > 0 {
		// At this precision even the rounding of K counts.
		change := w.Clone(slope)
		c.hessian.solve(w, change)
		w.MulSym(delta, -1, trans, slope, asIs, change, 1)
	}
	sizes, op, ok := eq.operatorSizes(c), c.operator, true
	plainLoop := eq.standardPrecisely(loop, rootEps).Hi
	if !eq.lyapunov || it.method == Fast {
		op, ok = eq.newOperator(plainLoop, sizes, it.method)
	}
	slack := 0.0
	if first && !eq.e.Present() {
		slack = min(it.aim, eps*float64(eq.n)/4)
	}
	if !ok || !eq.lyapunov && !op.stable() || !op.solve(delta, slack) {
		return false, errRoute
	}
	deltaY := delta
	if eq.e.Present() {
		delta = w.Clone(deltaY)
		eq.fromStandard(delta)
	}
	c.steps++

	weights := inverseRoots(w, eq.solutionSizes(c))
	step := correction{weighted: scaledNorm(delta, weights, weights), cancellation: 1, growth: op.growth}
	for i, size := range c.sizes.terms {
		step.cancellation = max(step.cancellation, size*weights[i]*weights[i])
	}
	relative := it.record(delta, step.weighted)
	if eq.e.Present() {
		c.y.Copy(eq.toStandard(it.x, it.words))
		update(dense.Exact(c.y), deltaY, step.weighted)
	}
	it.x.Lo = low
	update(it.x.Double, delta, step.weighted)
	if eq.m > 0 {
		if err := it.correctGain(&step, deltaY, slope, plainLoop, weights); err != nil {
			return false, err
		}
	}

	if left, ok := eq.settled(c, &step, it.aim); ok {
		c.error, c.coarse = left+slack, true
		return true, nil
	}
	// One correction can be small by chance, but hardly two, or one a million times smaller than the last.
	small := relative <= eps/4 && (it.previous <= eps || relative <= it.previous/tameGrowth)
	it.previous = relative
	if first || it.idle < maxIdleSteps && !(small && max(step.weighted, step.gain) <= max(it.aim, 4*eps*float64(eq.n))) {
		return false, nil
	}
	bound, ok := eq.audit(c, &op, &step, it.recent, it.words)
	if it.words == 2 && it.recent < collapse && !(ok && bound <= eq.roundingLevel()) {
		// The residual's own rounding may be what stands in the way.
		c.error = max(c.error, bound)
		it.words, it.idle, it.least, it.weighted = 3, 0, math.Inf(1), math.Inf(1)
		return false, nil
	}
	if !ok || !(bound+eps <= maxError) {
		if ok {
			c.error = max(c.error, bound)
		}
		return false, errRoute
	}
	c.error = bound
	return true, nil
}

// record notes the correction of an iterate whose loop is stable, keeps that
// iterate if it is the best, and returns the relative size of the correction.
func (it *newton) record(delta dense.Mat, weighted float64) (relative float64) {
	eq, c := it.eq, it.c
	size := eq.callerNorm(delta)
	if size != 0 {
		relative = min(size/eq.reference(c.x), math.MaxFloat64/4)
	}
	const progress = 0.75
	if it.idle++; size < progress*it.least || weighted < progress*it.weighted {
		it.idle, it.recent = 0, 0
	}
	if size < it.least {
		it.savedX.Copy(c.x)
		it.savedK.Copy(c.k)
		if eq.e.Present() {
			it.savedY.Copy(c.y)
		}
		// Alone, a small correction may be chance. The one before or the next has to bear it out.
		c.error, it.unconfirmed = 2*max(relative, min(it.previous, 0.5)), relative
	} else if it.unconfirmed > 0 {
		c.error, it.unconfirmed = 2*max(it.unconfirmed, relative), 0
	}
	it.least, it.weighted, it.recent = min(it.least, size), min(it.weighted, weighted), max(it.recent, relative)
	return relative
}

// correctGain corrects K rather than recompute it, so that it gains from the
// extra digits too.
func (it *newton) correctGain(step *correction, delta, slope, loop dense.Mat, weights []float64) error {
	eq, c, w := it.eq, it.c, it.eq.w
	// The old Hessian serves while its error is below the step's own.
	if step.weighted*c.hessian.condition > rootEps || eq.e.Present() {
		before := w.Floats(eq.m)
		copy(before, c.sizes.input)
		err := eq.resizeInputs(c)
		for k, size := range c.sizes.input {
			if size < collapse*before[k] {
				// What is left of X is mostly the step's rounding. K is stable, and waits for a better one.
				step.gain, step.callerGain = 1, 1
				return nil
			}
		}
		if err != nil {
			return err
		}
	}
	eq.addGradient(slope, w.Product(asIs, delta, asIs, eq.plainB), loop, -1)
	c.hessian.solve(w, slope)
	roots := w.Floats(eq.m)
	for k, scale := range c.hessian.scale {
		roots[k] = 1 / scale
	}
	step.curvature = scaledNorm(slope, roots, weights)
	step.curvature *= step.curvature
	for k, size := range c.sizes.input {
		roots[k] = math.Sqrt(size)
	}
	step.gain = scaledNorm(slope, roots, inverseRoots(w, c.sizes.terms))
	update(dense.Exact(c.k), slope, step.gain)
	if step.gain > eq.roundingLevel() {
		k := w.Clone(c.k)
		eq.units.restoreK(k)
		eq.units.restoreK(slope)
		step.callerGain = slope.Norm() / k.Norm()
	}
	if !c.k.Finite() {
		return errRoute
	}
	return nil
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
