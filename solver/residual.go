package solver

import "github.com/laglq/laglq/internal/dense"

// With Ac = A − BK and the stage cost W = Q + KᵀRK − SK − KᵀSᵀ, the equations are
//
//	W − L(X) = 0,    L(X) = EᵀXE − AcᵀXAc    or    L(X) = −AcᵀXE − EᵀXAc.
//
// In this form an error in K counts only to second order, and L is the
// derivative that Newton's method inverts.

// measurement is the equation at a candidate, in float64.
type measurement struct{ stage, residual dense.Mat }

// measure fills in c.loop and c.residual from c.x and c.k.
func (eq *equation) measure(c *candidate) measurement {
	w, n := eq.w, eq.n
	c.loop = w.Clone(eq.a)
	stage, sum := w.Clone(eq.q), w.Mat(n, n)
	mark := w.Mark()
	total := eq.q.Norm()
	if eq.m > 0 {
		w.Mul(c.loop, -1, asIs, eq.b, asIs, c.k, 1)
		w.MulSym(sum, 1, trans, c.k, asIs, w.Product(asIs, eq.r, asIs, c.k), 0)
		stage.Add(1, sum)
		total += sum.Norm()
	}
	if eq.s.Present() {
		w.Mul(sum, 2, asIs, eq.s, asIs, c.k, 0)
		sum.Symmetrize()
		stage.Add(-1, sum)
		total += sum.Norm()
	}

	held := c.x
	if eq.e.Present() {
		held = w.Product(asIs, c.x, asIs, eq.e)
	}
	if eq.continuous {
		w.Mul(sum, 2, trans, c.loop, asIs, held, 0)
		total += sum.Norm()
		sum.Symmetrize()
	} else {
		if eq.e.Present() {
			held = w.Product(trans, eq.e, asIs, held)
			held.Symmetrize()
		}
		w.MulSym(sum, 1, trans, c.loop, asIs, w.Product(asIs, c.x, asIs, c.loop), 0)
		total += sum.Norm() + held.Norm()
		sum.Add(-1, held)
	}
	sum.Add(1, stage)
	w.Release(mark)

	if eq.e.Present() {
		c.loop = eq.standardPrecisely(eq.preciseLoop(c.k, 2), rootEps).Hi
	}
	if c.residual = sum.Norm(); c.residual != 0 {
		c.residual /= total
	}
	return measurement{stage, sum}
}

// plainLoop returns E⁻¹Ac.
func (eq *equation) plainLoop(k dense.Mat) dense.Mat {
	loop := eq.w.Clone(eq.plainA)
	eq.w.Mul(loop, -1, asIs, eq.plainB, asIs, k, 1)
	return loop
}

// preciseLoop returns Ac in the given number of words.
func (eq *equation) preciseLoop(k dense.Mat, words int) precise {
	if eq.m == 0 {
		return exact(eq.a)
	}
	loop, b, gain := accumulator(eq.w, words, eq.n, eq.n, eq.a), exact(eq.b), exact(k)
	loop.addProduct(eq.w, -1, asIs, &b, &gain)
	return loop
}

// preciseResidual evaluates in the given number of words, and rounds once: the
// residual, and the slope RK − Sᵀ − BᵀXAc or RK − Sᵀ − BᵀXE, which is zero at the right K.
func (eq *equation) preciseResidual(x, loop *precise, k dense.Mat, words int) (residual, slope dense.Mat) {
	w, n, m, gain := eq.w, eq.n, eq.m, exact(k)
	residual, slope = w.Clone(eq.q), w.Zeros(m, n)
	defer w.Release(w.Mark())
	sum, gradient := extend(w, words, residual), extend(w, words, slope)
	if m > 0 {
		r := exact(eq.r)
		gradient.addProduct(w, 1, asIs, &r, &gain)
		if eq.s.Present() {
			s, st := exact(eq.s), exact(w.CloneT(eq.s))
			gradient.add(-1, &st)
			sum.addProduct(w, -1, asIs, &s, &gain)
		}
		sum.addProduct(w, 1, trans, &gain, &gradient)
	}
	if costate := eq.subtractOperator(&sum, x, loop, eq.e, words); m > 0 {
		b := exact(eq.b)
		gradient.addProduct(w, -1, trans, &b, &costate)
	}
	return residual, slope
}

// subtractOperator subtracts L(x) from sum, for a descriptor that may be absent.
// It returns XAc, or in continuous time XE, in scratch memory.
func (eq *equation) subtractOperator(sum, x, loop *precise, descriptor dense.Mat, words int) precise {
	w, n, held, e := eq.w, eq.n, *x, exact(descriptor)
	if descriptor.Present() {
		held = accumulator(w, words, n, n, dense.Mat{})
		held.addProduct(w, 1, asIs, x, &e)
	}
	product := accumulator(w, words, n, n, dense.Mat{})
	if eq.continuous {
		product.addProduct(w, 1, trans, loop, &held)
		sum.add(1, &product)
		product.transpose()
		sum.add(1, &product)
		sum.Hi.Mirror()
		return held
	}
	if product.addProduct(w, 1, asIs, x, loop); descriptor.Present() {
		sum.addProduct(w, -1, trans, &e, &held)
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
