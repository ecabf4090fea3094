//go:build eigen

// Package eigen is plain doubling and the Riccati recursion on Eigen. It imports nothing from
// this module, so that its slow compilation is seldom repeated.
package eigen

/*
#cgo pkg-config: eigen3
#cgo CXXFLAGS: -std=c++17 -O2 -g0 -DNDEBUG
#cgo amd64 CXXFLAGS: -march=haswell
int eigen_doubling(int repeats, int n, int m, const double *a, const double *b, const double *q, const double *r, double *x);
*/
import "C"

// Doubling solves a DARE with n states and m inputs the given number of times,
// and reports whether it converged. Matrices are by columns.
func Doubling(repeats, n, m int, a, b, q, r, x []float64) bool {
	at := func(v []float64) *C.double { return (*C.double)(&v[0]) }
	return C.eigen_doubling(C.int(repeats), C.int(n), C.int(m), at(a), at(b), at(q), at(r), at(x)) != 0
}
