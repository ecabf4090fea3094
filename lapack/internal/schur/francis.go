package schur

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

const (
	stalledSweeps = 10       // sweeps without a deflation, after which an exceptional shift is taken
	maxSweeps     = 300      // for one deflation
	tiny          = 0x1p-900 // negligible relative to a largest entry of 1, and still far from underflow
)

// francis is the QR iteration with implicit double shifts on a Hessenberg matrix
// (Golub and Van Loan, Matrix Computations, section 7.5).
type francis struct {
	h, zt  dense.Mat
	re, im []float64
	size   float64 // the norm of h
}

func (f *francis) at(i, j int) float64 { return f.h.Data[i*f.h.Stride+j] }

// iterate finds the eigenvalues from the bottom up.
func (f *francis) iterate() (converged bool) {
	for last, sweeps := f.h.Rows-1, 0; last >= 0; {
		first := last
		for first > 0 && !f.negligible(first, sweeps > stalledSweeps) {
			first--
		}
		if first > 0 {
			f.h.Set(first, first-1, 0)
		}
		switch {
		case first == last:
			f.re[last], f.im[last] = f.at(last, last), 0
		case first == last-1:
			f.standardize(first)
		case sweeps == maxSweeps:
			clear(f.im)
			return false
		default:
			sweeps++
			f.sweep(first, last, f.start(first, last, sweeps))
			continue
		}
		last, sweeps = first-1, 0
	}
	return true
}

// negligible reports whether the subdiagonal entry of row k may be dropped. To
// keep small eigenvalues accurate, it asks that the entry be small relative to its
// neighbours, and move the nearest eigenvalue by a rounding at most (Ahues and
// Tisseur). A stalled iteration settles for small relative to the whole matrix.
func (f *francis) negligible(k int, stalled bool) bool {
	below, before, own := math.Abs(f.at(k, k-1)), f.at(k-1, k-1), f.at(k, k)
	switch {
	case below > dense.Eps*f.size:
		return false
	case below <= tiny || stalled:
		return true
	}
	return below <= dense.Eps*(math.Abs(before)+math.Abs(own)) &&
		below*math.Abs(f.at(k-1, k)) <= dense.Eps*math.Abs(own*(before-own))
}

// standardize splits the 2×2 block at k if its eigenvalues are real, and
// otherwise makes its diagonal equal.
func (f *francis) standardize(k int) {
	top, bottom := f.h.Row(k)[k:], f.h.Row(k + 1)[k:]
	var c, s float64
	top[0], top[1], bottom[0], bottom[1], f.re[k], f.im[k], f.re[k+1], f.im[k+1], c, s =
		gonum.Implementation{}.Dlanv2(top[0], top[1], bottom[0], bottom[1])
	x, y := f.zt.Row(k), f.zt.Row(k+1)
	for j := range x {
		x[j], y[j] = c*x[j]+s*y[j], c*y[j]-s*x[j]
	}
}

// shift returns the eigenvalue of the trailing 2×2 block that is nearest its
// last entry, or now and then a value beside it, which breaks a cycle.
func (f *francis) shift(last, sweeps int) (re, im float64) {
	corner := f.at(last, last)
	if sweeps%stalledSweeps == 0 {
		sin, cos := math.Sincos(float64(sweeps))
		radius := math.Abs(f.at(last, last-1)) + math.Abs(f.at(last-1, last-2))
		return corner + radius*cos, radius * sin
	}
	_, _, _, _, re, im, other, _, _, _ := gonum.Implementation{}.Dlanv2(f.at(last-1, last-1), f.at(last-1, last), f.at(last, last-1), corner)
	if math.Abs(other-corner) < math.Abs(re-corner) {
		re = other
	}
	return re, im
}

// start returns the direction of the first column of (H − σI)(H − σ̄I), for the shift σ.
func (f *francis) start(first, last, sweeps int) [3]float64 {
	re, im := f.shift(last, sweeps)
	gap, below := f.at(first, first)-re, f.at(first+1, first)
	unit := math.Abs(gap) + math.Abs(im) + math.Abs(below)
	below /= unit
	return [3]float64{
		gap*(gap/unit) + im*(im/unit) + below*f.at(first, first+1),
		below * (gap + (f.at(first+1, first+1) - re)),
		below * f.at(first+2, first+1),
	}
}

// sweep chases the bulge that x makes down the block from first to last.
func (f *francis) sweep(first, last int, x [3]float64) {
	h, stride := f.h.Data, f.h.Stride
	for k := first; k < last; k++ {
		span := min(3, last-k+1)
		if k > first {
			x[2] = 0
			for i := range span {
				entry := &h[(k+i)*stride+k-1]
				x[i], *entry = *entry, 0
			}
		}
		tau, v1, v2, beta := reflection(x[0], x[1], x[2])
		if k > first {
			h[k*stride+k-1] = beta
		}
		if tau == 0 {
			continue
		}
		kernel.Reflect(&kernel.Mat{Rows: span, Cols: last - k + 1, Stride: stride, Data: h[k*stride+k:]}, tau, v1, v2)
		reflectColumns(h[first*stride+k:], stride, min(k+3, last)-first+1, span, tau, v1, v2)
		kernel.Reflect(&kernel.Mat{Rows: span, Cols: f.zt.Cols, Stride: f.zt.Stride, Data: f.zt.Data[k*f.zt.Stride:]}, tau, v1, v2)
	}
}

// reflection is dense.Householder for three numbers, quick where their squares are in range.
func reflection(x0, x1, x2 float64) (tau, v1, v2, beta float64) {
	below := x1*x1 + x2*x2
	if below < tiny {
		v := [3]float64{x0, x1, x2}
		tau, beta = dense.Householder(v[:])
		return tau, v[1], v[2], beta
	}
	norm := math.Copysign(math.Sqrt(x0*x0+below), x0)
	pivot := x0 + norm
	return pivot / norm, x1 / pivot, x2 / pivot, -norm
}

// reflectColumns is kernel.Reflect from the right, on two or three columns.
func reflectColumns(h []float64, stride, rows, span int, tau, v1, v2 float64) {
	t1, t2 := tau*v1, tau*v2
	if span == 2 {
		for at := 0; rows > 0; at, rows = at+stride, rows-1 {
			sum := h[at] + v1*h[at+1]
			h[at], h[at+1] = h[at]-tau*sum, h[at+1]-t1*sum
		}
		return
	}
	for at := 0; rows > 0; at, rows = at+stride, rows-1 {
		x := h[at : at+3 : at+3]
		sum := x[0] + v1*x[1] + v2*x[2]
		x[0], x[1], x[2] = x[0]-tau*sum, x[1]-t1*sum, x[2]-t2*sum
	}
}
