package doubling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// deflate finishes the iteration in a lower order, if A = UV has a low rank. The
// solution is then X = H + VᵀYV, where Y solves the equation with the data
//
//	Ã = VW⁻¹U    G̃ = VW⁻¹GVᵀ    H̃ = UᵀHW⁻¹U,    W = I + GH.
//
// The rank is that of A in units in which X should have a diagonal near 1.
func (d *doubler) deflate() (converged, deflated bool) {
	w := d.w
	if d.diagonal == nil || d.a.Rows < truncateFrom {
		return false, false
	}
	defer w.Release(w.Mark())
	sizes := d.sizes()
	if d.cancels() || !d.due() {
		return false, false
	}
	unit, inverse := dense.RootUnits(w, sizes)
	d.a.ScaleBoth(unit, inverse)
	f, ok := d.factor(w, d.a, d.spare)
	d.a.ScaleBoth(inverse, unit)
	if !ok {
		return false, false
	}
	rank := f.u.Cols
	reduced := doubler{w: w, a: w.Mat(rank, rank), g: w.Mat(rank, rank), h: w.Mat(rank, rank), truncator: truncator{wait: 1}}
	// V has orthonormal rows in those units, so Y is added to a matrix of about the size of I.
	ones := onesOf(w, rank)
	reduced.progress = progress{aim: d.aim, base: 1, diagonal: ones, steps: d.steps}
	f.u.ScaleBoth(inverse, ones)
	f.v.ScaleBoth(ones, unit)
	d.expandH()
	if !d.project(&reduced, &f) || !reduced.run() {
		return false, true
	}
	w.Congruence(d.h, 1, f.v, reduced.h, 1)
	return d.h.Finite(), true
}

// cancels reports whether H takes away most of some diagonal entry of what the caller adds it to.
// G then grows as X shrinks, and would magnify what a truncation leaves out.
func (d *doubler) cancels() bool {
	for i := 0; i < len(d.diagonal) && !d.c.Present(); i++ {
		if d.h.At(i, i) < -d.diagonal[i]/2 {
			return true
		}
	}
	return false
}

// settling is the factor by which a diagonal entry of H may have grown in a step, and still
// be a guide to that of X. It doubles while the horizon is short, and far more where
// a weight has only just begun to reach the state, as by diffusion or along a delay.
const settling = 16

// sizes estimates the diagonal of X, in scratch memory. It must be called before each step.
// A state of which nothing is known yet gets the largest size, in the caller's units.
func (d *doubler) sizes() []float64 {
	sizes := columnSquares(d.w, d.c)
	if !d.c.Present() {
		sizes = d.w.Floats(d.h.Rows)
		for i := range sizes {
			sizes[i] = math.Abs(d.h.At(i, i))
		}
	}
	dense.Axpy(1, d.diagonal, sizes)
	largest := floats.Max(sizes)
	for i, size := range sizes {
		if !(size < settling*d.lastDiagonal[i]) {
			sizes[i] = largest
		}
		d.lastDiagonal[i] = size
	}
	return sizes
}

// project fills in the data of the reduced equation, and reports whether W is regular.
func (d *doubler) project(reduced *doubler, f *factors) bool {
	w := d.w
	defer w.Release(w.Mark())
	var v divisor
	if !d.factorW(&v) {
		return false
	}
	wu := w.Clone(f.u)
	v.divide(w, wu)
	w.Mul(reduced.a, 1, asIs, f.v, asIs, wu, 0)
	w.MulSym(reduced.h, 1, trans, f.u, asIs, w.Product(asIs, d.h, asIs, wu), 0)
	if v.s.Present() {
		reduced.spare = reduced.g // which setFactor is done with before it stores G
		reduced.setFactor(w.Product(asIs, v.s, trans, f.v))
		return true
	}
	w.Mul(wu, 1, asIs, d.g, trans, f.v, 0)
	v.divide(w, wu)
	w.MulSym(reduced.g, 1, asIs, f.v, asIs, wu, 0)
	return true
}
