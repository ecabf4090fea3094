package dense

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/kernel"
)

// Small is the order up to which a problem is too small for any blocking or library call.
const Small = 8

// Work is a backend with scratch memory, for one goroutine. Small products and
// factorizations go straight to package kernel, and never reach the backend.
type Work struct {
	Arena
	Kernels Kernels

	// Context stops long work, and Report follows it. Either may be nil.
	Context context.Context
	Report  func(stage string, step int)
}

// Err returns the context's error, once the work has been cancelled.
func (w *Work) Err() error {
	if w.Context == nil {
		return nil
	}
	return w.Context.Err()
}

// Begin reports a step, counted from 1, of some long work, and says whether to
// take it. An iteration that may not simply fails, and its caller asks Err why.
func (w *Work) Begin(stage string, step int) bool {
	if w.Report != nil && w.Err() == nil {
		w.Report(stage, step)
	}
	return w.Err() == nil
}

// direct reports whether the kernels beat a call into OpenBLAS on an m×k by k×n product.
// A single row gains nothing from packing or threads.
func direct(m, n, k int) bool {
	return (m == 1 || inCache(m, n, k)) && m*n*k <= directLimit[kernel.Active()]
}

// directLimit counts multiplications. NEON's is a cautious guess, as its solves are partly scalar.
var directLimit = [...]int{kernel.Go: Small * Small * Small, kernel.NEON: 16 * 16 * 16, kernel.AVX2: math.MaxInt, kernel.AVX512: math.MaxInt}

// Mul sets c = α·op(a)·op(b) + βc. With β = 0, c is not read.
func (w *Work) Mul(c Mat, alpha float64, opA Op, a Mat, opB Op, b Mat, beta float64) {
	w.mul(&c, alpha, opA, &a, opB, &b, beta, false)
}

// mul is Mul, for the upper triangle at least if upper.
func (w *Work) mul(c *Mat, alpha float64, opA Op, a *Mat, opB Op, b *Mat, beta float64, upper bool) {
	if !direct(c.Rows, c.Cols, depth(opA, a)) {
		if k, ok := w.Kernels.(upperKernels); ok && upper {
			k.GemmUpper(opA, opB, alpha, *a, *b, beta, *c)
		} else {
			w.Kernels.Gemm(opA, opB, alpha, *a, *b, beta, *c)
		}
		return
	}
	mark := w.Mark()
	if opB == T {
		var bt Mat
		w.take(&bt, b.Cols, b.Rows)
		kernel.CopyT(bt.raw(), b.raw())
		b = &bt
	}
	if upper {
		gemmUpper(c, alpha, opA, a, b, beta)
	} else {
		kernel.Gemm(c.raw(), alpha, a.raw(), bool(opA), b.raw(), beta)
	}
	w.Release(mark)
}

// Product returns op(a)·op(b) in scratch memory.
func (w *Work) Product(opA Op, a Mat, opB Op, b Mat) (c Mat) {
	w.take(&c, depth(!opA, &a), depth(opB, &b))
	w.mul(&c, 1, opA, &a, opB, &b, 0, false)
	return c
}

// MulSym is Mul for a result that is known to be symmetric. It skips most of
// the lower triangle, and leaves c exactly symmetric.
func (w *Work) MulSym(c Mat, alpha float64, opA Op, a Mat, opB Op, b Mat, beta float64) {
	w.mul(&c, alpha, opA, &a, opB, &b, beta, true)
	kernel.Mirror(c.raw())
}

// upperKernels are Kernels with a product that skips most of the lower triangle.
type upperKernels interface {
	GemmUpper(opA, opB Op, alpha float64, a, b Mat, beta float64, c Mat)
}

// Gram sets c = α·aᵀa + βc, exactly symmetric.
func (w *Work) Gram(c Mat, alpha float64, a Mat, beta float64) {
	w.GramUpper(c, alpha, a, beta)
	kernel.Mirror(c.raw())
}

// GramUpper is Gram for the upper triangle of c. It may overwrite the lower.
func (w *Work) GramUpper(c Mat, alpha float64, a Mat, beta float64) {
	if direct(c.Rows, c.Cols, a.Rows) {
		gemmUpper(&c, alpha, T, &a, &a, beta)
	} else {
		w.Kernels.Syrk(alpha, a, beta, c)
	}
}

// Congruence sets c = α·aᵀxa + βc for a symmetric x, which c may be.
func (w *Work) Congruence(c Mat, alpha float64, a, x Mat, beta float64) {
	mark := w.Mark()
	var xa Mat
	w.take(&xa, a.Rows, a.Cols)
	w.mul(&xa, 1, N, &x, N, &a, 0, false)
	w.mul(&c, alpha, T, &a, N, &xa, beta, true)
	kernel.Mirror(c.raw())
	w.Release(mark)
}

// Trsm sets b = op(a)⁻¹b for a triangle of a.
func (w *Work) Trsm(tri Triangle, op Op, a, b Mat) { w.trsm(tri, op, &a, &b) }

func (w *Work) trsm(tri Triangle, op Op, a, b *Mat) {
	if direct(a.Rows, a.Rows, b.Cols) {
		substitute(tri, op, a, b)
		return
	}
	w.Kernels.Trsm(tri, op, *a, *b)
}

// Cholesky overwrites the upper triangle of a with U, where a = UᵀU, and
// reports whether a is positive definite. It may overwrite the lower.
func (w *Work) Cholesky(a Mat) (definite bool) {
	if n := a.Rows; direct(n, n, n) {
		definite = alone.Cholesky(a)
	} else {
		definite = w.Kernels.Cholesky(a)
	}
	// Optimized libraries let NaN through.
	return definite && a.Trace() < math.Inf(1)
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
	w.trsm(Upper, T, &u, &b)
	w.trsm(Upper, N, &u, &b)
}

// LU is a factorization with row pivoting.
type LU struct {
	factors Mat
	pivots  []int
}

// Factor factors a in place and reports whether every pivot is nonzero.
func (w *Work) Factor(a Mat) (LU, bool) {
	lu := LU{a, w.Ints(a.Rows)}
	if n := a.Rows; direct(n, n, n) {
		return lu, alone.factorColumns(&a, 0, n, lu.pivots)
	}
	return lu, w.Kernels.LU(&w.Arena, a, lu.pivots)
}

// FactorTall is Kernels.LU for an a with more rows than columns, and any rank.
func (w *Work) FactorTall(a Mat, pivots []int) { w.blocked().factorColumns(&a, 0, a.Cols, pivots) }

// Solve sets b = op(a)⁻¹b, where lu is the factorization of a.
func (w *Work) Solve(lu LU, op Op, b Mat) {
	if op == N {
		for i, p := range lu.pivots {
			if p != i {
				kernel.SwapRows(b.raw(), i, p)
			}
		}
		if len(lu.pivots) > 1 { // a single input is common, and its L is 1
			w.trsm(UnitLower, N, &lu.factors, &b)
		}
		w.trsm(Upper, N, &lu.factors, &b)
		return
	}
	w.trsm(Upper, T, &lu.factors, &b)
	w.trsm(UnitLower, T, &lu.factors, &b)
	for i, p := range slices.Backward(lu.pivots) {
		if p != i {
			kernel.SwapRows(b.raw(), i, p)
		}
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
