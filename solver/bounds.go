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
	operator  *operator // that of the closed loop, once prepared is true
	prepared  bool

	// roundingBounded says that the residual was too large for the Lyapunov bound, which did
	// show that the residual's rounding error causes at most about half of the allowed error of X.
	roundingBounded bool
}

// acceptInFloat64 reports whether a completed candidate passes either test. It may
// correct X by a Newton step, and then the rest of c has to be brought up to date.
// After a failure, kept says that op holds the closed loop's powers, in scratch memory.
func (a *acceptance) acceptInFloat64(c *candidate, op *operator) (ok, kept bool) {
	mark := c.eq.w.Mark()
	b := bounds{rule: a, c: c, terms: c.evaluatedTerms(), gainLimit: math.NaN(), operator: op}
	// After the Schur method, squaring is worth a try only to spare a Newton step for a tolerance.
	ok = b.lyapunovBound() || (c.method == Fast || a.loose) && b.residualBound()
	kept = !ok && b.prepared && op.powers.Keeps()
	if delivered := ok && c.steps == 0; !delivered && !kept {
		c.eq.w.Release(mark)
	}
	return ok, kept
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
		// With a residual within W/16, L(X) is still nearly W.
		b.roundingBounded = v.stageExceeds(w, max(2*noise/gamma, 16*norm), terms, 0) && isDefinite(w, c.x.Hi)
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

// budget is what the residual bound works with. Its errors are weighted.
type budget struct {
	sizes, weights []float64 // the diagonal of X, and its inverse roots
	cancellation   float64   // by how much the equation's terms exceed X
	noise          float64   // the rounding of the residual

	// Errors count relative to X, both in the caller's units and in the weighted ones.
	norm, weightedNorm float64
	scale              float64 // the largest relative size of an error of 1
	allowed            float64 // the largest error, to first order

	leastGrowth, maxGrowth float64 // a lower bound on the norm of L⁻¹, and the largest norm that can pass
}

// The shares of the allowed error that the residual's rounding may take, and the slack of a solve.
const roundingShare, slackShare = 0.875, 0.0625

// plan fills in p for the candidate.
func (b *bounds) plan(p *budget) {
	c, eq, n := b.c, b.c.eq, float64(b.c.eq.n)
	p.sizes = c.operatorSizes()
	p.weights = inverseRoots(eq.w, p.sizes)
	p.cancellation = largestRatio(c.sizes.terms, p.weights, 1)
	p.noise = rounding(eq.n) * largestRatio(b.terms, p.weights, 0)
	p.norm, p.weightedNorm = eq.referenceNorm(c.x.Hi), c.x.Hi.ScaledNorm(p.weights, p.weights)
	p.scale = max(ratio(eq.units.diagonalPeak(p.sizes), p.norm), 1/p.weightedNorm)
	p.allowed = min(b.rule.enough/p.scale, b.allowance()) * firstOrderShare
	// L⁻¹ makes X of the stage cost, so its norm is at least the ratio of those.
	p.leastGrowth = max(n, 1/largestRatio(c.sizes.stage, p.weights, 0))
	p.maxGrowth = tameGrowth * n / math.Sqrt(p.cancellation)
	if !b.roundingBounded {
		p.maxGrowth = min(p.maxGrowth, roundingShare*p.allowed/p.noise)
	}
}

// residualBound is the test for any cost. Squaring the closed loop shows that it is
// stable and bounds the norm of L⁻¹, and the error is within that times the residual
// and its rounding. Where that is too much, L⁻¹(residual) is computed: it is the
// error, or else the Newton step that removes it.
func (b *bounds) residualBound() bool {
	c, eq, op := b.c, b.c.eq, b.operator
	var p budget
	b.plan(&p)
	if !(p.maxGrowth > p.leastGrowth) {
		return false
	}
	// From here on, the evaluation's stage cost and residual are overwritten, as workspace.
	v := b.evaluation()
	b.prepared = op.prepareIn(eq.w, v.stage, v.loop, eq.continuous, p.sizes, Fast)
	if !b.prepared {
		return false
	}
	step, left := b.splitError(&p, v.residual)
	local := op.growth*p.cancellation*c.hessian.curvature()*(left+step) <= maxKantorovich
	if !(local && left <= p.allowed && op.solveError(p.cancellation) <= maxSolveError) {
		return false
	}
	if step == 0 || left+step <= p.allowed && max(eq.units.norm(eq.w, v.residual)/p.norm, step/p.weightedNorm) <= b.rule.aim {
		left += step
	} else {
		c.x.Hi.Add(1, v.residual)
		c.steps++
	}
	c.verdict = verdict{error: left * p.scale / firstOrderShare, solvedBy: Fast, coarse: true}
	return true
}

// splitError returns the size of a correction of X, which overwrites the residual,
// and a bound on what that leaves. The correction is zero where none is needed.
func (b *bounds) splitError(p *budget, residual dense.Mat) (step, left float64) {
	op, failed := b.operator, math.Inf(1)
	// The norm of L⁻¹ alone may pass or fail the test, and costs less than a solve. It is
	// found first if the solve can reuse its powers, or if the residual is small enough to pass.
	if size := residual.ScaledNorm(p.weights, p.weights) + p.noise; op.powers.Keeps() || p.leastGrowth*size < p.allowed {
		if !op.growsLessThan(p.maxGrowth) {
			return 0, failed
		}
		if op.growth*size <= p.allowed {
			return 0, op.growth * size
		}
	}
	slack := min(b.rule.aim/p.scale, slackShare*p.allowed)
	if !op.w.Begin(newtonStage, 1) || !op.solveWithin(residual, slack, p.maxGrowth) {
		return 0, failed
	}
	step, hidden := residual.ScaledNorm(p.weights, p.weights), op.growth*p.noise
	if b.roundingBounded {
		hidden = min(hidden, p.allowed/firstOrderShare/2)
	}
	secondOrder := op.growth * p.cancellation * b.c.hessian.curvature() * step * step
	return step, hidden + slack + op.solveError(p.cancellation)*step + secondOrder
}
