//go:build slicot

package peer

/*
#include <stddef.h>

extern void sb04md_(int *n, int *m, double *a, int *lda, double *b, int *ldb, double *c, int *ldc,
	double *z, int *ldz, int *iwork, double *work, int *lwork, int *info);
extern void sb04qd_(int *n, int *m, double *a, int *lda, double *b, int *ldb, double *c, int *ldc,
	double *z, int *ldz, int *iwork, double *work, int *lwork, int *info);
extern void sb03od_(const char *domain, const char *factored, const char *transposed, int *n, int *m, double *a, int *lda,
	double *q, int *ldq, double *b, int *ldb, double *scale, double *re, double *im, double *work, int *lwork, int *info,
	size_t, size_t, size_t);

static int sylvester(int discrete, int n, int m, double *a, double *b, double *c, int *iwork, double *work, int lwork) {
	int info = 0, rest = lwork - m * m;
	(discrete ? sb04qd_ : sb04md_)(&n, &m, a, &n, b, &m, c, &n, work, &m, iwork, work + m * m, &rest, &info);
	return info;
}

static int factor(int discrete, int n, int m, double *a, double *b, double *scale, double *work, int lwork) {
	int info = 0, rest = lwork - n * n - 2 * n;
	double *re = work + n * n;
	sb03od_(discrete ? "D" : "C", "N", "T", &n, &m, a, &n, work, &n, b, &n, scale, re, re + n, re + 2 * n, &rest, &info, 1, 1, 1);
	return info;
}
*/
import "C"

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

func pointer(v []float64) *C.double { return (*C.double)(&v[0]) }

func cBool(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

func slicotError(info C.int) error {
	if info != 0 {
		return fmt.Errorf("SLICOT returned INFO = %d", info)
	}
	return nil
}

// SLICOTSylvester solves AX + XB = C by SB04MD, or X + AXB = C by SB04QD.
func SLICOTSylvester(a, b, c mat.Matrix, discrete bool) (mat.Matrix, error) {
	n, m := c.Dims()
	x, work, iwork := values(c.T(), m, n), make([]float64, 4*(n+m+4)*(n+m+4)), make([]C.int, 4*n)
	info := C.sylvester(cBool(discrete), C.int(n), C.int(m), pointer(values(a.T(), n, n)), pointer(values(b.T(), m, m)), pointer(x),
		&iwork[0], pointer(work), C.int(len(work)))
	return mat.NewDense(m, n, x).T(), slicotError(info)
}

// SLICOTGramianFactor returns the upper triangular U of SB03OD, for which UUᵀ is the Gramian of (A, B).
func SLICOTGramianFactor(a, b mat.Matrix, discrete bool) (mat.Matrix, error) {
	n, m := b.Dims()
	u, work, scale := values(b.T(), max(n, m), n), make([]float64, 4*(n+m+4)*(n+m+4)), []float64{0}
	info := C.factor(cBool(discrete), C.int(n), C.int(m), pointer(values(a.T(), n, n)), pointer(u), pointer(scale), pointer(work), C.int(len(work)))
	var scaled mat.Dense
	scaled.Scale(1/scale[0], mat.NewTriDense(n, mat.Lower, u[:n*n]).T())
	return &scaled, slicotError(info)
}
