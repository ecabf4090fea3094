//go:build cgo && !purego

package native

import (
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// maxFill is the backward error accepted from the shortcut. The solver's
	// Newton step removes an error of this size at a small part of the time saved.
	maxFill = 1e-11
	// maxCondition is the largest estimate of cond(B) at which the shortcut is tried.
	// The fill is usually well under ε·cond(B), hence the factor.
	maxCondition = 16 * maxFill / dense.Eps
	// relativeShift is ‖σA‖/‖B‖: enough to lift B's zero singular values within
	// maxCondition, and too little to bring the large eigenvalues near the unit circle.
	relativeShift = 1.0 / 32
	// safeRange bounds a norm, and its reciprocal, so that squares neither overflow nor underflow.
	safeRange = 1e100
)

// rotateToQuotientBasis is a shortcut to Hessenberg-triangular form, several
// times faster than rotations (Steel and Vandebril). If ZᵀB⁻¹AZ is Hessenberg
// and BZ = QT, then QᵀAZ is Hessenberg but for fill below the subdiagonal of about
// ε·cond(B), which the caller measures. It multiplies the pencil by Z.
//
// Fast modes make B singular. B + σA then takes its place, and σ is returned:
// the deflating subspaces are the same, and a small σ keeps the large eigenvalues
// large. If that is singular too, the pencil is left alone.
func rotateToQuotientBasis(ar *dense.Arena, p dense.Pencil) (shift float64, ok bool) {
	defer ar.Release(ar.Mark())
	z, temp := p.Zt, ar.Clone(p.B)
	if !quotient(ar, z, temp, p.A) {
		shift = relativeShift * p.B.Norm() / p.A.Norm()
		temp.Copy(p.B)
		temp.Add(shift, p.A)
		if !temp.Finite() || !quotient(ar, z, temp, p.A) {
			z.Identity()
			return 0, false
		}
		p.B.Add(shift, p.A)
	}
	tau, work := ar.Floats(z.Rows), workspace(ar, z.Rows)
	gehrd(z, tau, work)
	orghr(z, tau, work)
	for _, m := range [2]dense.Mat{p.A, p.B} {
		gemm(dense.N, dense.N, 1, m, z, 0, temp)
		m.Copy(temp)
	}
	return shift, true
}

// quotient sets x = b⁻¹a and destroys b. It reports whether the pivots and the
// size of x suggest a condition number within maxCondition.
func quotient(ar *dense.Arena, x, b, a dense.Mat) bool {
	size, pivots := b.MaxAbs(), ar.Int32s(b.Rows)
	usable := getrf(b, pivots)
	for i := range b.Rows {
		usable = usable && math.Abs(b.At(i, i)) > size/maxCondition
	}
	if !usable {
		return false
	}
	x.Copy(a)
	getrs(b, pivots, x)
	return x.Norm() < min(maxCondition*a.Norm()/size, safeRange)
}

// unshift turns the eigenvalues α/β of A − λ(B + σA) into α/(β − σα), those of A − λB.
func unshift(p dense.Pencil, shift float64) {
	if shift == 0 {
		return
	}
	for i, beta := range p.Beta {
		alpha := complex(p.Re[i], p.Im[i])
		denominator := complex(beta, 0) - complex(shift, 0)*alpha
		p.Beta[i] = cmplx.Abs(denominator)
		if p.Beta[i] != 0 {
			alpha *= cmplx.Conj(denominator) / complex(p.Beta[i], 0)
		}
		p.Re[i], p.Im[i] = real(alpha), imag(alpha)
	}
}

// dropFill zeroes a below its subdiagonal. Given the imaginary parts of the
// eigenvalues, it also zeroes the subdiagonal outside the blocks of complex pairs.
// It does nothing, and reports so, if that is more than maxFill of a's norm.
func dropFill(a dense.Mat, im []float64) bool {
	fill := func(i int) []float64 {
		if im != nil && im[i-1] <= 0 {
			return a.Row(i)[:i]
		}
		return a.Row(i)[:i-1]
	}
	var sum float64
	for i := 1; i < a.Rows; i++ {
		sum += dense.Dot(fill(i), fill(i))
	}
	norm := a.Norm()
	if !(1/safeRange < norm && math.Sqrt(sum) <= maxFill*norm) {
		return false
	}
	for i := 1; i < a.Rows; i++ {
		clear(fill(i))
	}
	return true
}
