package dense

import "gonum.org/v1/gonum/blas"

func (op Op) blas() blas.Transpose {
	if op == T {
		return blas.Trans
	}
	return blas.NoTrans
}

// Gemm is Kernels.Gemm on a BLAS.
func Gemm(impl blas.Float64Level3, opA, opB Op, alpha float64, a, b Mat, beta float64, c Mat) {
	inner := a.Cols
	if opA == T {
		inner = a.Rows
	}
	impl.Dgemm(opA.blas(), opB.blas(), c.Rows, c.Cols, inner, alpha, a.Data, a.Stride, b.Data, b.Stride, beta, c.Data, c.Stride)
}

// Trsm is Kernels.Trsm on a BLAS. It halves a large triangle, since matrix
// products run faster than triangular solves in both libraries.
func Trsm(impl blas.Float64Level3, tri Triangle, op Op, a, b Mat) {
	const leaf = 256
	n := a.Rows
	if n <= leaf {
		uplo, diag := blas.Upper, blas.NonUnit
		if tri == UnitLower {
			uplo, diag = blas.Lower, blas.Unit
		}
		impl.Dtrsm(blas.Left, uplo, op.blas(), diag, n, b.Cols, 1, a.Data, a.Stride, b.Data, b.Stride)
		return
	}
	h := n / 2 &^ 7
	a1, a2, corner := a.View(0, 0, h, h), a.View(h, h, n-h, n-h), a.View(0, h, h, n-h)
	if tri == UnitLower {
		corner = a.View(h, 0, n-h, h)
	}
	b1, b2 := split(b, true, h)
	if (tri == UnitLower) != (op == N) {
		a1, a2, b1, b2 = a2, a1, b2, b1
	}
	Trsm(impl, tri, op, a1, b1)
	Gemm(impl, op, N, -1, corner, b1, 1, b2)
	Trsm(impl, tri, op, a2, b2)
}
