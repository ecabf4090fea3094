package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Work is a backend with scratch memory, for one goroutine. Small products and
// factorizations run in plain loops and never reach the backend.
type Work struct {
	Arena
	Kernels Kernels
}

// Mul sets c = α·op(a)·op(b) + βc. With β = 0, c is not read.
func (w *Work) Mul(c Mat, alpha float64, opA Op, a Mat, opB Op, b Mat, beta float64) {
	if max(a.Rows, a.Cols, b.Rows, b.Cols) <= 2*Small && c.Rows*c.Cols <= Small*Small {
		smallGemm(opA, opB, alpha, &a, &b, beta, &c)
		return
	}
	w.Kernels.Gemm(opA, opB, alpha, a, b, beta, c)
}

// Product returns op(a)·op(b) in scratch memory.
func (w *Work) Product(opA Op, a Mat, opB Op, b Mat) Mat {
	rows, cols := a.Rows, b.Cols
	if opA == T {
		rows = a.Cols
	}
	if opB == T {
		cols = b.Rows
	}
	c := w.Mat(rows, cols)
	w.Mul(c, 1, opA, a, opB, b, 0)
	return c
}

// MulSym is Mul for a result that is known to be symmetric. It skips most of
// the lower triangle, and leaves c exactly symmetric.
func (w *Work) MulSym(c Mat, alpha float64, opA Op, a Mat, opB Op, b Mat, beta float64) {
	if c.Rows <= symmetricLeaf {
		w.Mul(c, alpha, opA, a, opB, b, beta)
	} else {
		w.mulUpper(c, alpha, opA, a, opB, b, beta)
	}
	c.Mirror()
}

// symmetricLeaf is the order below which one full product beats three smaller ones.
const symmetricLeaf = 144

func (w *Work) mulUpper(c Mat, alpha float64, opA Op, a Mat, opB Op, b Mat, beta float64) {
	n := c.Rows
	if n <= symmetricLeaf {
		w.Mul(c, alpha, opA, a, opB, b, beta)
		return
	}
	h := n / 2 &^ 7
	a1, a2 := split(a, opA == N, h)
	b1, b2 := split(b, opB == T, h)
	w.mulUpper(c.View(0, 0, h, h), alpha, opA, a1, opB, b1, beta)
	w.Mul(c.View(0, h, h, n-h), alpha, opA, a1, opB, b2, beta)
	w.mulUpper(c.View(h, h, n-h, n-h), alpha, opA, a2, opB, b2, beta)
}

func split(m Mat, byRows bool, at int) (first, second Mat) {
	if byRows {
		return m.View(0, 0, at, m.Cols), m.View(at, 0, m.Rows-at, m.Cols)
	}
	return m.View(0, 0, m.Rows, at), m.View(0, at, m.Rows, m.Cols-at)
}

// Gram sets c = α·aᵀa + βc, exactly symmetric.
func (w *Work) Gram(c Mat, alpha float64, a Mat, beta float64) {
	if max(a.Rows, a.Cols) <= 2*Small {
		w.Mul(c, alpha, T, a, N, a, beta)
	} else {
		w.Kernels.Syrk(alpha, a, beta, c)
	}
	c.Mirror()
}

// Congruence sets c = α·aᵀxa + βc for a symmetric x, which c may be.
func (w *Work) Congruence(c Mat, alpha float64, a, x Mat, beta float64) {
	mark := w.Mark()
	w.MulSym(c, alpha, T, a, N, w.Product(N, x, N, a), beta)
	w.Release(mark)
}

// Trsm sets b = op(a)⁻¹b for a triangle of a.
func (w *Work) Trsm(tri Triangle, op Op, a, b Mat) {
	if a.Rows <= Small && b.Cols <= 2*Small {
		smallTrsm(tri, op, &a, &b)
		return
	}
	w.Kernels.Trsm(tri, op, a, b)
}

// Cholesky overwrites the upper triangle of a with U, where a = UᵀU, and
// reports whether a is positive definite.
func (w *Work) Cholesky(a Mat) bool {
	if a.Rows <= Small {
		return smallCholesky(&a) && a.Trace() < math.Inf(1)
	}
	// Optimized libraries let NaN through.
	return w.Kernels.Cholesky(a) && a.Trace() < math.Inf(1)
}

// Root returns the triangular U with a = UᵀU on the heap, and reports whether
// a is positive definite.
func (w *Work) Root(a Mat) (Mat, bool) {
	u := a.Clone()
	ok := w.Cholesky(u)
	u.ZeroBelow(0)
	return u, ok
}

// SolveCholesky sets b = (uᵀu)⁻¹b.
func (w *Work) SolveCholesky(u, b Mat) {
	w.Trsm(Upper, T, u, b)
	w.Trsm(Upper, N, u, b)
}

// LU is a factorization with row pivoting.
type LU struct {
	factors Mat
	pivots  []int
}

// Factor factors a in place and reports whether every pivot is nonzero.
func (w *Work) Factor(a Mat) (LU, bool) {
	lu := LU{a, w.Ints(a.Rows)}
	if a.Rows <= Small {
		return lu, smallLU(&a, lu.pivots)
	}
	return lu, w.Kernels.LU(&w.Arena, a, lu.pivots)
}

// Solve sets b = op(a)⁻¹b, where lu is the factorization of a.
func (w *Work) Solve(lu LU, op Op, b Mat) {
	if op == N {
		for i, p := range lu.pivots {
			b.swapRows(i, p)
		}
		w.Trsm(UnitLower, N, lu.factors, b)
		w.Trsm(Upper, N, lu.factors, b)
		return
	}
	w.Trsm(Upper, T, lu.factors, b)
	w.Trsm(UnitLower, T, lu.factors, b)
	for i := len(lu.pivots) - 1; i >= 0; i-- {
		b.swapRows(i, lu.pivots[i])
	}
}

// Inverse returns a⁻¹ in scratch memory, where lu is the factorization of a.
func (w *Work) Inverse(lu LU) Mat {
	inverse := w.Mat(len(lu.pivots), len(lu.pivots))
	inverse.Identity()
	w.Solve(lu, N, inverse)
	return inverse
}

// Schur is a real Schur decomposition ZTZᵀ with its eigenvalues Re + i·Im.
type Schur struct {
	T, Z   Mat
	Re, Im []float64
}

// Schur decomposes a copy of a in scratch memory. It fails if a is not finite.
// For a symmetric a, the columns of Z are the eigenvectors.
func (w *Work) Schur(a Mat) (Schur, bool) {
	n := a.Rows
	s := Schur{w.Clone(a), w.Mat(n, n), w.Floats(n), w.Floats(n)}
	if !a.Finite() {
		return s, false
	}
	// The QR iteration expects entries far from overflow and underflow.
	_, e := math.Frexp(a.MaxAbs())
	scale := math.Ldexp(1, min(max(e, -1000), 1000))
	s.T.Scale(1 / scale)
	ok := w.Kernels.Schur(&w.Arena, s.T, s.Z, s.Re, s.Im)
	s.T.Scale(scale)
	for i := range n {
		s.Re[i] *= scale
		s.Im[i] *= scale
	}
	return s, ok
}

// Top returns the largest eigenvalue of the symmetric a, and its eigenvector
// as a column in scratch memory.
func (w *Work) Top(a Mat) (value float64, vector Mat, ok bool) {
	s, ok := w.Schur(a)
	if !ok {
		return 0, Mat{}, false
	}
	i := floats.MaxIdx(s.Re)
	return s.Re[i], s.Z.View(0, i, a.Rows, 1), true
}

// Radius returns the largest modulus of an eigenvalue.
func (s Schur) Radius() (radius float64) {
	for i, re := range s.Re {
		radius = max(radius, math.Hypot(re, s.Im[i]))
	}
	return radius
}
