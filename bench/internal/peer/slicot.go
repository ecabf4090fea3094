//go:build slicot

package peer

/*
#cgo !nopkgconfig pkg-config: openblas
#cgo LDFLAGS: -lslicot
#include <string.h>

typedef const char *flag;

extern void sb02od_(flag, flag, flag, flag, flag, flag,
	int *n, int *m, int *p, double *a, int *lda, double *b, int *ldb, double *q, int *ldq, double *r, int *ldr,
	double *l, int *ldl, double *rcond, double *x, int *ldx, double *re, double *im, double *beta,
	double *s, int *lds, double *t, int *ldt, double *u, int *ldu, double *tol,
	int *iwork, double *work, int *lwork, int *bwork, int *info, size_t, size_t, size_t, size_t, size_t, size_t);

extern void sb02mt_(flag, flag, flag, flag, int *n, int *m, double *a, int *lda, double *b, int *ldb,
	double *q, int *ldq, double *r, int *ldr, double *l, int *ldl, int *pivots, int *factored, double *g, int *ldg,
	int *iwork, double *work, int *lwork, int *info, size_t, size_t, size_t, size_t);

extern void sb02md_(flag, flag, flag, flag, flag, int *n, double *a, int *lda, double *g, int *ldg, double *q, int *ldq,
	double *rcond, double *re, double *im, double *s, int *lds, double *u, int *ldu,
	int *iwork, double *work, int *lwork, int *bwork, int *info, size_t, size_t, size_t, size_t, size_t);

// take returns the next count values of a workspace, and fills them if from is given.
static double *take(double **space, size_t count, const double *from) {
	double *start = *space;
	*space += count;
	return from ? memcpy(start, from, count * sizeof *start) : start;
}

static int by_qz(int repeats, char domain, int cross, int n, int m, double *a, double *b, double *q, double *r, double *l,
		double *x, double *space, int *iwork, double *work, int lwork) {
	int order = 2 * n + m, twice = 2 * n, outputs = 0, info = 0;
	double rcond = 0, tol = 0, *e = take(&space, 3 * twice, NULL);
	double *s = take(&space, (size_t)order * order, NULL), *t = take(&space, (size_t)order * order, NULL);
	while (repeats-- && !info)
		sb02od_(&domain, "B", "N", "U", cross ? "N" : "Z", "S", &n, &m, &outputs, a, &n, b, &n, q, &n, r, &m, l, &n, &rcond, x, &n,
			e, e + twice, e + 2 * twice, s, &order, t, &order, space, &twice, &tol,
			iwork, work, &lwork, iwork + order, &info, 1, 1, 1, 1, 1, 1);
	return info;
}

// SB02MT forms G = BR⁻¹Bᵀ for SB02MD. Both overwrite their arguments, hence the copies.
static int by_schur(int repeats, char domain, int cross, int n, int m, double *a0, double *b0, double *q, double *r0, double *l0,
		double *x, double *start, int *iwork, double *work, int lwork) {
	int twice = 2 * n, factored = 0, info = 0;
	size_t square = (size_t)n * n;
	while (repeats-- && !info) {
		double rcond = 0, *space = start, *a = take(&space, square, a0), *b = take(&space, n * m, b0), *r = take(&space, m * m, r0);
		double *l = take(&space, n * m, cross ? l0 : NULL), *g = take(&space, square, NULL);
		double *e = take(&space, 2 * twice, NULL), *s = take(&space, 4 * square, NULL);
		memcpy(x, q, square * sizeof *x);
		sb02mt_("G", cross ? "N" : "Z", "N", "U", &n, &m, a, &n, b, &n, x, &n, r, &m, l, &n, iwork + m, &factored, g, &n,
			iwork, work, &lwork, &info, 1, 1, 1, 1);
		if (!info)
			sb02md_(&domain, "D", "U", "N", domain == 'D' ? "U" : "S", &n, a, &n, g, &n, x, &n, &rcond, e, e + twice,
				s, &twice, space, &twice, iwork, work, &lwork, iwork + twice, &info, 1, 1, 1, 1, 1);
	}
	return info;
}

static int solve(int schur, int repeats, char domain, int cross, int n, int m, double *a, double *b, double *q, double *r,
		double *l, double *x, double *space, int *iwork, double *work, int lwork) {
	return (schur ? by_schur : by_qz)(repeats, domain, cross, n, m, a, b, q, r, l, x, space, iwork, work, lwork);
}
*/
import "C"

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

func init() {
	const qz, schur = 0, 1
	general = append(general, Peer{"slicot", "sb02od", slicot(qz, 'D'), slicot(qz, 'C')})
	special = append(special, Peer{"slicot", "sb02md", slicot(schur, 'D'), slicot(schur, 'C')})
}

// slicot gives a routine its data and an ample workspace, both prepared outside the timing.
func slicot(routine C.int, domain C.char) Func {
	return func(p solver.Problem) (*mat.Dense, time.Duration, error) {
		c, cross := byColumns(p), C.int(0)
		if p.S != nil {
			cross = 1
		}
		order := 2*c.n + c.m
		space, work, iwork := make([]float64, 3*order*(order+1)), make([]float64, 128*order+8192), make([]C.int, 2*order)
		at := func(v []float64) *C.double { return (*C.double)(&v[0]) }
		return c.timed(func(repeats int) error {
			info := C.solve(routine, C.int(repeats), domain, cross, C.int(c.n), C.int(c.m), at(c.a), at(c.b), at(c.q), at(c.r), at(c.s),
				at(c.x), at(space), &iwork[0], at(work), C.int(len(work)))
			if info != 0 {
				return fmt.Errorf("SLICOT returned INFO = %d", info)
			}
			return nil
		})
	}
}
