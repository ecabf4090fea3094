//go:build cgo && !purego

package native

// LAPACK works by columns, so each dense.Mat here stands for its own transpose.

// #include "routines.h"
import "C"

import (
	"gonum.org/v1/gonum/blas"

	"github.com/laglq/laglq/internal/dense"
)

func floats(x []float64) *C.double { return (*C.double)(&x[0]) }
func ints(x []int32) *C.int        { return (*C.int)(&x[0]) }

// entries returns the address of m, having checked that C will stay within it.
func entries(m dense.Mat) *C.double {
	return floats(m.Data[:(m.Rows-1)*m.Stride+m.Cols])
}

func getrf(a dense.Mat, pivots []int32) bool {
	return C.getrf(C.int(a.Rows), entries(a), C.int(a.Stride), ints(pivots)) == 0
}

func getrs(lu dense.Mat, pivots []int32, b dense.Mat) {
	C.getrs(C.int(lu.Rows), C.int(b.Rows), entries(lu), C.int(lu.Stride), ints(pivots), entries(b), C.int(b.Stride))
}

func potrf(a dense.Mat) bool { return C.potrf(C.int(a.Rows), entries(a), C.int(a.Stride)) == 0 }

func geqrf(a dense.Mat, tau, work []float64) {
	C.geqrf(C.int(a.Cols), C.int(a.Rows), entries(a), C.int(a.Stride), floats(tau), floats(work), C.int(len(work)))
}

func ormqr(side blas.Side, op blas.Transpose, qr dense.Mat, tau []float64, c dense.Mat, work []float64) {
	C.ormqr(C.char(side), C.char(op), C.int(c.Cols), C.int(c.Rows), C.int(qr.Rows), entries(qr), C.int(qr.Stride),
		floats(tau), entries(c), C.int(c.Stride), floats(work), C.int(len(work)))
}

// hessenberg stores in z an orthogonal Z for which ZᵀaZ is Hessenberg. Unless z
// is a itself, that form is left on and above the subdiagonal of a.
func hessenberg(a, z dense.Mat, tau, work []float64) {
	n, size := C.int(a.Rows), C.int(len(work))
	C.gehrd(n, entries(a), C.int(a.Stride), floats(tau), floats(work), size)
	z.Copy(a)
	C.orghr(n, entries(z), C.int(z.Stride), floats(tau), floats(work), size)
}

func hseqr(h, z dense.Mat, re, im, work []float64) bool {
	return C.hseqr(C.int(h.Rows), entries(h), C.int(h.Stride), floats(re), floats(im), entries(z), C.int(z.Stride),
		floats(work), C.int(len(work))) == 0
}

// clearBelow is ZeroBelow by columns.
func clearBelow(a dense.Mat, k int) {
	for j := range a.Rows - k {
		clear(a.Row(j)[j+k+1:])
	}
}

// scratch returns a workspace with which the blocked routines run at full
// block size on a matrix of order n, which spares a query before each.
func scratch(ar *dense.Arena, n int) []float64 { return ar.Floats(64*n + 4224) }

// sized returns the workspace that a routine asks for when it is given a length of −1.
func sized(ar *dense.Arena, least int, call func(work []float64, length int)) []float64 {
	query := ar.Floats(1)
	query[0] = 0
	call(query, -1)
	return ar.Floats(max(int(query[0]), least))
}

func gghrd(p dense.Pencil) {
	C.gghrd(C.int(p.A.Rows), entries(p.A), C.int(p.A.Stride), entries(p.B), C.int(p.B.Stride), entries(p.Zt), C.int(p.Zt.Stride))
}

func gghd3(p dense.Pencil, work []float64, length int) {
	C.gghd3(C.int(p.A.Rows), entries(p.A), C.int(p.A.Stride), entries(p.B), C.int(p.B.Stride), entries(p.Zt), C.int(p.Zt.Stride),
		floats(work), C.int(length))
}

// iteration chooses among LAPACK's QZ iterations. Each gives Z and the eigenvalues.
type iteration struct {
	multishift C.int
	job        C.char
}

var (
	classical  = iteration{0, 'S'} // dhgeqz
	basisOnly  = iteration{0, 'E'} // dhgeqz, a fifth faster for not finishing the Schur form
	multishift = iteration{1, 'S'} // dlaqz0
)

func (i iteration) call(p dense.Pencil, work []float64, length int) bool {
	return C.iterate(i.multishift, i.job, C.int(p.A.Rows), entries(p.A), C.int(p.A.Stride), entries(p.B), C.int(p.B.Stride),
		floats(p.Re), floats(p.Im), floats(p.Beta), entries(p.Zt), C.int(p.Zt.Stride), floats(work), C.int(length)) == 0
}

func tgsen(wanted []int32, p dense.Pencil, work []float64) bool {
	return C.tgsen(ints(wanted), C.int(p.A.Rows), entries(p.A), C.int(p.A.Stride), entries(p.B), C.int(p.B.Stride),
		floats(p.Re), floats(p.Im), floats(p.Beta), entries(p.Zt), C.int(p.Zt.Stride), floats(work), C.int(len(work))) == 0
}
