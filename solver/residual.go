package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// With the closed loop Ac = A − BK and the stage cost W = Q + KᵀRK − SK − KᵀSᵀ,
// the equations are
//
//	W − L(X) = 0,    L(X) = EᵀXE − AcᵀXAc    or    L(X) = −AcᵀXE − EᵀXAc.
//
// In this form an error in K counts only to second order, and the Lyapunov
// operator L is the derivative that Newton's method inverts.

// evaluation is the equation at some X and K, in float64.
type evaluation struct {
	loop, stage, residual dense.Mat // E⁻¹Ac, W and W − L(X)
	relative              float64   // the residual's norm over the sum of its terms' norms
}

// centre returns the c of evaluate: ±1 for a discrete plant near ±I without a descriptor, and otherwise 0.
func (eq *equation) centre() float64 {
	if eq.continuous || eq.e.Present() {
		return 0
	}
	return centreOf(eq.a)
}

// evaluate fills in v, in scratch memory. After fast sampling A is close to I, and
// X cancels most of AcᵀXAc. With Ac = cI + D, the delta-operator form
//
//	−L(X) = Dᵀ(XD + cX) + cXD
//
// has no such terms, and is rounded as little as in continuous time.
func (eq *equation) evaluate(v *evaluation, x, k dense.Mat) {
	w, n, centre := eq.w, eq.n, eq.centre()
	v.loop, v.stage, v.residual = w.Clone(eq.a), w.Clone(eq.q), w.Mat(n, n)
	v.loop.Shift(-centre)
	mark, sum := w.Mark(), v.residual
	total := eq.q.Norm()
	if eq.m > 0 {
		w.Mul(v.loop, -1, asIs, eq.b, asIs, k, 1)
		w.Congruence(sum, 1, k, eq.r, 0)
		v.stage.Add(1, sum)
		total += sum.Norm()
	}
	if eq.s.Present() {
		w.Mul(sum, 2, asIs, eq.s, asIs, k, 0)
		sum.Symmetrize()
		v.stage.Add(-1, sum)
		total += sum.Norm()
	}

	xe := x
	if eq.e.Present() {
		xe = w.Product(asIs, x, asIs, eq.e)
	}
	switch {
	case eq.continuous:
		w.Mul(sum, 2, trans, v.loop, asIs, xe, 0)
		total += sum.Norm()
		sum.Symmetrize()
	case centre != 0:
		w.Mul(sum, 1, asIs, x, asIs, v.loop, 0)
		spare := w.Clone(sum)
		spare.Add(centre, x)
		w.MulSym(sum, 1, trans, v.loop, asIs, spare, centre)
		spare.Copy(sum)
		spare.Add(1, x)
		total += spare.Norm() + x.Norm()
		v.loop.Shift(centre)
	default:
		y := x
		if eq.e.Present() {
			y = w.Product(trans, eq.e, asIs, xe)
			y.Symmetrize()
		}
		w.Congruence(sum, 1, v.loop, x, 0)
		total += sum.Norm() + y.Norm()
		sum.Add(-1, y)
	}
	sum.Add(1, v.stage)
	if eq.e.Present() {
		v.loop.Copy(eq.divideByERefined(eq.preciseLoop(dense.Exact(k), 2), rootEps).Hi)
	}
	w.Release(mark)

	v.relative = sum.Norm()
	if v.relative != 0 {
		v.relative /= total
	}
}

// evaluatedTerms returns the sizes of the terms that evaluate sums, in scratch memory or
// c.sizes.terms itself. About a centre they are XD and its transpose, DᵀXD and W. If DᵀXD has
// the sizes d, the first two are within those of θX + d/θ for any θ > 0.
func (c *candidate) evaluatedTerms() []float64 {
	eq, s, centre := c.eq, &c.sizes, c.eq.centre()
	if centre == 0 {
		return s.terms
	}
	d, meanSquare := eq.w.Floats(eq.n), 0.0
	for i, x := range s.x {
		// The terms hold X, W and AcᵀXAc. The floor is the rounding of this difference.
		d[i] = max(0, s.terms[i]-s.stage[i]-2*centre*eq.a.At(i, i)*x) + 4*eps*s.terms[i]
		if x > 0 {
			meanSquare += d[i] / x / float64(eq.n)
		}
	}
	theta := min(max(math.Sqrt(meanSquare), rootEps), 1)
	for i, x := range s.x {
		d[i] += theta*x + d[i]/theta + s.stage[i]
	}
	return d
}

// preciseLoop returns Ac in the given number of words.
func (eq *equation) preciseLoop(k dense.Double, words int) precise {
	if eq.m == 0 {
		return exact(eq.a)
	}
	loop, b, gain := accumulator(eq.w, words, eq.n, eq.n, eq.a), exact(eq.b), precise{Double: k}
	loop.addProduct(eq.w, -1, asIs, &b, &gain)
	return loop
}

// preciseResidual evaluates two things in the given number of words: the
// residual W − L(X), which it rounds once, and the residual of the gain's equation,
//
//	BᵀXAc + Sᵀ − RK    or    BᵀXE + Sᵀ − RK.
func (eq *equation) preciseResidual(x, loop *precise, k dense.Double, words int) (residual dense.Mat, gainResidual dense.Double) {
	w, n, m, gain := eq.w, eq.n, eq.m, precise{Double: k}
	residual = w.Clone(eq.q)
	g := accumulator(w, words, m, n, dense.Mat{})
	defer w.Release(w.Mark())
	sum := extend(w, words, residual)
	if m > 0 {
		r := exact(eq.r)
		g.addProduct(w, -1, asIs, &r, &gain)
		if eq.s.Present() {
			s, st := exact(eq.s), exact(w.CloneT(eq.s))
			g.add(1, &st)
			sum.addProduct(w, -1, asIs, &s, &gain)
		}
		sum.addProduct(w, -1, trans, &gain, &g)
	}
	costate := eq.subtractOperator(&sum, x, loop, eq.e, words)
	if m > 0 {
		b := exact(eq.b)
		g.addProduct(w, 1, trans, &b, &costate)
	}
	return residual, g.Double
}

// subtractOperator subtracts L(x) from sum, for a descriptor that may be absent.
// It returns XAc, or in continuous time XE, in scratch memory.
func (eq *equation) subtractOperator(sum, x, loop *precise, descriptor dense.Mat, words int) precise {
	w, n, xe, e := eq.w, eq.n, *x, exact(descriptor)
	if descriptor.Present() {
		xe = accumulator(w, words, n, n, dense.Mat{})
		xe.addProduct(w, 1, asIs, x, &e)
	}
	product := accumulator(w, words, n, n, dense.Mat{})
	if eq.continuous {
		product.addProduct(w, 1, trans, loop, &xe)
		sum.add(1, &product)
		product.transpose()
		sum.add(1, &product)
		sum.Hi.Mirror()
		return xe
	}
	product.addProduct(w, 1, asIs, x, loop)
	if descriptor.Present() {
		sum.addProduct(w, -1, trans, &e, &xe)
	} else {
		sum.add(-1, x)
	}
	if words == 2 {
		w.AddProductSym(sum.Double, 1, trans, loop.Double, product.Double)
	} else {
		sum.addProduct(w, 1, trans, loop, &product)
		sum.Hi.Mirror()
	}
	return product
}
