package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// A Lyapunov solve passes the a posteriori check if its relative error is at most maxContraction.
const (
	maxContraction = 0.25 // towards a double root it is ½, as each step halves the margin
	// steadyContraction shows that L is not following a part of X that still moves.
	steadyContraction = maxContraction / 64
)

// tameGrowth is the norm of L⁻¹, for each state, up to which no pole can be as close
// to the circle as rounding leaves a double one, about √ε.
const tameGrowth = 1 << 20

// probe is a test solve: what an operator makes of a fixed right side of the
// size of the residual's terms.
type probe struct {
	response       dense.Mat
	roots, weights []float64 // √ and 1/√ of those sizes
	amplification  float64   // the weighted norm of the response
}

// newProbe solves with op, to within slack, and leaves the response in scratch memory.
func newProbe(c *candidate, op *operator, slack float64) (p probe, ok bool) {
	w, n := c.eq.w, c.eq.n
	p = probe{response: unstructured(w, n), roots: w.Floats(n), weights: w.Floats(n)}
	for i, size := range c.sizes.terms {
		switch {
		case size != 0:
			p.roots[i] = math.Sqrt(size)
		case op.unit != nil:
			p.roots[i] = op.unit[i]
		default:
			p.roots[i] = 1
		}
		p.weights[i] = 1 / p.roots[i]
	}
	p.response.ScaleBoth(p.roots, p.roots)
	ok = op.solve(p.response, slack)
	p.amplification = p.response.ScaledNorm(p.weights, p.weights)
	return p, ok
}

// contraction returns the response's relative error as a solution for the exact L
// at c.k: the factor by which a step with op shrinks the error.
func (p *probe) contraction(c *candidate, op *operator, words int) float64 {
	eq, w := c.eq, c.eq.w
	defer w.Release(w.Mark())
	rest := extend(w, words, unstructured(w, eq.n))
	rest.Hi.ScaleBoth(p.roots, p.roots)
	mark := w.Mark()
	y, loop := exact(p.response), eq.divideByERefined(eq.preciseLoop(dense.Exact(c.k), words), eps*eps)
	eq.subtractOperator(&rest, &y, &loop, dense.Mat{}, words)
	w.Release(mark)
	if !op.solve(rest.Hi, leadingDigits) {
		return math.Inf(1)
	}
	return rest.Hi.ScaledNorm(p.weights, p.weights) / p.amplification
}

// nearDoubleRoot reports whether rounding the data could move X as far as the
// next root. No margin of stability can tell: rounding leaves a double pole about 1e-8 off
// the circle, and true poles lie as close. So it asks whether Newton's second
// step after such a change would be nearly as long as the first.
func (p *probe) nearDoubleRoot(c *candidate, step *correction) bool {
	eq, w, weights := c.eq, c.eq.w, p.weights
	if !(p.amplification*math.Sqrt(step.cancellation) > tameGrowth) {
		return false
	}
	defer w.Release(w.Mark())
	first := w.Clone(p.response)
	first.Scale(singular)
	size := first.ScaledNorm(weights, weights)
	if eq.m == 0 {
		// The probe holds only about 1/n of the direction that is magnified most.
		return float64(eq.n)*size >= maxContraction
	}
	if size >= maxContraction {
		return true
	}
	change, numerator := c.hessian.gainChange(first, step.gains[0].loop)
	second := w.Mat(eq.n, eq.n)
	w.MulSym(second, 1, trans, numerator, asIs, change, 0)
	if step.operator.growth*second.ScaledNorm(step.weights, step.weights) < maxContraction*size {
		return false
	}
	return !step.operator.solve(second, leadingDigits) || second.ScaledNorm(weights, weights) >= maxContraction*size
}

// stabilizes is the lesser test for a candidate that is offered uncertified. Its
// operator has failed and is no evidence, so this squares the loop in double-double.
func stabilizes(eq *equation, k dense.Mat) bool {
	if eq.lyapunov {
		return true
	}
	w, n, steps := eq.w, eq.n, doubling.MaxSteps
	defer w.Release(w.Mark())
	power, next := eq.divideByERefined(eq.preciseLoop(dense.Exact(k), 3), eps*eps), accumulator(w, 2, n, n, dense.Mat{})
	power.third = dense.Mat{}
	if eq.continuous {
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
