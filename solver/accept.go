package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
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
	if !refine && eq.evident(c) {
		c.error, c.coarse, c.operator.method = eq.roundingLevel(), true, Fast
		return nil
	}
	aim := eps * float64(max(eq.n, largeOrder))
	if refine {
		aim = eps / 4
	}
	err := eq.refine(c, aim)
	if c.error < math.Inf(1) {
		eq.measure(c)
	}
	if err == nil && !(c.error+eps <= maxError) {
		return errRoute
	}
	return err
}

// evident is the test for a definite cost, and takes two Cholesky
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
		if !(gamma*eq.q.At(i, i) > rounding*size) {
			return false // a slow plant, or a weight of low rank
		}
	}
	mark := w.Mark()
	m := eq.measure(c)
	weights := inverseRoots(w, s.terms)
	slack := scaledNorm(m.residual, weights, weights) + rounding
	// The Frobenius norm overstates the residual by up to √n. Doubling gets a second chance,
	// with both signs of the residual itself. Beside QZ, a Newton step costs too little to avoid.
	bounded := eq.outweighs(m.stage, m.residual, slack/gamma, 0, s.terms) || c.method == Fast &&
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
	n, sensitivity := float64(eq.n), step.growth*math.Sqrt(step.cancellation)
	left = step.growth*(step.curvature+n*eps*eps*step.cancellation) + eps*(2*sensitivity*step.weighted+c.hessian.condition*step.gain)
	local := step.weighted <= rootEps && sensitivity <= tameGrowth*n && c.hessian.condition <= 1/rootEps
	// Behind a descriptor, X = E⁻ᵀYE⁻¹ magnifies what is settled in Y.
	return left, local && !eq.e.Present() && left <= aim
}

// maxContraction is the largest error of the operator, relative to L⁻¹, that an
// audit passes. Towards a double root it is ½, as each step halves the margin.
const maxContraction = 0.25

// audit is the test for all other cases, once Newton's corrections have fallen
// to the relative size last. They measure the error only if op is close to L⁻¹
// at the gain that is returned, which then is as stable as op. So it solves for
// a right side of the size of the residual's terms, and checks that solution in
// double-double. The same solution shows what the residual's rounding hides.
func (eq *equation) audit(c *candidate, op *operator, step *correction, last float64, words int) (bound float64, ok bool) {
	if !(step.callerGain <= maxError) {
		return 0, false
	}
	w, n := eq.w, eq.n
	defer w.Release(w.Mark())
	roots := w.Floats(n)
	for i, size := range c.sizes.terms {
		if roots[i] = math.Sqrt(size); size == 0 && op.unit != nil {
			roots[i] = op.unit[i]
		} else if size == 0 {
			roots[i] = 1
		}
	}
	rest := extend(w, words, unstructured(w, n))
	scale(rest.Hi, roots, roots)
	response := w.Clone(rest.Hi)
	if !op.solve(response, 0) {
		return 0, false
	}
	mark := w.Mark()
	y, loop := exact(response), eq.standardPrecisely(eq.preciseLoop(c.k, words), eps*eps)
	eq.subtractOperator(&rest, &y, &loop, dense.Mat{}, words)
	w.Release(mark)
	if !op.solve(rest.Hi, 0) {
		return 0, false
	}
	weights := w.Floats(n)
	for i, root := range roots {
		weights[i] = 1 / root
	}
	amplification := scaledNorm(response, weights, weights)
	// A part of X that is too small to count in the norm may still be moving. That
	// is noise if it leaves L alone, and otherwise a slow approach to a multiple root.
	moving, contraction := step.weighted > rootEps, scaledNorm(rest.Hi, weights, weights)/amplification
	if !(contraction <= maxContraction) || moving && contraction > maxContraction/64 {
		return 0, false
	}
	c.fragile = moving || c.hessian.condition >= 1/singular ||
		amplification*math.Sqrt(step.cancellation) > tameGrowth && eq.nearDoubleRoot(c, op, response, weights)

	bound = 2 * last
	if size := eq.reference(c.x); size > 0 {
		eq.fromStandard(response)
		rounding := float64(n) * eps * eps
		if words == 3 {
			rounding *= eps * (float64(n) + c.hessian.condition)
		}
		bound += rounding * eq.callerNorm(response) / size
	}
	return bound, dense.Finite(bound)
}

// nearDoubleRoot reports whether rounding the data could move X as far as the
// next root, given the response of X to a right side of the size of the terms.
// No margin of stability can tell: rounding leaves a double pole about 1e-8 off
// the circle, and true poles lie as close. So it asks whether Newton's second
// step after such a change would be nearly as long as the first.
func (eq *equation) nearDoubleRoot(c *candidate, op *operator, response dense.Mat, weights []float64) bool {
	w := eq.w
	defer w.Release(w.Mark())
	first := w.Clone(response)
	first.Scale(singular)
	size := scaledNorm(first, weights, weights)
	if eq.m == 0 || size >= maxContraction {
		return size >= maxContraction
	}
	gradient, second := w.Mat(eq.m, eq.n), w.Mat(eq.n, eq.n)
	eq.addGradient(gradient, w.Product(asIs, first, asIs, eq.plainB), eq.plainLoop(c.k), 0)
	gain := w.Clone(gradient)
	c.hessian.solve(w, gain)
	w.MulSym(second, 1, trans, gradient, asIs, gain, 0)
	return !op.solve(second, 0) || scaledNorm(second, weights, weights) >= maxContraction*size
}

// stabilizes is the lesser test for a candidate that is offered uncertified. Its
// operator has failed and is no evidence, so this squares the loop in double-double.
func (eq *equation) stabilizes(k dense.Mat) bool {
	if eq.lyapunov {
		return true
	}
	w, n, steps := eq.w, eq.n, doubling.MaxSteps
	defer w.Release(w.Mark())
	power, next := eq.standardPrecisely(eq.preciseLoop(k, 3), eps*eps), accumulator(w, 2, n, n, dense.Mat{})
	if power.third = (dense.Mat{}); eq.continuous {
		// Euler's method is stable only if the loop is, and with so short a step whenever it is.
		step := timesPow2(eps, -exponent(max(power.Hi.Norm(), 1)))
		power.Hi.Scale(step)
		power.Lo.Scale(step)
		next.Hi.Identity()
		power.add(1, &next)
		steps *= 2
	}
	for range steps {
		if size := power.Hi.Norm(); !(size >= 0.5 && size < 1/eps) {
			return size < 0.5
		}
		next.Hi.Zero()
		next.Lo.Zero()
		next.addProduct(w, 1, asIs, &power, &power)
		power, next = next, power
	}
	return false
}
