//go:build cgo && !purego && !netlib && !lapacke

package native

// This file binds LAPACK by its Fortran names, for systems without LAPACKE. Its
// functions are those of netlib.go, which documents them. Fortran works by
// columns, so each transposes its matrices in place before and after the call.

// #include "fortran.h"
import "C"

import "github.com/laglq/laglq/internal/dense"

const binding = "Fortran symbols, without LAPACKE"

func ints(x []int32) *C.int { return (*C.int)(&x[0]) }

func getrf(a dense.Mat, pivots []int32) bool {
	transpose(a)
	defer transpose(a)
	return C.getrf(C.int(a.Rows), address(a), C.int(a.Stride), ints(pivots)) == 0
}

func getrs(lu dense.Mat, pivots []int32, b dense.Mat) {
	transpose(lu, b)
	defer transpose(lu, b)
	C.getrs(C.int(lu.Rows), C.int(b.Cols), address(lu), C.int(lu.Stride), ints(pivots), address(b), C.int(b.Stride))
}

func qr(ar *dense.Arena, a, c dense.Mat) {
	defer ar.Release(ar.Mark())
	at := ar.CloneT(a)
	tau, work := ar.Floats(a.Cols), workspace(ar, max(a.Rows, c.Cols))
	C.geqrf(C.int(a.Rows), C.int(a.Cols), address(at), C.int(at.Stride), floats(tau), floats(work), C.int(len(work)))
	// Read by columns, c is cᵀ, and cᵀQ is (Qᵀc)ᵀ.
	C.ormqr_right(C.int(c.Cols), C.int(c.Rows), C.int(a.Cols), address(at), C.int(at.Stride),
		floats(tau), address(c), C.int(c.Stride), floats(work), C.int(len(work)))
	a.CopyT(at)
}

func gehrd(a dense.Mat, tau, work []float64) {
	transpose(a)
	defer transpose(a)
	C.gehrd(C.int(a.Rows), address(a), C.int(a.Stride), floats(tau), floats(work), C.int(len(work)))
}

func orghr(a dense.Mat, tau, work []float64) {
	transpose(a)
	defer transpose(a)
	C.orghr(C.int(a.Rows), address(a), C.int(a.Stride), floats(tau), floats(work), C.int(len(work)))
}

func hseqr(h, z dense.Mat, re, im, work []float64) bool {
	transpose(h, z)
	defer transpose(h, z)
	return C.hseqr(C.int(h.Rows), address(h), C.int(h.Stride), floats(re), floats(im), address(z), C.int(z.Stride),
		floats(work), C.int(len(work))) == 0
}

func gghrd(_ *dense.Arena, p dense.Pencil) {
	transpose(p.A, p.B, p.Zt)
	defer transpose(p.A, p.B, p.Zt)
	C.gghrd(C.int(p.A.Rows), address(p.A), C.int(p.A.Stride), address(p.B), C.int(p.B.Stride), address(p.Zt), C.int(p.Zt.Stride))
}

func gghd3(ar *dense.Arena, p dense.Pencil) {
	transpose(p.A, p.B, p.Zt)
	defer transpose(p.A, p.B, p.Zt)
	withQueriedWorkspace(ar, 1, func(work []float64, length int) bool {
		return C.gghd3(C.int(p.A.Rows), address(p.A), C.int(p.A.Stride), address(p.B), C.int(p.B.Stride),
			address(p.Zt), C.int(p.Zt.Stride), floats(work), C.int(length)) == 0
	})
}

func hgeqz(ar *dense.Arena, job qzJob, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	transpose(p.A, p.B, p.Zt)
	defer transpose(p.A, p.B, p.Zt)
	work := ar.Floats(p.A.Rows)
	return C.hgeqz(C.char(job), C.int(p.A.Rows), address(p.A), C.int(p.A.Stride), address(p.B), C.int(p.B.Stride),
		floats(p.Re), floats(p.Im), floats(p.Beta), address(p.Zt), C.int(p.Zt.Stride), floats(work), C.int(len(work))) == 0
}

func tgsen(ar *dense.Arena, wanted []int32, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	transpose(p.A, p.B, p.Zt)
	defer transpose(p.A, p.B, p.Zt)
	work := workspace(ar, p.A.Rows)
	return C.tgsen(ints(wanted), C.int(p.A.Rows), address(p.A), C.int(p.A.Stride), address(p.B), C.int(p.B.Stride),
		floats(p.Re), floats(p.Im), floats(p.Beta), address(p.Zt), C.int(p.Zt.Stride), floats(work), C.int(len(work))) == 0
}
