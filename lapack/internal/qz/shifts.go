package qz

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// shifts are the two roots of (λ − a)(λ − b) + c: a and b, or a ± i√c with b = a.
type shifts struct{ a, b, c float64 }

// quotient returns the 2×2 block of H at k times the inverse of that of T.
func (f *form) quotient(k int) (a, b, c, d float64) {
	x, y := (*[4]float64)(f.from(k, k)), (*[4]float64)(f.from(k+1, k))
	a, c = x[0]/x[1], y[0]/x[1]
	return a, (x[2] - a*x[3]) / y[3], c, (y[2] - c*x[3]) / y[3]
}

// cornerShifts takes the eigenvalues of the last 2×2 block.
func (f *form) cornerShifts(hi int) shifts {
	a, b, c, d := f.quotient(hi - 1)
	half := (a - d) / 2
	disc := half*half + b*c
	if disc < 0 {
		return shifts{d + half, d + half, -disc}
	}
	// Of two real shifts, the one nearer the corner converges faster, used twice.
	if far := half + math.Copysign(math.Sqrt(disc), half); far != 0 {
		d -= b * c / far
	}
	return shifts{d, d, 0}
}

// exceptionalShifts break a cycle. Any of the right size do, provided that they vary.
func (f *form) exceptionalShifts(hi, turn int) shifts {
	_, _, c, d := f.quotient(hi - 1)
	size := math.Abs(c) + math.Abs(f.h(hi-1, hi-2)/f.t(hi-2, hi-2))
	sin, cos := math.Sincos(float64(turn))
	return shifts{d + size*cos, d + size*cos, size * size * sin * sin}
}

// firstColumn returns that of (M − aI)(M − bI) + cI, with M = HT⁻¹ for the block
// from lo on. If an earlier bulge has left T singular there, it returns zeros.
func (f *form) firstColumn(lo int, s shifts) (x, y, z float64) {
	m00, m01, m10, m11 := f.quotient(lo)
	m21 := f.h(lo+2, lo+1) / f.t(lo+1, lo+1)
	x, y, z = (m00-s.a)*(m00-s.b)+s.c+m01*m10, m10*((m00-s.a)+(m11-s.b)), m10*m21
	if !dense.Finite(x, y, z) {
		return 0, 0, 0
	}
	return x, y, z
}

// shiftList pairs up eigenvalues until it is full.
type shiftList struct {
	list    []shifts
	real    float64 // waiting for a partner
	waiting bool
}

// add takes the eigenvalues of a block, unless they are infinite.
func (l *shiftList) add(f *form, k, size int) {
	if len(l.list) == cap(l.list) {
		return
	}
	re, im, beta := f.eigenvalue(k, size)
	if math.Abs(beta) <= f.negligible()*f.tNorm {
		return
	}
	re, im = re/beta, im/beta
	switch {
	case size == 2:
		l.list = append(l.list, shifts{re, re, im * im})
	case l.waiting:
		l.list, l.waiting = append(l.list, shifts{l.real, re, 0}), false
	default:
		l.real, l.waiting = re, true
	}
}
