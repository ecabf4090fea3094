//go:build cgo && !purego

package native

import "github.com/laglq/laglq/internal/dense"

// kernels implements dense.Kernels on OpenBLAS.
type kernels struct{}

// Reentrant reports whether the host program may be inside OpenBLAS while these
// kernels are. Where it may not, they must not be the default.
func (kernels) Reentrant() bool { return build != serialBuild }

// Threads returns a solve's share of the limit, for its work in Go. Serial
// sections do not lower it, since that work rounds alike on any number of threads.
func (kernels) Threads() int {
	threads.Lock()
	defer threads.Unlock()
	threads.observe()
	return threads.evenShare()
}

func (kernels) Enter(order int) { threads.adjust(1, serial(order)) }
func (kernels) Leave(order int) { threads.adjust(-1, -serial(order)) }

// serial is 1 for a solve so small that waking threads costs more than they save.
func serial(order int) int {
	const threadedFrom = 160 // measured on two cores
	if order < threadedFrom {
		return 1
	}
	return 0
}

func (kernels) Gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	defer admit().end()
	gemm(opA, opB, alpha, a, b, beta, c)
}

func (kernels) Syrk(alpha float64, a dense.Mat, beta float64, c dense.Mat) {
	defer admit().end()
	syrk(alpha, a, beta, c)
}

func (kernels) Trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	defer admit().end()
	trsm(tri, op, a, b)
}

func (kernels) LU(ar *dense.Arena, a dense.Mat, pivots []int) bool {
	defer admit().end()
	defer ar.Release(ar.Mark())
	oneBased := ar.Int32s(a.Rows)
	ok := getrf(a, oneBased)
	for i, p := range oneBased {
		pivots[i] = int(p) - 1
	}
	return ok
}

func (kernels) Cholesky(a dense.Mat) bool {
	defer admit().end()
	return potrf(a)
}

func (kernels) Triangularize(ar *dense.Arena, a, c dense.Mat) {
	defer admit().end()
	triangularize(ar, a, c)
}

// triangularize overwrites a = QR with R, and c with Qᵀc.
func triangularize(ar *dense.Arena, a, c dense.Mat) {
	qr(ar, a, c)
	a.ZeroBelow(0)
}

func (kernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	defer admit().end()
	defer ar.Release(ar.Mark())
	tau, work := ar.Floats(a.Rows), workspace(ar, a.Rows)
	gehrd(a, tau, work)
	z.Copy(a)
	orghr(z, tau, work)
	a.ZeroBelow(1)
	return hseqr(a, z, re, im, work)
}
