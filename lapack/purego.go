package lapack

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack/internal/schur"
)

// goKernels implements dense.Kernels without C.
type goKernels struct{ dense.Blocked }

// The Go scheduler already keeps concurrent solves within GOMAXPROCS.
func (goKernels) Enter(int) {}
func (goKernels) Leave(int) {}

func (k goKernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	return schur.Decompose(k.Blocked, ar, a, z, re, im)
}
