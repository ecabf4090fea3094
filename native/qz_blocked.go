//go:build cgo && !purego

package native

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"

	"github.com/laglq/laglq/internal/dense"
)

// blockedQZ is the route for large pencils. It works by columns throughout, so
// Z lands in p.Zt as its transpose.
func blockedQZ(ar *dense.Arena, p dense.Pencil) (int, error) {
	n := p.A.Rows
	p.A.Transpose()
	p.B.Transpose()
	tau, work := ar.Floats(n), scratch(ar, n)

	rotateToQuotientBasis(ar, p, tau, work)
	geqrf(p.B, tau, work)
	ormqr(blas.Left, blas.Trans, p.B, tau, p.A, work)
	clearBelow(p.B, 0)
	if spill(p.A) <= maxSpill*p.A.Norm() {
		clearBelow(p.A, 1)
	} else {
		gghd3(ar, p)
	}

	if !iterate(ar, p) {
		return 0, dense.ErrIteration
	}
	wanted, count := selection(ar, &p, n)
	if !tgsen(wanted, p, work) {
		return 0, dense.ErrReorder
	}
	return count, nil
}

// maxSpill is the backward error accepted from the shortcut. The solver's
// Newton step removes an error of this size at a small part of the time saved.
const maxSpill = 1e-11

// rotateToQuotientBasis is a shortcut to Hessenberg-triangular form, several
// times faster than rotations (Steel and Vandebril). If ZᵀB⁻¹AZ is Hessenberg
// and BZ = QT, then QᵀAZ is Hessenberg but for a spill of about ε·cond(B),
// which the caller measures. It multiplies the pencil by Z, or sets Z = I if B
// is plainly too near singular.
func rotateToQuotientBasis(ar *dense.Arena, p dense.Pencil, tau, work []float64) {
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
		p.Zt.Identity()
		return
	}
	hessenbergBasis(p.Zt, tau, work)
	for _, m := range [2]dense.Mat{p.A, p.B} {
		dense.Gemm(netlib.Implementation{}, dense.N, dense.N, 1, p.Zt, m, 0, temp)
		m.Copy(temp)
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

// clearBelow is ZeroBelow by columns.
func clearBelow(a dense.Mat, k int) {
	for j := range a.Rows - k {
		clear(a.Row(j)[j+k+1:])
	}
}

// selection marks the wanted eigenvalues among the first of order places, and counts them.
func selection(ar *dense.Arena, p *dense.Pencil, order int) (wanted []int32, count int) {
	wanted = ar.Int32s(order)
	clear(wanted)
	for i := range p.Re {
		// The two halves of a complex pair must agree even on the unit circle.
		second := i > 0 && p.Im[i] < 0
		if second && wanted[i-1] == 1 || !second && p.Wanted(i) {
			wanted[i] = 1
			count++
		}
	}
	return wanted, count
}
