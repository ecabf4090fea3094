//go:build cgo && !purego

package native

import (
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
)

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
func rotateToQuotientBasis(ar *dense.Arena, p dense.Pencil) (shift float64, ok bool) {
	defer ar.Release(ar.Mark())
	temp := ar.Clone(p.B)
	if !quotient(ar, p.Zt, temp, p.A) {
		shift = p.B.Norm() / p.A.Norm() / 32
		temp.Copy(p.B)
		temp.Add(shift, p.A)
		if !temp.Finite() || !quotient(ar, p.Zt, temp, p.A) {
			p.Zt.Identity()
			return 0, false
		}
		p.B.Add(shift, p.A)
	}
	hessenberg(p.Zt, p.Zt, ar.Floats(temp.Rows), scratch(ar, temp.Rows))
	for _, m := range [2]dense.Mat{p.A, p.B} {
		gemm(dense.N, dense.N, 1, p.Zt, m, 0, temp)
		m.Copy(temp)
	}
	return shift, true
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

// dropSpill zeroes a below its subdiagonal, by columns, and where im is given
// also the subdiagonal outside the blocks of complex pairs. It does nothing, and
// reports so, if that is more than maxSpill.
func dropSpill(a dense.Mat, im []float64) bool {
	below := func(j int) []float64 {
		if im != nil && im[j] <= 0 {
			return a.Row(j)[j+1:]
		}
		return a.Row(j)[j+2:]
	}
	var sum float64
	for j := range a.Rows - 1 {
		sum += dense.Dot(below(j), below(j))
	}
	if norm := a.Norm(); !(1e-100 < norm && math.Sqrt(sum) <= maxSpill*norm) {
		return false
	}
	for j := range a.Rows - 1 {
		clear(below(j))
	}
	return true
}
