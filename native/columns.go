//go:build cgo && !purego

package native

// These are thin column-major calls, for what netlib does not bind or would
// copy and transpose on every call. Each dense.Mat here is read by columns: it
// stands for its own transpose.

/*
#include <stddef.h>
#include <lapacke.h>

// LAPACKE has no wrapper for the multishift QZ. It arrived in LAPACK 3.10,
// hence the weak reference. The last arguments are Fortran's string lengths.
extern void dlaqz0_(const char *schur, const char *wantq, const char *wantz,
	const int *n, const int *ilo, const int *ihi, double *a, const int *lda, double *b, const int *ldb,
	double *re, double *im, double *beta, double *q, const int *ldq, double *z, const int *ldz,
	double *work, const int *lwork, const int *depth, int *info, size_t, size_t, size_t) __attribute__((weak));

static int iterate(int multishift, int n, double *a, int lda, double *b, int ldb,
		double *re, double *im, double *beta, double *z, int ldz, double *work, int lwork) {
	double q = 0;
	int one = 1, depth = 0, info = 0;
	if (!multishift || !dlaqz0_)
		return LAPACKE_dhgeqz_work(LAPACK_COL_MAJOR, 'S', 'N', 'V', n, 1, n, a, lda, b, ldb,
			re, im, beta, &q, 1, z, ldz, work, lwork);
	dlaqz0_("S", "N", "V", &n, &one, &n, a, &lda, b, &ldb, re, im, beta, &q, &one, z, &ldz,
		work, &lwork, &depth, &info, 1, 1, 1);
	return info;
}

static int reorder(const int *wanted, int n, double *a, int lda, double *b, int ldb,
		double *re, double *im, double *beta, double *z, int ldz, double *work, int lwork) {
	double unused[4];
	int count, iwork;
	return LAPACKE_dtgsen_work(LAPACK_COL_MAJOR, 0, 0, 1, wanted, n, a, lda, b, ldb, re, im, beta,
		unused, 1, z, ldz, &count, unused, unused + 1, unused + 2, work, lwork, &iwork, 1);
}
*/
import "C"

import (
	"gonum.org/v1/gonum/blas"

	"github.com/laglq/laglq/internal/dense"
)

const byColumns = C.LAPACK_COL_MAJOR

func floats(x []float64) *C.double { return (*C.double)(&x[0]) }
func ints(x []int32) *C.int        { return (*C.int)(&x[0]) }

func getrf(a dense.Mat, pivots []int32) bool {
	n := C.int(a.Rows)
	return C.LAPACKE_dgetrf_work(byColumns, n, n, floats(a.Data), C.int(a.Stride), ints(pivots)) == 0
}

func getrs(lu dense.Mat, pivots []int32, b dense.Mat) {
	C.LAPACKE_dgetrs_work(byColumns, 'N', C.int(lu.Rows), C.int(b.Rows), floats(lu.Data), C.int(lu.Stride),
		ints(pivots), floats(b.Data), C.int(b.Stride))
}

func potrf(a dense.Mat) bool {
	return C.LAPACKE_dpotrf_work(byColumns, 'L', C.int(a.Rows), floats(a.Data), C.int(a.Stride)) == 0
}

func geqrf(a dense.Mat, tau, work []float64) {
	C.LAPACKE_dgeqrf_work(byColumns, C.int(a.Cols), C.int(a.Rows), floats(a.Data), C.int(a.Stride),
		floats(tau), floats(work), C.int(len(work)))
}

func ormqr(side blas.Side, op blas.Transpose, qr dense.Mat, tau []float64, c dense.Mat, work []float64) {
	C.LAPACKE_dormqr_work(byColumns, C.char(side), C.char(op), C.int(c.Cols), C.int(c.Rows), C.int(qr.Rows),
		floats(qr.Data), C.int(qr.Stride), floats(tau), floats(c.Data), C.int(c.Stride), floats(work), C.int(len(work)))
}

// hessenbergBasis overwrites a with an orthogonal Z for which ZᵀaZ is Hessenberg.
func hessenbergBasis(a dense.Mat, tau, work []float64) {
	n, ld, size := C.int(a.Rows), C.int(a.Stride), C.int(len(work))
	C.LAPACKE_dgehrd_work(byColumns, n, 1, n, floats(a.Data), ld, floats(tau), floats(work), size)
	C.LAPACKE_dorghr_work(byColumns, n, 1, n, floats(a.Data), ld, floats(tau), floats(work), size)
}

// sized returns the workspace that a routine asks for when it is given a length of −1.
func sized(ar *dense.Arena, least int, call func(work []float64, length C.int)) []float64 {
	query := ar.Floats(1)
	query[0] = 0
	call(query, -1)
	return ar.Floats(max(int(query[0]), least))
}

func gghd3(ar *dense.Arena, p dense.Pencil) {
	defer ar.Release(ar.Mark())
	n := C.int(p.A.Rows)
	call := func(work []float64, length C.int) {
		C.LAPACKE_dgghd3_work(byColumns, 'N', 'V', n, 1, n, floats(p.A.Data), C.int(p.A.Stride), floats(p.B.Data), C.int(p.B.Stride),
			floats(work), 1, floats(p.Zt.Data), C.int(p.Zt.Stride), floats(work), length)
	}
	work := sized(ar, 1, call)
	call(work, C.int(len(work)))
}

// multishiftFrom is the order of pencil from which dlaqz0 beats dhgeqz.
const multishiftFrom = 140

func iterate(ar *dense.Arena, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	var multishift, info C.int
	if p.A.Rows >= multishiftFrom {
		multishift = 1
	}
	call := func(work []float64, length C.int) {
		info = C.iterate(multishift, C.int(p.A.Rows), floats(p.A.Data), C.int(p.A.Stride), floats(p.B.Data), C.int(p.B.Stride),
			floats(p.Re), floats(p.Im), floats(p.Beta), floats(p.Zt.Data), C.int(p.Zt.Stride), floats(work), length)
	}
	work := sized(ar, p.A.Rows, call)
	call(work, C.int(len(work)))
	return info == 0
}

func tgsen(wanted []int32, p dense.Pencil, work []float64) bool {
	return C.reorder(ints(wanted), C.int(p.A.Rows), floats(p.A.Data), C.int(p.A.Stride), floats(p.B.Data), C.int(p.B.Stride),
		floats(p.Re), floats(p.Im), floats(p.Beta), floats(p.Zt.Data), C.int(p.Zt.Stride), floats(work), C.int(len(work))) == 0
}
