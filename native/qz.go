//go:build cgo && !purego

package native

import (
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/laglq/laglq/internal/dense"
)

// The orders of pencil from which the blocked reduction beats dgghrd, and dlaqz0 beats dhgeqz.
const (
	blockedFrom    = 80
	multishiftFrom = 300
)

// QZ is LAPACK's from start to end.
func (kernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	defer admit().end()
	defer ar.Release(ar.Mark())
	if !decompose(ar, p) {
		return 0, dense.ErrIteration
	}
	wanted, count := p.Selection(ar)
	// dtgsen would store the eigenvalues of the form, which may be those of a shifted pencil.
	p.Re, p.Im, p.Beta = ar.Floats(len(wanted)), ar.Floats(len(wanted)), ar.Floats(len(wanted))
	if slices.Contains(wanted[:count], 0) && !tgsen(wanted, p, scratch(ar, len(wanted))) {
		return 0, dense.ErrReorder
	}
	return count, nil
}

// UnorderedQZ is QZ without the reordering, and reports whether it converged. If
// there is something to reorder, it leaves in p.A and p.B a Schur form with the
// deflating subspaces of the pencil.
func (kernels) UnorderedQZ(ar *dense.Arena, p dense.Pencil) bool {
	defer admit().end()
	converged := decompose(ar, p)
	p.A.Transpose()
	p.B.Transpose()
	return converged
}

// decompose works by columns throughout, so Z lands in p.Zt as its transpose. A
// retry keeps to the classical routines.
func decompose(ar *dense.Arena, p dense.Pencil) bool {
	p.A.Transpose()
	p.B.Transpose()
	switch n := p.A.Rows; {
	case n < blockedFrom || p.Retry:
		p.Zt.Identity()
		triangularize(ar, p)
		gghrd(p)
		return classical.run(ar, p, 0)
	case n < multishiftFrom:
		return basisFirst(ar, p)
	}
	shift, _ := reduce(ar, p)
	return multishift.run(ar, p, shift)
}

// basisFirst makes use of the wanted eigenvalues often coming out in front, when
// Z is all that is needed. Otherwise it recovers the Schur form from Z, which
// for a well-conditioned B still costs less than keeping it up to date.
func basisFirst(ar *dense.Arena, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	a, b := ar.Clone(p.A), ar.Clone(p.B)
	shift, conditioned := reduce(ar, p)
	if !conditioned {
		return classical.run(ar, p, shift)
	}
	if !basisOnly.run(ar, p, shift) {
		return false
	}
	if wanted, count := p.Selection(ar); !slices.Contains(wanted[:count], 0) {
		return true
	}
	b.Add(shift, a)
	gemm(dense.N, dense.N, 1, p.Zt, a, 0, p.A)
	gemm(dense.N, dense.N, 1, p.Zt, b, 0, p.B)
	if triangularize(ar, p); dropSpill(p.A, p.Im) {
		return true
	}
	gghrd(p)
	return classical.run(ar, p, shift)
}

// reduce brings A − λ(B + σA) to Hessenberg-triangular form, for a shift σ of
// its choice. It reports whether B + σA was conditioned well enough for the shortcut.
func reduce(ar *dense.Arena, p dense.Pencil) (shift float64, conditioned bool) {
	defer ar.Release(ar.Mark())
	shift, rotated := rotateToQuotientBasis(ar, p)
	if triangularize(ar, p); dropSpill(p.A, nil) {
		return shift, rotated
	}
	work := sized(ar, 1, func(work []float64, length int) { gghd3(p, work, length) })
	gghd3(p, work, len(work))
	return shift, false
}

// triangularize multiplies the pencil by Qᵀ, where B = QR.
func triangularize(ar *dense.Arena, p dense.Pencil) {
	defer ar.Release(ar.Mark())
	tau, work := ar.Floats(p.A.Rows), scratch(ar, p.A.Rows)
	geqrf(p.B, tau, work)
	ormqr(blas.Left, blas.Trans, p.B, tau, p.A, work)
	clearBelow(p.B, 0)
}

// run iterates on a Hessenberg-triangular pencil, and reports whether that
// converged. The eigenvalues are those from before the shift.
func (i iteration) run(ar *dense.Arena, p dense.Pencil, shift float64) bool {
	defer ar.Release(ar.Mark())
	n, roomy := p.A.Rows, p
	roomy.Re, roomy.Im, roomy.Beta = withMargins(ar, n), withMargins(ar, n), withMargins(ar, n)
	work := sized(ar, n, func(work []float64, length int) { i.call(roomy, work, length) })
	converged := i.call(roomy, work, len(work))
	copy(p.Re, roomy.Re)
	copy(p.Im, roomy.Im)
	copy(p.Beta, roomy.Beta)
	if shift != 0 {
		unshift(p, shift)
	}
	return converged
}

// withMargins returns n zeros with more on either side. When dlaqz0 pairs up an
// odd number of shifts, as it can above order 500, it reads and writes two
// entries past each array of eigenvalues. The margins are generous, for other
// versions of LAPACK, and cleared, so that what it reads is always the same.
func withMargins(ar *dense.Arena, n int) []float64 {
	all := ar.Floats(3 * n)
	clear(all)
	return all[n : 2*n]
}
