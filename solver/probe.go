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

// probe is a test solve: what an operator makes of a fixed right side of the
// size of the residual's terms.
type probe struct {
	response      dense.Mat
	weights       []float64 // 1/√ of those sizes
	amplification float64   // the weighted norm of the response
	contraction   float64   // the response's relative error as a solution for L at c.k
}

func newProbe(c *candidate, op *operator, words int) (p probe, ok bool) {
	eq, w, n := c.eq, c.eq.w, c.eq.n
	roots, weights := w.Floats(n), w.Floats(n)
	for i, size := range c.sizes.terms {
		roots[i] = math.Sqrt(size)
		if size == 0 && op.unit != nil {
			roots[i] = op.unit[i]
		} else if size == 0 {
			roots[i] = 1
		}
		weights[i] = 1 / roots[i]
	}
	p = probe{response: unstructured(w, n), weights: weights}
	scale(p.response, roots, roots)
	defer w.Release(w.Mark())
	rest := accumulator(w, words, n, n, p.response)
	if !op.solve(p.response, 0) {
		return p, false
	}
	mark := w.Mark()
	y, loop := exact(p.response), eq.divideByERefined(eq.preciseLoop(c.k, words), eps*eps)
	eq.subtractOperator(&rest, &y, &loop, dense.Mat{}, words)
	w.Release(mark)
	ok = op.solve(rest.Hi, 0)
	p.amplification = scaledNorm(p.response, weights, weights)
	p.contraction = scaledNorm(rest.Hi, weights, weights) / p.amplification
	return p, ok
}

// nearDoubleRoot reports whether rounding the data could move X as far as the
// next root. No margin of stability can tell: rounding leaves a double pole about 1e-8 off
// the circle, and true poles lie as close. So it asks whether Newton's second
// step after such a change would be nearly as long as the first.
func (p *probe) nearDoubleRoot(c *candidate, step *correction) bool {
	eq, w, weights := c.eq, c.eq.w, p.weights
	defer w.Release(w.Mark())
	first := w.Clone(p.response)
	first.Scale(singular)
	size := scaledNorm(first, weights, weights)
	if eq.m == 0 {
		// The probe holds only about 1/n of the direction that is magnified most.
		return float64(eq.n)*size >= maxContraction
	} else if size >= maxContraction {
		return true
	}
	change, numerator := c.hessian.gainChange(first, step.gains[0].loop)
	second := w.Mat(eq.n, eq.n)
	w.MulSym(second, 1, trans, numerator, asIs, change, 0)
	return !step.operator.solve(second, 0) || scaledNorm(second, weights, weights) >= maxContraction*size
}

// stabilizes is the lesser test for a candidate that is offered uncertified. Its
// operator has failed and is no evidence, so this squares the loop in double-double.
func stabilizes(eq *equation, k dense.Mat) bool {
	if eq.lyapunov {
		return true
	}
	w, n, steps := eq.w, eq.n, doubling.MaxSteps
	defer w.Release(w.Mark())
	power, next := eq.divideByERefined(eq.preciseLoop(k, 3), eps*eps), accumulator(w, 2, n, n, dense.Mat{})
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
