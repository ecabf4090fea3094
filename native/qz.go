//go:build cgo && !purego

package native

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/laglq/laglq/internal/dense"
)

// The orders of pencil from which the blocked reduction beats dgghrd, and dlaqz0 beats dhgeqz.
const (
	blockedFrom    = 80
	multishiftFrom = 140
)

// QZ works by columns throughout, so Z lands in p.Zt as its transpose. A retry
// keeps to the classical routines.
func (kernels) QZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	defer admit().end()
	defer ar.Release(ar.Mark())
	n := p.A.Rows
	p.A.Transpose()
	p.B.Transpose()
	reduce(ar, p, n >= blockedFrom && !p.Retry)
	if !iterate(ar, p, n >= multishiftFrom && !p.Retry) {
		return 0, dense.ErrIteration
	}
	wanted, count := selection(ar, &p)
	if !tgsen(wanted, p, scratch(ar, n)) {
		return 0, dense.ErrReorder
	}
	return count, nil
}

// reduce brings the pencil to Hessenberg-triangular form.
func reduce(ar *dense.Arena, p dense.Pencil, blocked bool) {
	defer ar.Release(ar.Mark())
	tau, work := ar.Floats(p.A.Rows), scratch(ar, p.A.Rows)
	if !blocked || !rotateToQuotientBasis(ar, p, tau, work) {
		p.Zt.Identity()
	}
	geqrf(p.B, tau, work)
	ormqr(blas.Left, blas.Trans, p.B, tau, p.A, work)
	clearBelow(p.B, 0)
	switch {
	case !blocked:
		gghrd(p)
	case spill(p.A) <= maxSpill*p.A.Norm():
		clearBelow(p.A, 1)
	default:
		work = sized(ar, 1, func(work []float64, length int) { gghd3(p, work, length) })
		gghd3(p, work, len(work))
	}
}

// maxSpill is the backward error accepted from the shortcut. The solver's
// Newton step removes an error of this size at a small part of the time saved.
const maxSpill = 1e-11

// rotateToQuotientBasis is a shortcut to Hessenberg-triangular form, several
// times faster than rotations (Steel and Vandebril). If ZᵀB⁻¹AZ is Hessenberg
// and BZ = QT, then QᵀAZ is Hessenberg but for a spill of about ε·cond(B),
// which the caller measures. It multiplies the pencil by Z, or reports that B is
// plainly too near singular.
func rotateToQuotientBasis(ar *dense.Arena, p dense.Pencil, tau, work []float64) bool {
	defer ar.Release(ar.Mark())
	n := p.A.Rows
	temp, pivots := ar.Clone(p.B), ar.Int32s(n)
	usable := getrf(temp, pivots)
	floor := dense.Eps / maxSpill * p.B.MaxAbs() / 16
	for i := range n {
		usable = usable && math.Abs(temp.At(i, i)) > floor
	}
	if usable {
		p.Zt.Copy(p.A)
		getrs(temp, pivots, p.Zt)
	}
	if !usable || !(p.Zt.Norm() < 1e100) {
		return false
	}
	hessenberg(p.Zt, p.Zt, tau, work)
	for _, m := range [2]dense.Mat{p.A, p.B} {
		gemm(dense.N, dense.N, 1, p.Zt, m, 0, temp)
		m.Copy(temp)
	}
	return true
}

// spill returns the norm of what lies below the subdiagonal, by columns.
func spill(a dense.Mat) float64 {
	var sum float64
	for j := range a.Rows - 2 {
		below := a.Row(j)[j+2:]
		sum += dense.Dot(below, below)
	}
	return math.Sqrt(sum)
}

// iterate takes a Hessenberg-triangular pencil to Schur form, and reports whether it converged.
func iterate(ar *dense.Arena, p dense.Pencil, multishift bool) bool {
	defer ar.Release(ar.Mark())
	n, roomy := p.A.Rows, p
	roomy.Re, roomy.Im, roomy.Beta = withMargins(ar, n), withMargins(ar, n), withMargins(ar, n)
	work := sized(ar, n, func(work []float64, length int) { hgeqz(multishift, roomy, work, length) })
	converged := hgeqz(multishift, roomy, work, len(work))
	copy(p.Re, roomy.Re)
	copy(p.Im, roomy.Im)
	copy(p.Beta, roomy.Beta)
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

// selection marks the wanted eigenvalues, and counts them.
func selection(ar *dense.Arena, p *dense.Pencil) (wanted []int32, count int) {
	wanted = ar.Int32s(p.A.Rows)
	clear(wanted)
	for i := range wanted {
		// The two halves of a complex pair must agree even on the unit circle.
		second := i > 0 && p.Im[i] < 0
		if second && wanted[i-1] == 1 || !second && p.Wanted(i) {
			wanted[i] = 1
			count++
		}
	}
	return wanted, count
}
