//go:build cgo && !purego

package native

// Two routines bypass LAPACKE in every build. netlib has no dlaqz0, and LAPACKE's
// transposed copies would add a sixth to a half to the time of a Cholesky
// factorization, as BenchmarkCholesky shows.

// #include "direct.h"
import "C"

import "github.com/laglq/laglq/internal/dense"

func floats(x []float64) *C.double  { return (*C.double)(&x[0]) }
func address(m dense.Mat) *C.double { return floats(entries(m)) }

// transpose turns square matrices between storage by rows and by columns.
func transpose(matrices ...dense.Mat) {
	for _, m := range matrices {
		m.Transpose()
	}
}

// potrf factors a = UᵀU in place, and reports whether a is positive
// definite. The lower triangle by columns is the upper triangle by rows.
func potrf(a dense.Mat) bool {
	return C.potrf(C.int(a.Rows), address(a), C.int(a.Stride)) == 0
}

// hasMultishiftQZ says whether the LAPACK that was loaded has dlaqz0.
var hasMultishiftQZ = C.has_laqz0() != 0

// laqz0 is hgeqz with several shifts in a sweep and aggressive early deflation
// (Steel, Camps, Meerbergen and Vandebril, SIAM J. Matrix Anal. Appl. 42, 2021).
func laqz0(ar *dense.Arena, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	transpose(p.A, p.B, p.Zt)
	defer transpose(p.A, p.B, p.Zt)
	n := p.A.Rows
	re, im, beta := withMargins(ar, n), withMargins(ar, n), withMargins(ar, n)
	converged := withQueriedWorkspace(ar, n, func(work []float64, length int) bool {
		return C.laqz0(C.int(n), address(p.A), C.int(p.A.Stride), address(p.B), C.int(p.B.Stride),
			floats(re), floats(im), floats(beta), address(p.Zt), C.int(p.Zt.Stride), floats(work), C.int(length)) == 0
	})
	copy(p.Re, re)
	copy(p.Im, im)
	copy(p.Beta, beta)
	return converged
}

// withMargins returns n zeros with more on either side. When dlaqz0 pairs up an
// odd number of shifts, as it can above order 500, it reads and writes two
// entries past each array of eigenvalues. The margins are generous, for other
// versions of LAPACK, and cleared, so that what it reads is always the same.
func withMargins(ar *dense.Arena, n int) []float64 {
	all := ar.Floats(3 * n)
	clear(all)
	return all[n : 2*n]
}
