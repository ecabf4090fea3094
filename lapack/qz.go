package lapack

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack/internal/qz"
)

func (k goKernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) { return qz.Order(k, ar, p) }

// smallestPencils is the order up to which the OpenBLAS backend runs the Go QZ.
const smallestPencils = 24

func (k hybridKernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	if p.A.Rows <= smallestPencils && !p.Retry {
		return goKernels{}.QZ(ar, p)
	}
	return k.Kernels.QZ(ar, p)
}
