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
	p.Zt.Identity()
	f := formOf(settingOf(k, ar, &p), &p)
	f.reduce(f.n)
	if !f.iterate() || p.Cancelled() {
		return 0, dense.ErrIteration
	}
	f.storeEigenvalues(&p)
	wanted, count := p.Selection(ar)
	if f.n < windowedFrom {
		return count, f.finish(&p, wanted)
	}
	f.storeAll(&p)
	return count, refusal(reorderInWindows(f.setting, &p, wanted))
}

// Reorder is the last step of Order, for a p that holds a Schur form with its Z
// and its eigenvalues.
func Reorder(k dense.Kernels, ar *dense.Arena, p dense.Pencil) (int, error) {
	defer ar.Release(ar.Mark())
	wanted, count := p.Selection(ar)
	if !slices.Contains(wanted[:count], 0) {
		return count, nil
	}
	s := settingOf(k, ar, &p)
	if s.order < windowedFrom {
		f := formOf(s, &p)
		return count, f.finish(&p, wanted)
	}
	return count, refusal(reorderInWindows(s, &p, wanted))
}

// finish reorders a Schur form, and stores it in p.
func (f *form) finish(p *dense.Pencil, wanted []int32) error {
	_, ok := f.gather(wanted)
	f.storeAll(p)
	return refusal(ok)
}

func refusal(reordered bool) error {
	if !reordered {
		return dense.ErrReorder
	}
	return nil
}

// settingOf scales each matrix to a norm near one, so that quotients and their squares stay in range.
func settingOf(k dense.Kernels, ar *dense.Arena, p *dense.Pencil) setting {
	hNorm, tNorm := p.A.Norm(), p.B.Norm()
	s := setting{ar: ar, kernels: k, done: p.Done, order: p.A.Rows, hUnit: powerOfTwoNear(hNorm), tUnit: powerOfTwoNear(tNorm)}
	s.hNorm, s.tNorm = hNorm/s.hUnit, tNorm/s.tUnit
	return s
}

func powerOfTwoNear(x float64) float64 {
	_, e := math.Frexp(x)
	return math.Ldexp(1, min(max(e, -1022), 1022))
}

// formOf returns a copy of the pencil. It shares p.Zt, if the rows of that are whole pairs.
func formOf(s setting, p *dense.Pencil) form {
	zt := p.Zt
	if s.order%2 == 1 {
		zt = paddedSquare(s.ar, s.order)
		zt.Copy(p.Zt)
	}
	f := newForm(s, zt, 0)
	f.load(p.A, p.B)
	return f
}

func (f *form) load(a, b dense.Mat)  { join(f.block(0, 0, f.n, f.n), a, b, 1/f.hUnit, 1/f.tUnit) }
func (f *form) store(a, b dense.Mat) { split(a, b, f.block(0, 0, f.n, f.n), f.hUnit, f.tUnit) }

func (f *form) storeAll(p *dense.Pencil) {
	f.store(p.A, p.B)
	if f.n%2 == 1 {
		p.Zt.Copy(f.zt)
	}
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
