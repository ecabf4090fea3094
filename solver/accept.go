package solver

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// The rule of acceptance. A candidate is returned only if
//
//  1. its closed loop is stable (for a Riccati equation), and
//  2. ‖X − X*‖ ≤ maxError·‖X‖ in the Frobenius norm and the caller's units,
//     where X* is the exact solution for the data as given.
//
// To first order X* − X = L⁻¹(residual), so the question is what L⁻¹ makes of
// the residual and of that residual's own rounding. Three tests answer it, the
// cheapest first: evident, settled and audit. The first two pass only at
// rounding level, far below maxError. Nothing else in the package accepts.
const maxError = 1e-9

// roundingLevel is the error up to which an answer is returned unrefined: 16nε,
// and 1e-13 up to largeOrder, where the bounds are coarse beside ε.
func (eq *equation) roundingLevel() float64 { return 16 * eps * float64(max(eq.n, largeOrder)) }

const largeOrder = 28

// reference is the size that errors are relative to, as callerNorm measures it.
// Where the stage cost cancels to nothing, X is judged beside the rounding of Q.
func (eq *equation) reference(x dense.Mat) float64 {
	size := eq.callerNorm(x)
	if eq.s.Present() && !eq.e.Present() {
		return max(size, eps*eq.callerNorm(eq.q))
	}
	return size
}

// certify completes a candidate from c.x, refines it if asked or needed, and
// returns nil only if it meets the rule.
func (eq *equation) certify(c *candidate, refine bool) error {
	if !c.x.Finite() {
		return ErrOverflow
	}
	if err := eq.complete(c); err != nil {
		return err
	}
	// Beside the QZ of a pencil, a Newton step costs too little to avoid.
	if !refine && (c.method == Fast || eq.lyapunov) && eq.evident(c) {
		c.error, c.coarse, c.operator.method = eq.roundingLevel(), true, Fast
		return nil
	}
	aim := eps * float64(max(eq.n, largeOrder))
	aim = max(aim, eq.tolerance/2)
	if refine {
		aim = eps / 4
	}
	err := eq.refine(c, aim)
	if c.error < math.Inf(1) {
		eq.measure(c)
	}
	return err
}

// evident is the test for a definite cost, and takes a few Cholesky
// factorizations. If X ≻ 0 and the stage cost W ≻ 0 outweighs the residual, then
// L(X) ≻ 0, so the loop is stable (Lyapunov). L⁻¹ then preserves order, and a
// residual between ±γW leaves an error between ±γX, in any units.
func (eq *equation) evident(c *candidate) bool {
	w, s, gamma := eq.w, &c.sizes, eq.roundingLevel()
	rounding := eps * math.Sqrt(float64(eq.n))
	if eq.e.Present() || c.hessian.condition*eps > gamma {
		return false // K would not be known to be as accurate as X
	}
	for i, size := range s.terms {
		if !(gamma*eq.q.At(i, i) > 2*rounding*size) {
			return false // a slow plant or a weight of low rank: the residual is about as large as its rounding
		}
	}
	mark := w.Mark()
	m := eq.measure(c)
	weights := inverseRoots(w, s.terms)
	slack := scaledNorm(m.residual, weights, weights) + rounding
	// The Frobenius norm overstates the residual by up to √n. Failing that, both signs of the residual itself are tried.
	bounded := eq.outweighs(m.stage, m.residual, slack/gamma, 0, s.terms) ||
		eq.outweighs(m.stage, m.residual, rounding/gamma, 1/gamma, s.terms) && eq.outweighs(m.stage, m.residual, rounding/gamma, -1/gamma, s.terms)
	if m.residual.Copy(c.x); bounded && w.Cholesky(m.residual) {
		return true
	}
	w.Release(mark)
	return false
}

// outweighs reports whether stage ≻ slack·diag(terms) + factor·residual.
func (eq *equation) outweighs(stage, residual dense.Mat, slack, factor float64, terms []float64) bool {
	mark, rest := eq.w.Mark(), eq.w.Clone(stage)
	if factor != 0 {
		rest.Add(-factor, residual)
	}
	for i, size := range terms {
		rest.Data[i*rest.Stride+i] -= slack * size
	}
	definite := eq.w.Cholesky(rest)
	eq.w.Release(mark)
	return definite
}

// tameGrowth is the growth for each state up to which L⁻¹ is trusted without an
// audit: half of the digits of a correction are then right, and no pole is as
// close to the circle as rounding leaves a double one, about √ε.
const tameGrowth = 1 << 20

// settled is the test for a Newton step through an operator of known, moderate
// growth. It bounds what the step leaves: the second-order term, and the
// rounding of the correction, of the gain and of the residual.
func (eq *equation) settled(c *candidate, step *correction, aim float64) (left float64, ok bool) {
	// Rounding is relative to the largest entries of the loop, which exceed 1 where the terms exceed X.
	n, growth := float64(eq.n), step.operator.growth
	sensitivity := growth * math.Sqrt(step.cancellation)
	left = growth*(step.curvature+n*eps*eps*step.cancellation) + eps*(2*sensitivity*step.weighted+c.hessian.condition*step.gain)
	local := step.weighted <= rootEps && sensitivity <= tameGrowth*n && c.hessian.condition <= 1/rootEps
	// Behind a descriptor, X = E⁻ᵀYE⁻¹ magnifies what is settled in Y.
	return left, local && !eq.e.Present() && left <= aim
}

// maxContraction is the largest error of the operator, relative to L⁻¹, that an
// audit passes. Towards a double root it is ½, as each step halves the margin.
const maxContraction = 0.25

// audit is the test for all other cases, once Newton's corrections have fallen
// to the relative size last. They measure the error only if the step's operator is
// close to L⁻¹ at the gain that is returned, which then is as stable as it. So it
// solves for a right side of the size of the residual's terms, and checks that
// solution precisely. The same solution shows what the residual's rounding hides.
func (eq *equation) audit(c *candidate, step *correction, last float64, words int) (bound float64, ok bool) {
	if !(step.callerGain <= maxError) {
		return 0, false
	}
	defer eq.w.Release(eq.w.Mark())
	p, ok := eq.probe(c, &step.operator, words)
	// A part of X that is too small to count in the norm may still be moving. That
	// is noise if it leaves L alone, and otherwise a slow approach to a multiple root.
	moving := step.weighted > rootEps
	if !ok || !(p.contraction <= maxContraction) || moving && p.contraction > maxContraction/64 {
		return 0, false
	}
	c.fragile = moving || c.hessian.condition >= 1/singular ||
		p.amplification*math.Sqrt(step.cancellation) > tameGrowth && eq.nearDoubleRoot(c, &step.operator, &p)

	n, bound := float64(eq.n), 2*last
	if size := eq.reference(c.x); size > 0 {
		rounding := n * eps * eps
		if words == 3 {
			rounding *= eps * (n + c.hessian.condition)
		}
		eq.fromStandard(p.response)
		bound += rounding * eq.callerNorm(p.response) / size
	}
	return bound, bound+lastBits <= cmp.Or(eq.tolerance, maxError)
}
