package solver

import "math"

// The rule of acceptance. A candidate is returned only if
//
//  1. its closed loop is stable (for a Riccati equation), and
//  2. X, and each gain that is returned, has a relative error within the limit, in
//     the Frobenius norm and the caller's units, for the data as given.
//
// To first order the error of X is L⁻¹(residual), so the question is what L⁻¹ makes
// of the residual and of that residual's own rounding. Four tests answer it, the cheapest
// first: two in bounds.go that work in float64, and two in this file that follow
// Newton steps in extended precision. Nothing else in the package accepts an answer.

const (
	// maxError is the limit without Options.Tolerance.
	maxError = 1e-9
	// lastBits is the error that Newton's corrections do not show: they end at about
	// the last bit, and then X is rounded to float64.
	lastBits = 2 * eps
	// smallOrder is the order below which targets stop shrinking with n, as the bounds
	// are coarse relative to ε. It puts the rounding level at 1e-13.
	smallOrder = 28
)

// acceptance is the rule for one call.
type acceptance struct {
	limit   float64 // the largest error that is returned
	enough  float64 // the error of X at which work stops
	aim     float64 // what a Newton step should leave, once one is taken
	gains   bool    // the limit holds for the gains too
	loose   bool    // a tolerance lets work end above rounding level
	words   int     // float64 values in each number of the first residuals: 2 is double-double
	lastBit bool    // Options.Refine
}

func newAcceptance(o *Options, n int) acceptance {
	unit := eps * float64(max(n, smallOrder))
	a := acceptance{limit: maxError, enough: 16 * unit, aim: unit, words: 2, gains: !o.OmitGain, lastBit: o.Refine}
	if o.Tolerance > 0 {
		a.limit = o.Tolerance
	}
	if o.Refine {
		a.enough, a.aim = min(a.enough, a.limit), eps/4
	} else if o.Tolerance > 0 {
		a.enough, a.aim, a.loose = a.limit, a.limit/4, a.limit > a.enough
	}
	return a
}

// firstAim is the error at which an iteration may stop whose result has yet to pass a
// bound, or zero for rounding level. The margin is for the gain, and because the
// error lies in one slow mode, of which each of n diagonal entries shows only a part.
func (a *acceptance) firstAim(n int) float64 {
	margin := 16 * float64(n)
	if !a.loose {
		return 0
	}
	return a.limit / margin
}

// rounding is the usual error of an inner product of length n, relative to its terms.
func rounding(n int) float64 { return eps * math.Sqrt(float64(n)) }

// maxSolveError is the relative error of a Lyapunov solve up to which its result is relied on
// without a check. The solve then has about three correct digits.
const maxSolveError = 2e-3

// maxKantorovich bounds the ratio of Newton's second step to its first. Up to it a
// solution lies near, and the first order of the error is right to within twice this.
const maxKantorovich = 1.0 / 16

// firstOrderShare is the smallest ratio of the first-order estimate of an error to the
// true error, while the Kantorovich condition above holds.
const firstOrderShare = 1 - 2*maxKantorovich

// newtonBound is the test after a Newton step through an operator of known,
// moderate growth. It bounds what the step leaves: the slack of its solve, the
// second-order term, and the rounding of the correction, the gain and the residual.
func (a *acceptance) newtonBound(c *candidate, step *correction, slack float64) bool {
	n, growth, solveError, h := float64(c.eq.n), step.operator.growth, step.operator.solveError(step.cancellation), &c.hessian
	left := growth*(step.curvature+n*eps*eps*step.cancellation) + solveError*step.weighted + eps*h.condition*step.weightedGain
	// The step must be short for its first order to count. Behind a descriptor, X = E⁻ᵀYE⁻¹ magnifies the error of Y.
	short := step.weighted <= rootEps || growth*step.weighted*step.cancellation*max(1, h.curvature()) <= maxKantorovich
	local := short && solveError <= maxSolveError && !h.extended() && !c.eq.e.Present()
	if !(local && left <= a.aim && left+slack+lastBits <= a.limit) {
		return false
	}
	w, u := c.eq.w, &c.eq.units
	for i := 0; a.gains && i < step.gainCount; i++ {
		g, columns := &step.gains[i], c.sizes.x
		if !c.eq.continuous {
			columns = w.Floats(c.eq.n)
			clear(columns)
			g.loop.AddSquaresTo(columns, c.sizes.x)
		}
		// The change came from a Hessian of which half the digits are right.
		own := rootEps * u.gainNorm(w, g.change)
		if !(ratio((left+slack)*c.gainSensitivity(columns)+own, u.gainNorm(w, g.gain.Hi))+lastBits <= a.limit) {
			return false
		}
	}
	if growth*math.Sqrt(step.cancellation) > tameGrowth*n {
		p, ok := newProbe(c, &step.operator, leadingDigits)
		if !ok || p.nearDoubleRoot(c, step) {
			return false
		}
	}
	c.error, c.coarse = left+slack, true
	return true
}

// aPosteriori is the test for all other cases, once Newton's corrections have fallen
// to the sizes in last. They measure the error only if the step's operator is close
// to L⁻¹ at the gain that is returned, which then is as stable as it. So it solves
// for a right side of the size of the residual's terms, and checks that solution
// precisely. The same solution shows what the rounding of the residual hides.
func (a *acceptance) aPosteriori(c *candidate, step *correction, last stepSize, words int) (bound float64, ok bool) {
	eq, w := c.eq, c.eq.w
	if !(2*last.gain <= a.limit && step.gainEffect < 1) {
		return 0, false
	}
	defer w.Release(w.Mark())
	p, ok := newProbe(c, &step.operator, 0)
	if !ok {
		return 0, false
	}
	contraction := p.contraction(c, &step.operator, words)
	// A part of X that is too small to count in the norm may still be moving. That
	// is noise if it leaves L alone, and otherwise a slow approach to a multiple root.
	moving := step.weighted > rootEps
	if !(contraction <= maxContraction) || moving && contraction > steadyContraction {
		return 0, false
	}
	c.fragile = moving || c.hessian.condition >= 1/singular || p.nearDoubleRoot(c, step)

	// What the residual does not show, relative to its terms: its rounding, and the effect of K's error.
	n := float64(eq.n)
	noise := n * eps * eps
	if words == 3 {
		noise *= n * eps
	}
	unseen := max(noise, step.gainEffect)
	// A regularized Hessian leaves a part g of the gain's residual unsolved, which adds gᵀH⁻¹g.
	unsolved := 2*hessianShift*step.weightedGain + n*noise
	unseen += 2 * c.hessian.inverseBound * unsolved * unsolved
	ok = true
	for i := 0; a.gains && i < step.gainCount; i++ {
		g := &step.gains[i]
		change, _ := c.hessian.gainChange(p.response, g.loop)
		hidden := unseen*eq.units.gainNorm(w, change) + noise*c.gainSensitivity(c.sizes.y)
		// Where X and the gain are zero, the residual has no terms whose rounding could hide anything.
		if size := c.gainReference(g.gain.Hi); size != 0 {
			ok = ok && 2*last.gain+hidden/size+lastBits <= a.limit
		}
	}
	bound = 2 * last.relative
	if size := eq.referenceNorm(c.x.Hi); size > 0 {
		eq.fromStandard(p.response)
		bound += unseen * eq.units.norm(w, p.response) / size
	}
	return bound, ok && bound+lastBits <= a.limit*(1-bound)
}
