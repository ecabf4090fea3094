//go:build slicot

package peer

/*
#cgo pkg-config: openblas
#cgo LDFLAGS: -lslicot
#include <stddef.h>

extern void sb02od_(const char *, const char *, const char *, const char *, const char *, const char *,
	int *n, int *m, int *p, double *a, int *lda, double *b, int *ldb, double *q, int *ldq, double *r, int *ldr,
	double *l, int *ldl, double *rcond, double *x, int *ldx, double *re, double *im, double *beta,
	double *s, int *lds, double *t, int *ldt, double *u, int *ldu, double *tol,
	int *iwork, double *work, int *lwork, int *bwork, int *info, size_t, size_t, size_t, size_t, size_t, size_t);

static int solve(int n, int m, int cross, double *a, double *b, double *q, double *r, double *l, double *x,
		double *eigenvalues, double *s, double *t, double *u, int *iwork, double *work, int lwork) {
	int order = 2 * n + m, twice = 2 * n, outputs = 0, info = 0;
	double rcond = 0, tol = 0;
	sb02od_("D", "B", "N", "U", cross ? "N" : "Z", "S", &n, &m, &outputs, a, &n, b, &n, q, &n, r, &m, l, &n, &rcond, x, &n,
		eigenvalues, eigenvalues + twice, eigenvalues + 2 * twice, s, &order, t, &order, u, &twice, &tol,
		iwork, work, &lwork, iwork + order, &info, 1, 1, 1, 1, 1, 1);
	return info;
}
*/
import "C"

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

var linked = []Peer{{"slicot", sb02od}}

// sb02od gives the routine column-major data and an ample workspace, both prepared outside the timing.
func sb02od(p solver.Problem) (*mat.Dense, time.Duration, error) {
	n, m := p.B.Dims()
	order, cross := 2*n+m, C.int(0)
	l := make([]float64, n*m)
	if p.S != nil {
		l, cross = values(p.S.T(), m, n), 1
	}
	a, b, q, r := values(p.A.T(), n, n), values(p.B.T(), m, n), values(p.Q, n, n), values(p.R, m, m)
	x, eigenvalues, work := make([]float64, n*n), make([]float64, 6*n), make([]float64, 128*order+8192)
	s, t, u := make([]float64, order*order), make([]float64, order*order), make([]float64, 4*n*n)
	iwork := make([]C.int, 2*order)
	at := func(v []float64) *C.double { return (*C.double)(&v[0]) }

	start, repeats := time.Now(), time.Duration(0)
	for ; repeats == 0 || time.Since(start) < minTime; repeats++ {
		info := C.solve(C.int(n), C.int(m), cross, at(a), at(b), at(q), at(r), at(l), at(x),
			at(eigenvalues), at(s), at(t), at(u), &iwork[0], at(work), C.int(len(work)))
		if info != 0 {
			return nil, 0, fmt.Errorf("SB02OD returned INFO = %d", info)
		}
	}
	return mat.NewDense(n, n, x), time.Since(start) / repeats, nil
}
