package lapack

import (
	"gonum.org/v1/gonum/lapack"
	golapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

// goKernels implements dense.Kernels without C.
type goKernels struct{ dense.Blocked }

var gonum golapack.Implementation

// The Go scheduler already keeps concurrent solves within GOMAXPROCS.
func (goKernels) Enter(int) {}
func (goKernels) Leave(int) {}

func (goKernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	defer ar.Release(ar.Mark())
	n := a.Rows
	tau, work := ar.Floats(n-1), ar.Floats(64*n+4224)
	gonum.Dgehrd(n, 0, n-1, a.Data, a.Stride, tau, work, len(work))
	z.Copy(a)
	a.ZeroBelow(1)
	gonum.Dorghr(n, 0, n-1, z.Data, z.Stride, tau, work, len(work))
	return gonum.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1,
		a.Data, a.Stride, re, im, z.Data, z.Stride, work, len(work)) == 0
}
