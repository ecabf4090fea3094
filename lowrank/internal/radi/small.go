package radi

import "github.com/laglq/laglq/internal/dense"

// The matrices of this file have no dimension n, and live on the heap.

func columns(m dense.Mat, from, count int) dense.Mat { return m.View(0, from, m.Rows, count) }
func rows(m dense.Mat, from, count int) dense.Mat    { return m.View(from, 0, count, m.Cols) }

func identity(n int) dense.Mat {
	m := dense.New(n, n)
	m.Shift(1)
	return m
}

func transposed(m dense.Mat) dense.Mat {
	t := dense.New(m.Cols, m.Rows)
	t.CopyT(m)
	return t
}

// stacked returns top above bottom. Either may be absent.
func stacked(top, bottom dense.Mat) dense.Mat {
	m := dense.New(top.Rows+bottom.Rows, max(top.Cols, bottom.Cols))
	rows(m, 0, top.Rows).Copy(top)
	rows(m, top.Rows, bottom.Rows).Copy(bottom)
	return m
}

// product returns the product of its arguments.
func (p *plant) product(m dense.Mat, others ...dense.Mat) dense.Mat {
	for _, next := range others {
		result := dense.New(m.Rows, next.Cols)
		p.small.Mul(result, 1, dense.N, m, dense.N, next, 0)
		m = result
	}
	return m
}

// inverseTriangle returns the inverse of an upper triangular matrix.
func (p *plant) inverseTriangle(u dense.Mat) dense.Mat {
	inverse := identity(u.Rows)
	p.small.Trsm(dense.Upper, dense.N, u, inverse)
	return inverse
}

// leftDivide returns a⁻¹b, and whether that is finite.
func (p *plant) leftDivide(a, b dense.Mat) (dense.Mat, bool) {
	defer p.small.Release(p.small.Mark())
	x := b.Clone()
	factors, regular := p.small.Factor(p.small.Clone(a))
	if regular {
		p.small.Solve(factors, dense.N, x)
	}
	return x, regular && x.Finite()
}

// qr returns the square Qᵀ and the triangle U of m = Q[U; 0]. As UᵀU = mᵀm, it
// gives a Cholesky factor without the loss of digits that forming mᵀm has.
func (p *plant) qr(m dense.Mat) (qt, u dense.Mat) {
	qt, u = identity(m.Rows), m.Clone()
	if m.Finite() {
		p.Kernels.Triangularize(&p.small.Arena, u, qt)
	}
	return qt, rows(u, 0, m.Cols)
}

// rootOfOnePlus returns the triangular U with UᵀU = I + mᵀm.
func (p *plant) rootOfOnePlus(m dense.Mat) dense.Mat {
	_, u := p.qr(stacked(m, identity(m.Cols)))
	return u
}

// realForm returns the matrix that takes [Re V, Im V] to the same form of V·(re + i·im).
func realForm(re, im dense.Mat) dense.Mat {
	r, c := re.Rows, re.Cols
	m := dense.New(2*r, 2*c)
	m.View(0, 0, r, c).Copy(re)
	m.View(r, c, r, c).Copy(re)
	m.View(0, c, r, c).Copy(im)
	m.View(r, 0, r, c).Add(-1, im)
	return m
}

// multiplier returns the matrix of the given order that multiplies by z: a real
// block if parts is 1, or a complex one, as [Re V, Im V], if it is 2.
func multiplier(z complex128, order, parts int) dense.Mat {
	re, im := dense.New(order/parts, order/parts), dense.New(order/parts, order/parts)
	re.Shift(real(z))
	if parts == 1 {
		return re
	}
	im.Shift(imag(z))
	return realForm(re, im)
}
