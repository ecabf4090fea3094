//go:build cgo && !purego

package native

import (
	"runtime"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"
	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/laglq/laglq/internal/dense"
)

// kernels implements dense.Kernels on OpenBLAS.
type kernels struct{}

// calls holds a token for each call inside OpenBLAS. GOMAXPROCS does not limit
// cgo calls, and OpenBLAS ends the process when its table of buffers is full.
var calls = make(chan struct{}, min(runtime.NumCPU(), 48))

func acquire() { calls <- struct{}{} }
func release() { <-calls }

// scratch returns a workspace with which the blocked routines run at full
// block size on a matrix of order n, which spares a query before each.
func scratch(ar *dense.Arena, n int) []float64 { return ar.Floats(64*n + 4224) }

func (kernels) Enter(order int) { threads.adjust(1, serial(order)) }
func (kernels) Leave(order int) { threads.adjust(-1, -serial(order)) }

// serial is 1 for a solve so small that waking threads costs more than they save.
func serial(order int) int {
	const threadedFrom = 160
	if order < threadedFrom {
		return 1
	}
	return 0
}

func (kernels) Gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	acquire()
	defer release()
	dense.Gemm(netlib.Implementation{}, opA, opB, alpha, a, b, beta, c)
}

func (kernels) Syrk(alpha float64, a dense.Mat, beta float64, c dense.Mat) {
	acquire()
	defer release()
	netlib.Implementation{}.Dsyrk(blas.Upper, blas.Trans, c.Rows, a.Rows, alpha, a.Data, a.Stride, beta, c.Data, c.Stride)
}

func (kernels) Trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	acquire()
	defer release()
	dense.Trsm(netlib.Implementation{}, tri, op, a, b)
}

func (kernels) LU(ar *dense.Arena, a dense.Mat, pivots []int) bool {
	acquire()
	defer release()
	defer ar.Release(ar.Mark())
	oneBased := ar.Int32s(a.Rows)
	a.Transpose()
	ok := getrf(a, oneBased)
	a.Transpose()
	for i, p := range oneBased {
		pivots[i] = int(p) - 1
	}
	return ok
}

func (kernels) Cholesky(a dense.Mat) bool {
	acquire()
	defer release()
	return potrf(a)
}

func (kernels) Triangularize(ar *dense.Arena, a, c dense.Mat) {
	acquire()
	defer release()
	defer ar.Release(ar.Mark())
	at := ar.CloneT(a)
	tau, work := ar.Floats(a.Cols), scratch(ar, max(a.Rows, c.Cols))
	geqrf(at, tau, work)
	// Read by columns, c is cᵀ, and cᵀQ is (Qᵀc)ᵀ.
	ormqr(blas.Right, blas.NoTrans, at, tau, c, work)
	a.CopyT(at)
	a.ZeroBelow(0)
}

func (kernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	acquire()
	defer release()
	defer ar.Release(ar.Mark())
	n := a.Rows
	tau, work := ar.Floats(n), scratch(ar, n)
	if !lapacke.Dgehrd(n, 1, n, a.Data, a.Stride, tau, work, len(work)) {
		return false
	}
	z.Copy(a)
	a.ZeroBelow(1)
	return lapacke.Dorghr(n, 1, n, z.Data, z.Stride, tau, work, len(work)) &&
		lapacke.Dhseqr('S', 'V', n, 1, n, a.Data, a.Stride, re, im, z.Data, z.Stride, work, len(work)) == 0
}

// blockedFrom is the order of pencil from which the blocked route beats netlib's.
const blockedFrom = 80

func (k kernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	defer ar.Release(ar.Mark())
	if p.A.Rows < blockedFrom || p.Retry {
		k.Triangularize(ar, p.B, p.A)
		acquire()
		defer release()
		return netlibQZ(ar, p)
	}
	acquire()
	defer release()
	return blockedQZ(ar, p)
}
