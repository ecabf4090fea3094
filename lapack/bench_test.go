package lapack

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/native"
)

// routine is a kernel on a general matrix a and a positive definite s, which
// may overwrite c. It takes flops·n³ operations.
type routine struct {
	name  string
	flops float64
	run   func(k dense.Kernels, ar *dense.Arena, a, s, c dense.Mat)
}

var routines = []routine{
	{"product", 2, func(k dense.Kernels, _ *dense.Arena, a, s, c dense.Mat) { k.Gemm(dense.N, dense.N, 1, a, s, 0, c) }},
	{"transposed", 2, func(k dense.Kernels, _ *dense.Arena, a, s, c dense.Mat) { k.Gemm(dense.T, dense.T, 1, a, s, 0, c) }},
	{"gram", 1, func(k dense.Kernels, _ *dense.Arena, a, _, c dense.Mat) { k.Syrk(1, a, 0, c) }},
	{"triangular", 1, func(k dense.Kernels, _ *dense.Arena, a, s, c dense.Mat) {
		c.Copy(a)
		k.Trsm(dense.Upper, dense.T, s, c)
	}},
	{"lu", 2. / 3, func(k dense.Kernels, ar *dense.Arena, a, _, c dense.Mat) {
		c.Copy(a)
		k.LU(ar, c, ar.Ints(a.Rows))
	}},
	{"cholesky", 1. / 3, func(k dense.Kernels, _ *dense.Arena, _, s, c dense.Mat) {
		c.Copy(s)
		k.Cholesky(c)
	}},
	{"qr", 10. / 3, func(k dense.Kernels, ar *dense.Arena, a, s, c dense.Mat) {
		c.Copy(s)
		k.Triangularize(ar, ar.Clone(a), c)
	}},
	{"schur", 25, func(k dense.Kernels, ar *dense.Arena, a, _, c dense.Mat) {
		k.Schur(ar, ar.Clone(a), c, ar.Floats(a.Rows), ar.Floats(a.Rows))
	}},
}

// BenchmarkKernels sets the Go kernels beside OpenBLAS's, on as many threads as -cpu gives.
func BenchmarkKernels(b *testing.B) {
	for _, r := range routines {
		for _, n := range []int{4, 8, 12, 20, 50, 100, 200, 500, 1000} {
			b.Run(fmt.Sprintf("%s/n=%d", r.name, n), func(b *testing.B) { race(b, r, n) })
		}
	}
}

// race reports each backend's best turn, and OpenBLAS's time over Go's. Turns do
// not alternate, since OpenBLAS's threads go on spinning after a call.
func race(b *testing.B, r routine, n int) {
	var ar dense.Arena
	a := ar.Clone(dense.Of(tk.Randn(tk.Rand(n), n, n, 1)))
	s, c := ar.Clone(a), ar.Mat(n, n)
	s.Symmetrize()
	s.Shift(float64(2 * n))
	calls := 1 + 1e7/(n*n*n+1000)/int(1+r.flops)
	turn := func(k dense.Kernels) float64 {
		start := b.Elapsed()
		for range calls {
			mark := ar.Mark()
			r.run(k, &ar, a, s, c)
			ar.Release(mark)
		}
		return r.flops * float64(calls) * float64(n) * float64(n) * float64(n) / float64(b.Elapsed()-start)
	}

	var ours, theirs float64
	for range b.N {
		ours = max(ours, turn(goKernels{}))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, "go-Gflop/s")
	if native.Kernels() == nil {
		return
	}
	native.SetThreads(runtime.GOMAXPROCS(0))
	for range b.N {
		theirs = max(theirs, turn(native.Kernels()))
	}
	time.Sleep(200 * time.Millisecond) // until those threads rest
	b.ReportMetric(theirs, "openblas-Gflop/s")
	b.ReportMetric(ours/theirs, "ratio")
}
