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

// negligible returns the size, relative to a matrix's norm, of an entry that may be dropped.
func (f *form) negligible() float64 { return dense.Eps / math.Sqrt(float64(f.order)) }

// iterate takes a Hessenberg-triangular pencil to Schur form, and reports whether it converged.
func (f *form) iterate() bool {
	tiny := f.negligible()
	budget, stalled := sweepsPerEigenvalue*f.n, 0
	for hi := f.n - 1; hi >= 0; {
		lo := f.blockStart(hi, tiny*f.hNorm)
		if lo == hi {
			hi, stalled = hi-1, 0
			continue
		}
		if f.deflateInfinite(lo, hi, tiny*f.tNorm) {
			continue
		}
		if lo == hi-1 {
			if !f.splitRealPair(lo) {
				hi, stalled = hi-2, 0
			}
			continue
		}
		budget--
		if budget < 0 || f.cancelled() {
			return false
		}
		stalled++
		switch {
		case stalled%stalledSweeps == 0:
			f.sweep(lo, hi, f.exceptionalShifts(hi, stalled))
		case hi-lo < multishiftFrom || !f.multishift(lo, hi):
			f.sweep(lo, hi, f.cornerShifts(hi))
		}
	}
	return true
}

// blockStart returns the first row of the unreduced block that ends at hi.
func (f *form) blockStart(hi int, tol float64) int {
	for k := hi; k > 0; k-- {
		sub := math.Abs(f.h(k, k-1))
		if sub <= tol || sub <= dense.Eps*(math.Abs(f.h(k, k))+math.Abs(f.h(k-1, k-1))) {
			f.setH(k, k-1, 0)
			return k
		}
	}
	return 0
}

// deflateInfinite looks for a negligible diagonal entry of T, and splits its
// infinite eigenvalue off at the top of the block, where the solver wants it.
func (f *form) deflateInfinite(lo, hi int, tol float64) bool {
	k := lo
	for k <= hi && math.Abs(f.t(k, k)) > tol {
		k++
	}
	if k > hi {
		return false
	}
	f.zeroT(k, k)
	for ; k > lo; k-- {
		f.right(k-1, min(k+1, hi)+1, zeroFirst(f.t(k-1, k-1), f.t(k-1, k)))
		f.zeroT(k-1, k-1)
		if k < hi {
			f.left(k, k-1, zeroSecond(f.h(k, k-1), f.h(k+1, k-1)))
			f.setH(k+1, k-1, 0)
		}
	}
	f.left(lo, lo, zeroSecond(f.h(lo, lo), f.h(lo+1, lo)))
	f.setH(lo+1, lo, 0)
	return true
}

// corner is a 2×2 block by rows.
type corner [4]float64

func (c *corner) maxAbs() float64 {
	return max(math.Abs(c[0]), math.Abs(c[1]), math.Abs(c[2]), math.Abs(c[3]))
}

func (f *form) corners(k int) (h, t corner) {
	x, y := (*[4]float64)(f.from(k, k)), (*[4]float64)(f.from(k+1, k))
	return corner{x[0], x[2], y[0], y[2]}, corner{x[1], x[3], y[1], y[3]}
}

// pairValue returns an eigenvalue (re + i·im)/scale of a 2×2 block.
func pairValue(h, t *corner) (re, im, scale float64) {
	scale, _, re, _, im = gonum.Implementation{}.Dlag2(h[:], 2, t[:], 2)
	return re, im, scale
}

// eigenvalue returns (re + i·im)/beta for the block of the given size at k.
func (f *form) eigenvalue(k, size int) (re, im, beta float64) {
	if size == 1 {
		return f.h(k, k), 0, f.t(k, k)
	}
	h, t := f.corners(k)
	re, im, scale := pairValue(&h, &t)
	beta = math.Sqrt(math.Abs(t[0])) * math.Sqrt(math.Abs(t[3]))
	return re / scale * beta, im / scale * beta, beta
}

// splitRealPair makes two blocks of the 2×2 block at k, unless its eigenvalues are complex.
func (f *form) splitRealPair(k int) bool {
	h, t := f.corners(k)
	re, im, scale := pairValue(&h, &t)
	if im != 0 {
		return false
	}
	// Turn the null vector of scale·H − re·T onto the first axis. The first
	// columns of H and T are then parallel, and one rotation clears both.
	x0, x1 := scale*h[0]-re*t[0], scale*h[1]-re*t[1]
	y0, y1 := scale*h[2], scale*h[3]-re*t[3]
	if math.Abs(y0)+math.Abs(y1) > math.Abs(x0)+math.Abs(x1) {
		x0, x1 = y0, y1
	}
	f.right(k, k+2, zeroFirst(x0, x1))
	h, t = f.corners(k)
	guide := &t
	if scale*h.maxAbs() < math.Abs(re)*t.maxAbs() {
		guide = &h
	}
	f.left(k, k, zeroSecond(guide[0], guide[2]))
	f.setH(k+1, k, 0)
	f.zeroT(k+1, k)
	return true
}
