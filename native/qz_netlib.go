//go:build cgo && !purego

package native

import (
	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/laglq/laglq/internal/dense"
)

// netlibQZ is the classical route, for a triangular p.B. LAPACKE copies
// row-major arguments into buffers whose leading dimension is the order, so the
// only way to pad that is to border the pencil with rows that the iteration skips.
func netlibQZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	n := p.A.Rows
	order := n
	if n%32 == 0 {
		order += 4
	}
	a, b, z := ar.Mat(order, order), ar.Mat(order, order), ar.Mat(order, order)
	a.Identity()
	b.Identity()
	a.View(0, 0, n, n).Copy(p.A)
	b.View(0, 0, n, n).Copy(p.B)
	re, im, beta, work := ar.Floats(order), ar.Floats(order), ar.Floats(order), scratch(ar, order)
	ld := a.Stride

	if !lapacke.Dgghrd('N', 'I', order, 1, n, a.Data, ld, b.Data, ld, nil, ld, z.Data, ld) ||
		!lapacke.Dhgeqz('S', 'N', 'V', order, 1, n, a.Data, ld, b.Data, ld, re, im, beta, nil, ld, z.Data, ld, work, len(work)) {
		return 0, dense.ErrIteration
	}
	copy(p.Re, re)
	copy(p.Im, im)
	copy(p.Beta, beta)

	wanted, count := selection(ar, &p, order)
	unused, iwork := ar.Floats(4), ar.Int32s(2)
	if !lapacke.Dtgsen(0, 0, 1, wanted, order, a.Data, ld, b.Data, ld, re, im, beta, nil, ld, z.Data, ld,
		iwork[1:], unused, unused[1:], unused[2:], work, len(work), iwork, 1) {
		return 0, dense.ErrReorder
	}
	p.Zt.CopyT(z.View(0, 0, n, n))
	return count, nil
}
