// Package qz computes an ordered generalized real Schur form in Go.
//
// The iteration is that of Moler and Stewart (1973). Large pencils get several
// shifts in a sweep and early deflation (Kågström and Kressner, 2006). Blocks are
// swapped by the direct method of Kågström (1993). Every step is orthogonal, and
// only entries of the size of rounding errors are dropped.
package qz

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// Order overwrites p.A and p.B with QᵀAZ and QᵀBZ in generalized Schur form, the
// wanted eigenvalues first, and returns their number. It takes products and a QR
// factorization from the kernels.
func Order(k dense.Kernels, ar *dense.Arena, p dense.Pencil) (int, error) {
	defer ar.Release(ar.Mark())
	k.Triangularize(ar, p.B, p.A)
	f := load(k, ar, &p)
	f.reduce(f.n)
	if !f.iterate() {
		return 0, dense.ErrIteration
	}
	f.storeEigenvalues(&p)
	wanted, count := p.Selection(ar)
	return count, f.finish(&p, wanted)
}

// Reorder is the last step of Order, for a p that holds a Schur form with its Z
// and its eigenvalues.
func Reorder(k dense.Kernels, ar *dense.Arena, p dense.Pencil) (int, error) {
	defer ar.Release(ar.Mark())
	wanted, count := p.Selection(ar)
	if !slices.Contains(wanted[:count], 0) {
		return count, nil
	}
	f := load(k, ar, &p)
	f.zt.Copy(p.Zt)
	return count, f.finish(&p, wanted)
}

// finish reorders a Schur form, and stores it in p.
func (f *form) finish(p *dense.Pencil, wanted []int32) error {
	if !f.reorder(wanted) {
		return dense.ErrReorder
	}
	split(p.A, p.B, f.block(0, 0, f.n, f.n), f.hUnit, f.tUnit)
	p.Zt.Copy(f.zt)
	return nil
}

// load returns the pencil with each matrix scaled to a norm near one, so that
// quotients and their squares stay in range.
func load(k dense.Kernels, ar *dense.Arena, p *dense.Pencil) form {
	n, hNorm, tNorm := p.A.Rows, p.A.Norm(), p.B.Norm()
	s := setting{ar: ar, kernels: k, order: n, hUnit: powerOfTwoNear(hNorm), tUnit: powerOfTwoNear(tNorm)}
	s.hNorm, s.tNorm = hNorm/s.hUnit, tNorm/s.tUnit
	f := newForm(s, n, 0)
	join(f.block(0, 0, n, n), p.A, p.B, 1/s.hUnit, 1/s.tUnit)
	return f
}

func powerOfTwoNear(x float64) float64 {
	_, e := math.Frexp(x)
	return math.Ldexp(1, min(max(e, -1022), 1022))
}

func (f *form) storeEigenvalues(p *dense.Pencil) {
	for end := f.n; end > 0; {
		size := f.blockBefore(end)
		end -= size
		re, im, beta := f.eigenvalue(end, size)
		for k := end; k < end+size; k++ {
			p.Re[k], p.Im[k], p.Beta[k] = re*f.hUnit, im*f.hUnit, beta*f.tUnit
			im = -im
		}
	}
}
