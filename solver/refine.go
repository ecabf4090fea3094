package solver

import "math"

const (
	// Far from a root Newton's method only halves the error, so this many steps
	// repair a first X that is too large by 1/ε, and leave some to converge.
	maxNewtonSteps = 64
	// The iteration has stalled after this many steps without progress.
	maxIdleSteps = 4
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

func (eq *equation) iterate(c *candidate, method Method, aim float64) error {
	w := eq.w
	defer w.Release(w.Mark())
	it := newton{eq: eq, c: c, method: method, low: w.Zeros(eq.n, eq.n), words: 2}
	h := history{previous: math.Inf(1), least: math.Inf(1), weighted: math.Inf(1)}
	h.best.x, h.best.k = w.Clone(c.x), w.Clone(c.k)
	if eq.e.Present() {
		h.best.y = w.Clone(c.y)
	}
	for it.steps < maxNewtonSteps && w.Begin("Newton's method", c.steps+1) {
		mark := w.Mark()
		v := it.advance(&h, aim)
		if w.Release(mark); v == certified {
			c.operator.method = method
			return nil
		} else if v == failed {
			break
		}
	}
	h.best.copyTo(&c.iterate)
	return errRoute
}

type verdict int

const (
	undecided verdict = iota
	certified
	failed
)

// advance takes a step, and puts the result to the test that it is ready for.
func (it *newton) advance(h *history, aim float64) verdict {
	eq, c, first := it.eq, it.c, it.steps == 0
	// A first step that will settle needs only the leading digits of its correction.
	slack := 0.0
	if first && !eq.e.Present() {
		slack = min(aim, eps*float64(eq.n)/4)
	}
	var step correction
	if !it.solve(&step, slack) {
		return failed
	}
	converged := h.record(eq, c, &step)
	if !it.apply(&step) {
		return failed
	}
	if left, ok := eq.settled(c, &step, aim); ok {
		c.error, c.coarse = left+slack, true
		return certified
	}
	converged = converged && max(step.weighted, step.gain) <= max(aim, 4*eps*float64(eq.n))
	if first || !converged && h.idle < maxIdleSteps {
		return undecided
	}

	bound, ok := eq.audit(c, &step, h.recent, it.words)
	switch {
	case it.words == 2 && h.recent < 1 && !(ok && bound <= eq.roundingLevel()):
		// The residual's own rounding may be what stands in the way.
		it.words, h.idle, h.least, h.weighted = 3, 0, math.Inf(1), math.Inf(1)
		return undecided
	case !ok:
		if bound > c.error {
			c.error = min(bound, math.MaxFloat64)
		}
		return failed
	}
	c.error = bound
	return certified
}

// history follows the corrections, and keeps the iterate with the smallest.
type history struct {
	best            iterate
	least, weighted float64 // the smallest so far: in the caller's units, and weighted
	idle            int     // steps since either fell

	// These are relative, in the caller's units.
	previous  float64
	recent    float64 // the largest since either fell
	sinceBest float64 // the largest from the best iterate on
	witnesses int     // the iterates after the best
}

// record notes the correction of an iterate whose loop is stable, and reports
// whether the corrections have reached the last bit of X.
func (h *history) record(eq *equation, c *candidate, step *correction) (converged bool) {
	size, relative := eq.callerNorm(step.deltaX), 0.0
	if size != 0 {
		relative = min(size/eq.reference(c.x), math.MaxFloat64/4)
	}
	const progress = 0.75 // between the halving of Newton's slowest steps and none
	if h.idle++; size < progress*h.least || step.weighted < progress*h.weighted {
		h.idle, h.recent = 0, 0
	}
	// One correction can be small by chance. The one before, or several after, have to bear it out.
	if size < h.least {
		c.copyTo(&h.best)
		c.error, h.sinceBest, h.witnesses = 2*max(relative, min(h.previous, 0.5)), relative, 0
	} else {
		h.sinceBest = max(h.sinceBest, relative)
		if h.witnesses++; h.witnesses >= maxIdleSteps || c.error < 2*h.sinceBest {
			c.error = 2 * h.sinceBest
		}
	}
	converged = relative <= eps/4 && (h.previous <= eps || relative <= h.previous/tameGrowth)
	h.least, h.weighted = min(h.least, size), min(h.weighted, step.weighted)
	h.recent, h.previous = max(h.recent, relative), relative
	return converged
}
