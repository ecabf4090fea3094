package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// Far from a root Newton's method only halves the error, so this many steps
	// repair a first X that is too large by 1/ε, and leave some to converge.
	maxNewtonSteps = 64
	// A good first X converges within this many. After them it is worth asking
	// whether there is a solution at all.
	patientSteps = 8

	newtonStage = "Newton's method" // as Progress names it
)

// certifier refines a candidate until it meets the rule of acceptance, or stalls.
type certifier struct {
	rule acceptance
	// diagnosis, if present, is asked for a reason why the equation has no solution.
	diagnosis interface{ cause() error }

	c       *candidate
	newton  newton
	step    correction
	history history
	best    iterate // with the smallest correction
	checked bool    // the a posteriori check has failed once before convergence
}

// certify completes a candidate from its X, and returns nil only if it meets the rule.
// After a failure c holds its best stabilizing iterate, if c.error is finite.
func (cf *certifier) certify(c *candidate) error {
	eq := c.eq
	if !c.x.Hi.Finite() {
		return ErrOverflow
	}
	if err := c.complete(); err != nil {
		return err
	}
	// Beside the QZ of a pencil, a Newton step in double-double costs too little to avoid.
	var accepted, kept bool
	if !cf.rule.lastBit && (c.method == Fast || eq.lyapunov) && !eq.e.Present() && !eq.filter {
		accepted, kept = cf.rule.acceptInFloat64(c, &cf.step.operator)
	}
	var err error
	switch {
	case !accepted:
		err = cf.refine(c, kept)
	case c.steps == 0:
		return nil
	default:
		if err := c.complete(); err != nil {
			c.error = math.Inf(1)
			return err
		}
	}
	if c.error < math.Inf(1) {
		eq.evaluate(&c.evaluation, c.x.Hi, c.k)
	}
	return err
}

// refine runs Newton's method, with Lyapunov solves by squaring and then by the Schur form.
// With kept, cf.step holds the powers of the first closed loop.
func (cf *certifier) refine(c *candidate, kept bool) error {
	eq := c.eq
	cf.c, c.x.Lo = c, eq.w.Zeros(eq.n, eq.n)
	c.y.Lo = c.x.Lo
	if eq.e.Present() {
		c.y.Lo = eq.w.Zeros(eq.n, eq.n)
	}
	if eq.lyapunov {
		return cf.iterate(c.method, kept)
	}
	err := cf.iterate(Fast, kept)
	if err == errRoute && c.refresh() == nil {
		err = cf.iterate(QZ, false)
	}
	return err
}

func (cf *certifier) iterate(method Method, kept bool) (err error) {
	c, w := cf.c, cf.c.eq.w
	defer w.Release(w.Mark())
	cf.newton, cf.history, cf.checked = newton{c: c, method: method, words: cf.rule.words, kLo: w.Zeros(c.eq.m, c.eq.n), kept: kept}, history{}, false
	cf.history.restart()
	cf.history.previous = cf.history.least
	cf.best = iterate{x: dense.Exact(w.Clone(c.x.Hi)), k: w.Clone(c.k), update: w.Clone(c.update)}
	if c.eq.e.Present() {
		cf.best.y.Hi = w.Clone(c.y.Hi)
	}
	for done := false; !done; {
		mark := w.Mark()
		done, err = cf.advance()
		w.Release(mark)
	}
	if err == nil {
		c.solvedBy = method
		return nil
	}
	cf.best.copyTo(&c.iterate)
	c.x.Lo.Zero()
	c.y.Lo.Zero()
	return err
}

// advance takes a step, and puts the result to the test that it is ready for.
func (cf *certifier) advance() (done bool, err error) {
	c, it, h, rule := cf.c, &cf.newton, &cf.history, &cf.rule
	eq, first := c.eq, it.steps == 0
	if it.steps == patientSteps && cf.diagnosis != nil {
		if cause := cf.diagnosis.cause(); cause != nil {
			return true, cause
		}
	}
	// A first step that will pass the Newton bound needs only the leading digits of its correction.
	slack := 0.0
	if first && !eq.e.Present() {
		slack = max(min(rule.aim, eps*float64(eq.n)/4), rule.firstAim(eq.n))
	}
	step := &cf.step
	if h.steps == maxNewtonSteps || !eq.w.Begin(newtonStage, c.steps+1) || !it.solve(step, slack) {
		return true, errRoute
	}
	size := stepSize{absolute: eq.units.norm(eq.w, step.deltaX), weighted: step.weighted, descending: step.descends()}
	size.relative = min(ratio(size.absolute, eq.referenceNorm(c.x.Hi)), math.MaxFloat64/4)
	if !first && h.improves(size) {
		c.copyTo(&cf.best)
	}
	usable := it.apply(step)
	if usable && rule.newtonBound(c, step, slack) {
		return true, nil
	}
	if usable && rule.gains {
		size.gain = step.gainChange(c)
	}
	// Work may end at the last bit of every entry, or once within a loose tolerance.
	noise := max(rule.aim, 4*eps*float64(eq.n))
	converged := h.within(size, eps/4, rule.limit/4) && max(step.weighted, step.weightedGain) <= noise
	early := !cf.checked && rule.loose && step.weighted <= rootEps && h.within(size, rule.aim, rule.aim) &&
		(!rule.gains || step.inducedGainError(c) <= rule.limit)
	h.record(size)
	c.error = h.bestError
	switch {
	case !usable:
		return true, errRoute
	case first || !converged && !early && !h.stalled():
		return false, nil
	}

	bound, ok := rule.aPosteriori(c, step, h.recent, it.words)
	switch {
	case !ok && !converged && !h.stalled():
		cf.checked = true
		return false, nil
	case it.words == 2 && h.recent.relative < 1 && !(ok && bound <= rule.enough):
		// The residual's own rounding may be what stands in the way.
		it.words, cf.checked = 3, false
		h.restart()
		return false, nil
	case !ok:
		if bound > c.error {
			c.error = min(bound, math.MaxFloat64)
		}
		return true, errRoute
	}
	c.error = bound
	return true, nil
}
