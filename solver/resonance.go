package solver

import (
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
)

// This file measures how near a Lyapunov operator in Schur form is to singular.

// nearResonance is how far rounding can scatter the eigenvalues of a large Jordan block.
const nearResonance = 0.1

func (op *stein) eigenvalue(i int) complex128 { return complex(op.schur.Re[i], op.schur.Im[i]) }

// slowest returns an eigenvalue of the largest modulus.
func (op *stein) slowest() (mode complex128) {
	for i := range op.schur.Re {
		if cmplx.Abs(op.eigenvalue(i)) > cmplx.Abs(mode) {
			mode = op.eigenvalue(i)
		}
	}
	return mode
}

// resonance returns the least |1 − λᵢλⱼ|, and the larger eigenvalue of that pair.
func (op *stein) resonance() (gap float64, mode complex128) {
	gap = math.Inf(1)
	for i := range op.schur.Re {
		for j := range i + 1 {
			x, y := op.eigenvalue(i), op.eigenvalue(j)
			d := 1 - x*y
			if size := math.Abs(real(d)) + math.Abs(imag(d)); size < gap {
				if gap, mode = size, x; cmplx.Abs(y) > cmplx.Abs(x) {
					mode = y
				}
			}
		}
	}
	return gap, mode
}

// growth returns how much the operator magnifies a right side without
// structure, under the weights d.
func (op *stein) growth(d []float64) float64 {
	defer op.w.Release(op.w.Mark())
	y := unstructured(op.w, len(d))
	before := y.Norm()
	for i, left := range d {
		for j, right := range d {
			y.Set(i, j, y.At(i, j)/left/right)
		}
	}
	op.solve(y)
	return weightedNorm(y, d, d) / before
}

// fragile reports whether rounding the entries of data, which the operator's
// matrix comes from, could make it singular. Eigenvalues cannot tell, because
// those of a Jordan block move by a root of the rounding error.
func (op *stein) fragile(data dense.Mat) bool {
	w, n := op.w, data.Rows
	defer w.Release(w.Mark())
	y, signs := unstructured(w, n), unstructured(w, n+1)
	op.solve(y)
	if size := y.Norm(); dense.Finite(size) {
		y.Scale(1 / size)
	} else {
		return false // an overflow, which has its own error
	}
	ya, change := w.Product(asIs, y, asIs, op.a), w.Mat(n, n)
	// Three patterns of signs, so that no symmetry of the problem cancels them all.
	for _, corner := range [][2]int{{0, 0}, {0, 1}, {1, 0}} {
		rounding := w.Clone(signs.View(corner[0], corner[1], n, n))
		signed(rounding, data)
		w.Mul(change, 2*eps, trans, rounding, asIs, ya, 0)
		change.Symmetrize()
		if op.solve(change); change.Norm() > 1./32 {
			return true
		}
	}
	return false
}

// unstructured returns a fixed symmetric matrix: I plus quasi-random entries.
func unstructured(w *dense.Work, n int) dense.Mat {
	m, scale := w.Mat(n, n), 1/math.Sqrt(float64(n))
	state := uint64(1)
	for i := range n {
		for j := i; j < n; j++ {
			state = state*6364136223846793005 + 1442695040888963407
			m.Set(i, j, scale*float64(int64(state))/(1<<63))
		}
	}
	m.Mirror()
	m.Shift(1)
	return m
}
