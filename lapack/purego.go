package lapack

import (
	"math"

	"gonum.org/v1/gonum/blas"
	goblas "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack"
	golapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack/internal/qz"
)

// goKernels implements dense.Kernels on gonum, and on package qz for what gonum lacks.
type goKernels struct{}

var gonum golapack.Implementation

// The Go scheduler already keeps concurrent solves within GOMAXPROCS.
func (goKernels) Enter(int) {}
func (goKernels) Leave(int) {}

func (goKernels) Gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	dense.Gemm(goblas.Implementation{}, opA, opB, alpha, a, b, beta, c)
}

// Syrk uses products, since gonum's Dsyrk is neither blocked nor parallel.
func (k goKernels) Syrk(alpha float64, a dense.Mat, beta float64, c dense.Mat) {
	const band = 128
	for i := 0; i < c.Rows; i += band {
		rows, cols := min(band, c.Rows-i), c.Cols-i
		k.Gemm(dense.T, dense.N, alpha, a.View(0, i, a.Rows, rows), a.View(0, i, a.Rows, cols), beta, c.View(i, i, rows, cols))
	}
}

func (goKernels) Trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	dense.Trsm(goblas.Implementation{}, tri, op, a, b)
}

func (goKernels) LU(_ *dense.Arena, a dense.Mat, pivots []int) bool {
	return gonum.Dgetrf(a.Rows, a.Cols, a.Data, a.Stride, pivots)
}

func (goKernels) Cholesky(a dense.Mat) bool {
	return gonum.Dpotrf(blas.Upper, a.Rows, a.Data, a.Stride)
}

// Triangularize applies Householder reflections a row at a time, and skips the
// rows that a reflection leaves alone: Riccati pencils have many.
func (goKernels) Triangularize(ar *dense.Arena, a, c dense.Mat) {
	defer ar.Release(ar.Mark())
	vector, sums := ar.Floats(a.Rows), ar.Floats(max(a.Cols, c.Cols))
	for k := range min(a.Cols, a.Rows-1) {
		v := vector[:a.Rows-k]
		for i := range v {
			v[i] = a.At(k+i, k)
		}
		below := dense.Mat{Rows: 1, Cols: len(v) - 1, Stride: len(v) - 1, Data: v[1:]}.Norm()
		if below == 0 {
			continue
		}
		norm := math.Copysign(math.Hypot(v[0], below), v[0])
		pivot := v[0] + norm
		for i := range v {
			v[i] /= pivot
		}
		v[0] = 1
		reflect(a.View(k, k+1, len(v), a.Cols-k-1), pivot/norm, v, sums)
		reflect(c.View(k, 0, len(v), c.Cols), pivot/norm, v, sums)
		a.Set(k, k, -norm)
	}
	a.ZeroBelow(0)
}

// reflect sets m = (I − τvvᵀ)m.
func reflect(m dense.Mat, tau float64, v, sums []float64) {
	sums = sums[:m.Cols]
	clear(sums)
	for i, weight := range v[:m.Rows] {
		if weight != 0 {
			for j, x := range m.Row(i)[:len(sums)] {
				sums[j] += weight * x
			}
		}
	}
	for i, weight := range v[:m.Rows] {
		if weight != 0 {
			row := m.Row(i)[:len(sums)]
			for j, s := range sums {
				row[j] -= tau * weight * s
			}
		}
	}
}

func (goKernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	defer ar.Release(ar.Mark())
	n := a.Rows
	tau, work := ar.Floats(n-1), ar.Floats(64*n+4224)
	gonum.Dgehrd(n, 0, n-1, a.Data, a.Stride, tau, work, len(work))
	z.Copy(a)
	a.ZeroBelow(1)
	gonum.Dorghr(n, 0, n-1, z.Data, z.Stride, tau, work, len(work))
	return gonum.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1,
		a.Data, a.Stride, re, im, z.Data, z.Stride, work, len(work)) == 0
}

func (k goKernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	k.Triangularize(ar, p.B, p.A)
	return qz.Order(ar, p)
}
