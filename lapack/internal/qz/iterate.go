package qz

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

const (
	sweepsPerEigenvalue = 40 // on average; about two are usual
	stalledSweeps       = 10 // without a deflation, before an exceptional shift
)

// iterate takes a Hessenberg-triangular pencil to Schur form and stores its
// eigenvalues in p. It reports whether it converged.
func (f *form) iterate(p *dense.Pencil) bool {
	tiny := dense.Eps / math.Sqrt(float64(f.n))
	budget, stalled := sweepsPerEigenvalue*f.n, 0
	for hi := f.n - 1; hi >= 0; {
		lo := f.blockStart(hi, tiny*f.hNorm)
		if lo == hi {
			p.Re[hi], p.Im[hi], p.Beta[hi] = f.h.At(hi, hi), 0, f.t.At(hi, hi)
			hi, stalled = hi-1, 0
			continue
		}
		if f.deflateInfinite(lo, hi, tiny*f.tNorm) {
			continue
		}
		if lo == hi-1 {
			if f.settlePair(lo, p) {
				hi, stalled = hi-2, 0
			}
			continue
		}
		if budget--; budget < 0 {
			return false
		}
		stalled++
		f.sweep(lo, hi, f.bulge(lo, hi, stalled))
	}
	return true
}

// blockStart returns the first row of the unreduced block that ends at hi.
func (f *form) blockStart(hi int, tol float64) int {
	for k := hi; k > 0; k-- {
		sub := math.Abs(f.h.At(k, k-1))
		if sub <= tol || sub <= dense.Eps*(math.Abs(f.h.At(k, k))+math.Abs(f.h.At(k-1, k-1))) {
			f.h.Set(k, k-1, 0)
			return k
		}
	}
	return 0
}

// deflateInfinite looks for a negligible diagonal entry of t, and splits its
// infinite eigenvalue off at the top of the block, where the solver wants it.
func (f *form) deflateInfinite(lo, hi int, tol float64) bool {
	k := lo
	for k <= hi && math.Abs(f.t.At(k, k)) > tol {
		k++
	}
	if k > hi {
		return false
	}
	f.t.Set(k, k, 0)
	for ; k > lo; k-- {
		f.right(givens(f.t.At(k-1, k), f.t.At(k-1, k-1)), k-1, min(k+1, hi)+1, k)
		f.t.Set(k-1, k-1, 0)
		if k < hi {
			f.left(givens(f.h.At(k, k-1), f.h.At(k+1, k-1)), k, k-1, k+1)
			f.h.Set(k+1, k-1, 0)
		}
	}
	f.left(givens(f.h.At(lo, lo), f.h.At(lo+1, lo)), lo, lo, lo+1)
	f.h.Set(lo+1, lo, 0)
	return true
}

// settlePair finishes the 2×2 block at k. It stores a complex pair and returns
// true, or splits a real pair into two blocks.
func (f *form) settlePair(k int, p *dense.Pencil) bool {
	h, t := f.h.View(k, k, 2, 2), f.t.View(k, k, 2, 2)
	scale, _, re, _, im := gonum.Implementation{}.Dlag2(h.Data, h.Stride, t.Data, t.Stride)
	if im != 0 {
		beta := math.Sqrt(math.Abs(t.At(0, 0))) * math.Sqrt(math.Abs(t.At(1, 1)))
		re, im = re/scale*beta, im/scale*beta
		p.Re[k], p.Im[k], p.Beta[k] = re, im, beta
		p.Re[k+1], p.Im[k+1], p.Beta[k+1] = re, -im, beta
		return true
	}
	// Turn the null vector of scale·h − re·t onto the first axis. The first
	// columns of h and t are then parallel, and one rotation clears both.
	x0, x1 := scale*h.At(0, 0)-re*t.At(0, 0), scale*h.At(0, 1)-re*t.At(0, 1)
	y0, y1 := scale*h.At(1, 0), scale*h.At(1, 1)-re*t.At(1, 1)
	if math.Abs(y0)+math.Abs(y1) > math.Abs(x0)+math.Abs(x1) {
		x0, x1 = y0, y1
	}
	f.right(givens(x1, x0), k, k+2, k+2)
	guide := t
	if scale*h.MaxAbs() < math.Abs(re)*t.MaxAbs() {
		guide = h
	}
	f.left(givens(guide.At(0, 0), guide.At(1, 0)), k, k, k)
	h.Set(1, 0, 0)
	t.Set(1, 0, 0)
	return false
}

// quotient returns the 2×2 block of h at k times the inverse of that of t, in
// units of hNorm/tNorm.
func (f *form) quotient(k int) (a, b, c, d float64) {
	t00, t01, t11 := f.t.At(k, k)/f.tNorm, f.t.At(k, k+1)/f.tNorm, f.t.At(k+1, k+1)/f.tNorm
	a, c = f.h.At(k, k)/f.hNorm/t00, f.h.At(k+1, k)/f.hNorm/t00
	return a, (f.h.At(k, k+1)/f.hNorm - a*t01) / t11, c, (f.h.At(k+1, k+1)/f.hNorm - c*t01) / t11
}

// bulge returns the reflector that starts a double-shift sweep: it is defined
// by the first column of (M − σ₁I)(M − σ₂I), with M = ht⁻¹.
func (f *form) bulge(lo, hi, stalled int) reflector {
	a, b, c, d := f.quotient(hi - 1)
	half := (a - d) / 2
	disc := half*half + b*c
	re, im2 := d+half, -disc // the shifts are re ± i·√im2
	switch {
	case stalled%stalledSweeps == 0:
		// Any shift of the right size breaks a cycle, provided that it varies.
		size := math.Abs(c) + math.Abs(f.h.At(hi-1, hi-2)/f.hNorm/(f.t.At(hi-2, hi-2)/f.tNorm))
		sin, cos := math.Sincos(float64(stalled))
		re, im2 = d+size*cos, size*size*sin*sin
	case disc >= 0:
		// Of two real shifts, the one nearer the corner converges faster, used twice.
		re, im2 = d, 0
		if far := half + math.Copysign(math.Sqrt(disc), half); far != 0 {
			re -= b * c / far
		}
	}
	m00, m01, m10, m11 := f.quotient(lo)
	m21 := f.h.At(lo+2, lo+1) / f.hNorm / (f.t.At(lo+1, lo+1) / f.tNorm)
	return householder((m00-re)*(m00-re)+im2+m01*m10, m10*((m00-re)+(m11-re)), m10*m21)
}

// sweep chases the bulge that p introduces from the top of the block to its end.
func (f *form) sweep(lo, hi int, p reflector) {
	for k := lo; k < hi-1; k++ {
		if k > lo {
			p = householder(f.h.At(k, k-1), f.h.At(k+1, k-1), f.h.At(k+2, k-1))
		}
		p.rows(&f.h, k, max(k-1, lo))
		p.rows(&f.t, k, k)
		if k > lo {
			f.h.Set(k+1, k-1, 0)
			f.h.Set(k+2, k-1, 0)
		}
		// Only column k of t needs clearing; the next step absorbs the rest.
		z := householder(nullVector(f.t.Row(k + 1)[k:], f.t.Row(k + 2)[k:]))
		z.cols(&f.h, k, min(k+3, hi)+1)
		z.cols(&f.t, k, k+3)
		z.rows(&f.zt, k, 0)
		f.t.Set(k+1, k, 0)
		f.t.Set(k+2, k, 0)
	}
	k := hi - 1
	f.left(givens(f.h.At(k, k-1), f.h.At(hi, k-1)), k, k-1, k)
	f.h.Set(hi, k-1, 0)
	f.clearBelowDiagonal(k, hi+1)
}

// nullVector returns a vector orthogonal to the first three entries of x and of
// y. Elimination keeps small components accurate, and they carry the shifts.
func nullVector(x, y []float64) (v0, v1, v2 float64) {
	a, b := [3]float64(x), [3]float64(y)
	p, q := 1, 2
	if max(math.Abs(a[2]), math.Abs(b[2])) > max(math.Abs(a[1]), math.Abs(b[1])) {
		p, q = 2, 1
	}
	if math.Abs(b[p]) > math.Abs(a[p]) {
		a, b = b, a
	}
	var v [3]float64
	if a[p] == 0 {
		return 0, 1, 0
	}
	factor := b[p] / a[p]
	first, other := b[0]-factor*a[0], b[q]-factor*a[q]
	switch {
	case first == 0:
		v[0] = 1
	case math.Abs(first) <= math.Abs(other):
		v[0], v[q] = 1, -first/other
	default:
		v[0], v[q] = -other/first, 1
	}
	v[p] = -(a[0]*v[0] + a[q]*v[q]) / a[p]
	return v[0], v[1], v[2]
}
