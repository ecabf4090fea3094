package lapack

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack/internal/qz"
	"github.com/laglq/laglq/native"
)

func (k goKernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) { return qz.Order(k, ar, p) }

// unorderedQZ is what OpenBLAS's kernels offer beyond dense.Kernels.
type unorderedQZ interface {
	UnorderedQZ(*dense.Arena, dense.Pencil) bool
}

// QZ takes the Schur form from LAPACK, at every order, and reorders it in Go. That
// is several times faster than dtgsen, which also refuses some swaps that are backward stable.
func (k hybridKernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	if order := p.A.Rows / 2; !announced(order) {
		k.Kernels.Enter(order)
		defer k.Kernels.Leave(order)
	}
	if !native.Kernels().(unorderedQZ).UnorderedQZ(ar, p) {
		return 0, dense.ErrIteration
	}
	return qz.Reorder(k.Kernels, ar, p)
}
