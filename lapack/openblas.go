package lapack

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/native"
)

// hybridKernels is OpenBLAS with the smallest decompositions done in Go.
// dense.Work does the same for products and factorizations.
type hybridKernels struct{ dense.Kernels }

var openBLAS dense.Kernels = hybridKernels{native.Kernels()}

func (k hybridKernels) choose(small bool) dense.Kernels {
	if small {
		return goKernels{}
	}
	return k.Kernels
}

func (k hybridKernels) Triangularize(ar *dense.Arena, a, c dense.Mat) {
	k.choose(a.Rows <= 3*dense.Small).Triangularize(ar, a, c)
}

func (k hybridKernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	return k.choose(a.Rows <= dense.Small).Schur(ar, a, z, re, im)
}

func (k hybridKernels) Enter(order int) { k.choose(order <= dense.Small).Enter(order) }
func (k hybridKernels) Leave(order int) { k.choose(order <= dense.Small).Leave(order) }
