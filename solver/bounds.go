package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// bounds are the tests of acceptance that need nothing but float64. They apply where the
// rounding of the residual, magnified by L⁻¹, is within the error that is allowed.
type bounds struct {
	rule *acceptance
	c    *candidate

	terms     []float64 // the sizes of the residual's terms
	gainLimit float64   // the weighted error of X that the gain allows; NaN until it is needed
	evaluated bool      // c.evaluation is filled in
	operator  *operator // receives that of the closed loop

	// roundingBounded says that the Lyapunov bound failed on the residual, but showed that
	// its rounding takes no more than half of what is allowed.
	roundingBounded bool
}

// acceptPlainly reports whether a completed candidate passes either test. It may
// correct X by a Newton step, and then the rest of c has to be brought up to date.
// After a failure it leaves in op the powers of the closed loop, if it has kept any.
func (a *acceptance) acceptPlainly(c *candidate, op *operator) bool {
	mark := c.eq.w.Mark()
	b := bounds{rule: a, c: c, terms: c.evaluatedTerms(), gainLimit: math.NaN(), operator: op}
	// After the Schur method, squaring is worth a try only to spare a Newton step for a tolerance.
	ok := b.lyapunovBound() || (c.method == Fast || a.loose) && b.residualBound()
	if ok && c.steps > 0 || !ok && !op.powers.Stored() {
		op.powers.Forget()
		c.eq.w.Release(mark)
	}
	return ok
}

func (b *bounds) evaluation() *evaluation {
	c := b.c
	if !b.evaluated {
		c.eq.evaluate(&c.evaluation, c.x.Hi, c.k)
		b.evaluated = true
	}
	return &c.evaluation
}

// allowance returns the weighted error that X may have, given the error that
// its float64 gain inherits. It is not positive if there is none.
func (b *bounds) allowance() float64 {
	a, c := b.rule, b.c
	switch {
	case !math.IsNaN(b.gainLimit):
	case c.hessian.extended() || c.hessian.solveError() > a.enough/2:
		b.gainLimit = 0
	case !a.gains || c.eq.m == 0:
		b.gainLimit = a.limit
	default:
		columns := c.sizes.terms
		if c.eq.continuous {
			columns = c.sizes.x
		}
		sensitivity := ratio(c.gainSensitivity(columns), c.eq.units.gainNorm(c.eq.w, c.k))
		b.gainLimit = (a.limit-c.hessian.solveError())/sensitivity - rounding(c.eq.n)
	}
	return b.gainLimit
}

// lyapunovBound is the test for a definite cost, and takes a few Cholesky
// factorizations. If X ≻ 0 and the stage cost W ≻ 0 outweighs the residual, then
// L(X) ≻ 0, so the loop is stable by Lyapunov's theorem. L⁻¹ then preserves order,
// and a residual between ±γW leaves an error between ±γX, in any units.
func (b *bounds) lyapunovBound() bool {
	c, w, terms, noise := b.c, b.c.eq.w, b.terms, rounding(b.c.eq.n)
	// With a weight of low rank, or a very large X, the rounding alone is too large.
	gamma, least, q := b.rule.enough/(1+b.rule.enough), 0.0, &c.eq.q
	for i, size := range terms {
		weight := q.Data[i*q.Stride+i]
		if !(gamma*weight > 2*noise*size) {
			return false
		}
		if least*weight < 2*noise*size {
			least = 2 * noise * size / weight
		}
	}
	gamma = min(gamma, b.allowance())
	if !(gamma > least) {
		return false
	}
	v, weights := b.evaluation(), inverseRoots(w, terms)
	norm := v.residual.ScaledNorm(weights, weights) + noise
	// The Frobenius norm overstates the residual by up to √n. Failing that, both signs of the residual itself are tried.
	bounded := v.stageExceeds(w, norm/gamma, terms, 0) ||
		v.stageExceeds(w, noise/gamma, terms, 1/gamma) && v.stageExceeds(w, noise/gamma, terms, -1/gamma)
	if !bounded {
		b.roundingBounded = v.stageExceeds(w, 2*max(noise/gamma, norm), terms, 0) && isDefinite(w, c.x.Hi)
		return false
	}
	if !isDefinite(w, c.x.Hi) {
		return false
	}
	c.verdict = verdict{error: gamma / (1 - gamma), solvedBy: Fast, coarse: true}
	return true
}

// stageExceeds reports whether W ≻ α·diag(d) + β·residual.
func (v *evaluation) stageExceeds(w *dense.Work, alpha float64, d []float64, beta float64) bool {
	defer w.Release(w.Mark())
	rest := w.Clone(v.stage)
	if beta != 0 {
		rest.Add(-beta, v.residual)
	}
	for i, size := range d {
		rest.Data[i*rest.Stride+i] -= alpha * size
	}
	return w.Cholesky(rest)
}

// residualBound is the test for any cost. Squaring the closed loop shows that it is
// stable and bounds the norm of L⁻¹, and the error is within that times the residual
// and its rounding. Where that is too much, L⁻¹(residual) is computed: it is the
// error, or else the Newton step that removes it.
func (b *bounds) residualBound() bool {
	a, c, eq, w, n := b.rule, b.c, b.c.eq, b.c.eq.w, float64(b.c.eq.n)
	sizes := c.operatorSizes()
	weights := inverseRoots(w, sizes)
	cancellation := largestRatio(c.sizes.terms, weights, 1)
	noise := rounding(eq.n) * largestRatio(b.terms, weights, 0)
	// Errors count in the caller's units, and in the weighted ones. A weighted error of 1 has at most the relative size scale.
	norm, weightedNorm := eq.referenceNorm(c.x.Hi), c.x.Hi.ScaledNorm(weights, weights)
	scale := max(ratio(eq.units.diagonalPeak(sizes), norm), 1/weightedNorm)
	allowed := min(a.enough/scale, b.allowance()) * (1 - 2*maxKantorovich)
	limit := tameGrowth * n / math.Sqrt(cancellation)
	if !b.roundingBounded {
		limit = min(limit, roundingShare*allowed/noise)
	}
	// L⁻¹ makes X of the stage cost, so its norm is at least the ratio of those.
	least := max(n, 1/largestRatio(c.sizes.stage, weights, 0))
	if !(limit > least) {
		return false
	}
	v, op := b.evaluation(), b.operator
	if !op.prepareIn(w, v.stage, v.loop, eq.continuous, sizes, Fast) {
		return false
	}
	// The powers alone may be enough, or may grow too much. That is worth a pass of
	// its own if they are kept, or if the residual is small.
	left, step := math.Inf(1), 0.0 // the error is within their sum
	residual, delta := v.residual.ScaledNorm(weights, weights)+noise, v.residual
	if op.powers.Keeps() || least*residual < allowed {
		if !op.growsLessThan(limit) {
			return false
		}
		left = op.growth * residual
	}
	if left > allowed {
		slack := min(a.aim/scale, allowed/16)
		if !w.Begin(newtonStage, 1) || !op.solveWithin(delta, slack, limit) {
			return false
		}
		step, left = delta.ScaledNorm(weights, weights), op.growth*noise
		if b.roundingBounded {
			left = min(left, allowed/2/(1-2*maxKantorovich))
		}
		left += slack + step*(op.doubt(cancellation)+op.growth*cancellation*c.hessian.curvature()*step)
	}
	local := op.growth*cancellation*c.hessian.curvature()*(left+step) <= maxKantorovich
	if !(local && left <= allowed && op.doubt(cancellation) <= maxDoubt) {
		return false
	}
	if step == 0 || left+step <= allowed && max(eq.units.norm(w, delta)/norm, step/weightedNorm) <= a.aim {
		left += step
	} else {
		c.x.Hi.Add(1, delta)
		c.steps++
	}
	c.verdict = verdict{error: left * scale / (1 - 2*maxKantorovich), solvedBy: Fast, coarse: true}
	return true
}

// roundingShare is how much of the error that is allowed the residual's rounding may take.
const roundingShare = 0.875
