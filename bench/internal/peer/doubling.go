//go:build cgo && !purego

package peer

/*
#cgo CFLAGS: -O2
#cgo !nopkgconfig pkg-config: openblas
#include <string.h>

void dgemm_(const char *, const char *, int *, int *, int *, double *, double *, int *, double *, int *, double *, double *, int *,
	size_t, size_t);
void dgesv_(int *, int *, double *, int *, int *, double *, int *, int *);

// multiply sets the n×n matrix c = op(a)·op(b) + βc, where the inner dimension is k.
static void multiply(const char *ops, int n, int k, double *a, double *b, double beta, double *c) {
	double one = 1;
	int lda = ops[0] == 'N' ? n : k, ldb = ops[1] == 'N' ? k : n;
	dgemm_(ops, ops + 1, &n, &n, &k, &one, a, &lda, b, &ldb, &beta, c, &n, 1, 1);
}

// solve overwrites b with a⁻¹b, destroys a, and returns 0 if a is singular.
static int solve(int n, int columns, double *a, double *b, int *pivots) {
	int info;
	dgesv_(&n, &columns, a, &n, pivots, b, &n, &info);
	return info == 0;
}

// doubling leaves X in h, and returns whether it converged. space holds six squares of order max(n, m).
static int doubling(int n, int m, double *a0, double *b, double *q, double *r, double *h, double *space, int *pivots) {
	size_t count = (size_t)n * n, bytes = count * sizeof *h, room = n > m ? count : (size_t)m * m;
	double *a = space, *g = a + count, *wa = g + count, *wg = wa + count, *w = wg + room, *temp = w + room;

	memcpy(w, r, (size_t)m * m * sizeof *r);
	for (int i = 0; i < n; i++)
		for (int j = 0; j < m; j++)
			temp[j + (size_t)i * m] = b[i + (size_t)j * n];
	if (!solve(m, n, w, temp, pivots))
		return 0;
	multiply("NN", n, m, b, temp, 0, g);
	memcpy(a, a0, bytes);
	memcpy(h, q, bytes);

	for (int step = 0; step < 100; step++) {
		multiply("NN", n, n, g, h, 0, w);
		for (int i = 0; i < n; i++)
			w[(size_t)i * (n + 1)] += 1;
		memcpy(wa, a, 2 * bytes); // and g into wg
		if (!solve(n, 2 * n, w, wa, pivots))
			return 0;

		multiply("NN", n, n, h, wa, 0, temp);
		multiply("TN", n, n, a, temp, 0, w);
		double change = 0, size = 0;
		for (size_t i = 0; i < count; i++) {
			h[i] += w[i];
			change += w[i] * w[i];
			size += h[i] * h[i];
		}
		if (change <= 1e-20 * size) // both are squares
			return 1;

		multiply("NN", n, n, a, wg, 0, temp);
		multiply("NT", n, n, temp, a, 1, g);
		multiply("NN", n, n, a, wa, 0, temp);
		memcpy(a, temp, bytes);
	}
	return 0;
}

static int repeat_doubling(int repeats, int n, int m, double *a, double *b, double *q, double *r, double *x, double *space, int *pivots) {
	while (repeats--)
		if (!doubling(n, m, a, b, q, r, x, space, pivots))
			return 0;
	return 1;
}
*/
import "C"

import (
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

func init() { special = append(special, Peer{Name: "blas", Method: "doubling", Solve: blasDoubling}) }

// blasDoubling is the structured doubling algorithm as QuantEcon and others run it,
// on all of OpenBLAS's threads, with no balancing and no check of the answer. From
// G = BR⁻¹Bᵀ and H = Q, and with W = I + GH, it repeats
//
//	H ← H + AᵀHW⁻¹A      G ← G + AW⁻¹GAᵀ      A ← AW⁻¹A
//
// until H, which tends to X, changes by under 1e-10 of its norm.
func blasDoubling(p solver.Problem) (*mat.Dense, time.Duration, error) {
	if p.S != nil {
		return nil, 0, errCrossWeight
	}
	c := byColumns(p)
	order := max(c.n, c.m)
	space, pivots := make([]float64, 6*order*order), make([]C.int, order)
	clear(space) // so that the timing has no page faults
	at := func(v []float64) *C.double { return (*C.double)(&v[0]) }
	return c.timed(func(repeats int) error {
		if C.repeat_doubling(C.int(repeats), C.int(c.n), C.int(c.m), at(c.a), at(c.b), at(c.q), at(c.r), at(c.x), at(space), &pivots[0]) == 0 {
			return errNotConverged
		}
		return nil
	})
}
