//go:build cgo && !purego

package native

// The BLAS goes through gonum/netlib in every build, since OpenBLAS always has CBLAS.

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"

	"github.com/laglq/laglq/internal/dense"
)

var cblas netlib.Implementation

func operation(op dense.Op) blas.Transpose {
	if op == dense.T {
		return blas.Trans
	}
	return blas.NoTrans
}

// gemm sets c = α·op(a)·op(b) + βc.
func gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	inner := a.Cols
	if opA == dense.T {
		inner = a.Rows
	}
	cblas.Dgemm(operation(opA), operation(opB), c.Rows, c.Cols, inner, alpha, a.Data, a.Stride, b.Data, b.Stride, beta, c.Data, c.Stride)
}

// syrk sets the upper triangle of c to α·aᵀa + βc.
func syrk(alpha float64, a dense.Mat, beta float64, c dense.Mat) {
	cblas.Dsyrk(blas.Upper, blas.Trans, c.Rows, a.Rows, alpha, a.Data, a.Stride, beta, c.Data, c.Stride)
}

// trsm sets b = op(a)⁻¹b for a triangle of a. It halves a large triangle, since
// products run faster than triangular solves.
func trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	const largestUnsplit = 256 // halves of this order are too small to gain from the product
	n := a.Rows
	if n <= largestUnsplit {
		part, diagonal := blas.Upper, blas.NonUnit
		if tri == dense.UnitLower {
			part, diagonal = blas.Lower, blas.Unit
		}
		cblas.Dtrsm(blas.Left, part, operation(op), diagonal, n, b.Cols, 1, a.Data, a.Stride, b.Data, b.Stride)
		return
	}
	a1, corner, a2, b1, b2 := dense.Halve(tri, op, a, b)
	trsm(tri, op, a1, b1)
	gemm(op, dense.N, -1, corner, b1, 1, b2)
	trsm(tri, op, a2, b2)
}
