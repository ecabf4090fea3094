//go:build cgo && !purego

package native

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// The orders of pencil from which the blocked reduction beats dgghrd, and dlaqz0 beats dhgeqz.
const (
	blockedFrom    = 80
	multishiftFrom = 300
)

// qzJob is the argument JOB of dhgeqz. Either gives Z and the eigenvalues.
type qzJob byte

const (
	schurForm qzJob = 'S'
	basisOnly qzJob = 'E' // a fifth faster, for not finishing the Schur form
)

// QZ is LAPACK's from start to end.
func (kernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	defer admit().end()
	defer ar.Release(ar.Mark())
	defer p.Zt.Transpose()
	if !decompose(ar, p) {
		return 0, dense.ErrIteration
	}
	wanted, count := p.Selection(ar)
	// dtgsen would store the eigenvalues of the form, which may be those of a shifted pencil.
	p.Re, p.Im, p.Beta = ar.Floats(len(wanted)), ar.Floats(len(wanted)), ar.Floats(len(wanted))
	if slices.Contains(wanted[:count], 0) && !tgsen(ar, wanted, p) {
		return 0, dense.ErrReorder
	}
	return count, nil
}

// UnorderedQZ is QZ without the reordering, and reports whether it converged. If
// there is something to reorder, it leaves in p.A and p.B a Schur form with the
// deflating subspaces of the pencil.
func (kernels) UnorderedQZ(ar *dense.Arena, p dense.Pencil) bool {
	defer admit().end()
	defer p.Zt.Transpose()
	return decompose(ar, p)
}

// decompose computes the generalized Schur form Qᵀ(A − λB)Z, with QᵀAZ
// quasi-triangular and QᵀBZ triangular (Moler and Stewart, SIAM J. Numer. Anal.
// 10, 1973), and reports whether it converged. Here and below p.Zt holds Z
// itself. A retry keeps to the unblocked routines.
func decompose(ar *dense.Arena, p dense.Pencil) bool {
	n := p.A.Rows
	if n < blockedFrom || p.Retry {
		p.Zt.Identity()
		triangularize(ar, p.B, p.A)
		gghrd(ar, p)
		return hgeqz(ar, schurForm, p)
	}
	if n < multishiftFrom || !hasMultishiftQZ {
		return basisFirst(ar, p)
	}
	shift, _ := reduce(ar, p)
	defer unshift(p, shift)
	return !p.Cancelled() && laqz0(ar, p)
}

// basisFirst makes use of the wanted eigenvalues often coming out in front, when
// Z is all that is needed. Otherwise it recovers the Schur form from Z, which
// for a well-conditioned B still costs less than keeping it up to date.
func basisFirst(ar *dense.Arena, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	a, b := ar.Clone(p.A), ar.Clone(p.B)
	shift, conditioned := reduce(ar, p)
	iterate := func(job qzJob) bool {
		defer unshift(p, shift)
		return hgeqz(ar, job, p)
	}
	if !conditioned {
		return iterate(schurForm)
	}
	if !iterate(basisOnly) {
		return false
	}
	wanted, count := p.Selection(ar)
	if !slices.Contains(wanted[:count], 0) {
		return true
	}
	b.Add(shift, a)
	gemm(dense.N, dense.N, 1, a, p.Zt, 0, p.A)
	gemm(dense.N, dense.N, 1, b, p.Zt, 0, p.B)
	triangularize(ar, p.B, p.A)
	if dropFill(p.A, p.Im) {
		return true
	}
	gghrd(ar, p)
	return iterate(schurForm)
}

// reduce brings A − λ(B + σA) to Hessenberg-triangular form, for a shift σ of
// its choice. It reports whether B + σA was conditioned well enough for the shortcut.
func reduce(ar *dense.Arena, p dense.Pencil) (shift float64, conditioned bool) {
	shift, rotated := rotateToQuotientBasis(ar, p)
	triangularize(ar, p.B, p.A)
	if dropFill(p.A, nil) {
		return shift, rotated
	}
	gghd3(ar, p)
	return shift, false
}
