//go:build cgo && !purego

package native

import (
	"math"
	"math/cmplx"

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
	if !tgsen(wanted, p, scratch(ar, len(wanted))) {
		return 0, dense.ErrReorder
	}
	return count, nil
}

// UnorderedQZ is QZ without the reordering. It leaves in p.A and p.B a Schur form
// with the deflating subspaces of the pencil, and reports whether it converged.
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
	n := p.A.Rows
	p.A.Transpose()
	p.B.Transpose()
	shift := reduce(ar, p, n >= blockedFrom && !p.Retry)
	if !iterate(ar, p, n >= multishiftFrom && !p.Retry) {
		return false
	}
	if shift != 0 {
		unshift(p, shift)
	}
	return true
}

// reduce brings A − λ(B + σA) to Hessenberg-triangular form, for a shift σ of its choice.
func reduce(ar *dense.Arena, p dense.Pencil, blocked bool) (shift float64) {
	defer ar.Release(ar.Mark())
	tau, work := ar.Floats(p.A.Rows), scratch(ar, p.A.Rows)
	p.Zt.Identity()
	if blocked {
		shift = rotateToQuotientBasis(ar, p, tau, work)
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
	return shift
}

// maxSpill is the backward error accepted from the shortcut. The solver's
// Newton step removes an error of this size at a small part of the time saved.
const maxSpill = 1e-11

// rotateToQuotientBasis is a shortcut to Hessenberg-triangular form, several
// times faster than rotations (Steel and Vandebril). If ZᵀB⁻¹AZ is Hessenberg
// and BZ = QT, then QᵀAZ is Hessenberg but for a spill of about ε·cond(B),
// which the caller measures. It multiplies the pencil by Z.
//
// Fast modes make B singular. B + σA then takes its place, and σ is returned:
// the deflating subspaces are the same, and a small σ keeps the large eigenvalues
// large. If that is singular too, the pencil is left alone.
func rotateToQuotientBasis(ar *dense.Arena, p dense.Pencil, tau, work []float64) (shift float64) {
	defer ar.Release(ar.Mark())
	temp := ar.Clone(p.B)
	if !quotient(ar, p.Zt, temp, p.A) {
		shift = p.B.Norm() / p.A.Norm() / 32
		temp.Copy(p.B)
		temp.Add(shift, p.A)
		if !temp.Finite() || !quotient(ar, p.Zt, temp, p.A) {
			p.Zt.Identity()
			return 0
		}
		p.B.Add(shift, p.A)
	}
	hessenberg(p.Zt, p.Zt, tau, work)
	for _, m := range [2]dense.Mat{p.A, p.B} {
		gemm(dense.N, dense.N, 1, p.Zt, m, 0, temp)
		m.Copy(temp)
	}
	return shift
}

// quotient sets x = b⁻¹a and destroys b. It reports whether the result is small
// enough for a spill within maxSpill.
func quotient(ar *dense.Arena, x, b, a dense.Mat) bool {
	const growth = 16 * maxSpill / dense.Eps
	size, pivots := b.MaxAbs(), ar.Int32s(b.Rows)
	usable := getrf(b, pivots)
	for i := range b.Rows {
		usable = usable && math.Abs(b.At(i, i)) > size/growth
	}
	if !usable {
		return false
	}
	x.Copy(a)
	getrs(b, pivots, x)
	return x.Norm() < min(growth*a.Norm()/size, 1e100)
}

// unshift turns the eigenvalues α/β of A − λ(B + σA) into α/(β − σα), those of A − λB.
func unshift(p dense.Pencil, shift float64) {
	for i, beta := range p.Beta {
		alpha := complex(p.Re[i], p.Im[i])
		denominator := complex(beta, 0) - complex(shift, 0)*alpha
		if p.Beta[i] = cmplx.Abs(denominator); p.Beta[i] != 0 {
			alpha *= cmplx.Conj(denominator) / complex(p.Beta[i], 0)
		}
		p.Re[i], p.Im[i] = real(alpha), imag(alpha)
	}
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
