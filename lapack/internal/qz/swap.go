package qz

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// swap exchanges the p×p block at k with the q×q block after it, by the direct
// method of Kågström (1993). It reports whether
// that was backward stable; if not, the form is no longer valid.
func (f *form) swap(k, p, q int) bool {
	end := k + p + q
	right, left := f.deflatingBases(k, p, q)
	var room [2]rotation
	for j := range q {
		f.left(k+j, k, left.eliminate(j, room[:p])...)
		f.right(k+j, end, right.eliminate(j, room[:p])...)
	}
	if !f.dropFill(k+q, k, p, q) {
		return false
	}
	if q == 2 {
		f.clearBelowDiagonal(k)
	}
	if p == 2 {
		f.clearBelowDiagonal(k + q)
	}
	return true
}

// dropFill zeroes a block, and reports whether it held only rounding errors.
func (f *form) dropFill(i, j, rows, cols int) bool {
	const slack = 20 * dense.Eps // the rounding errors of the few rotations of one swap, with a margin
	var h, t float64
	for r := range rows {
		row := f.from(i+r, j)[:2*cols]
		for c := 0; c+1 < len(row); c += 2 {
			h, t = h+row[c]*row[c], t+row[c+1]*row[c+1]
			row[c], row[c+1] = 0, 0
		}
	}
	return math.Sqrt(h) <= slack*f.hNorm && math.Sqrt(t) <= slack*f.tNorm
}

// clearBelowDiagonal makes T triangular in the 2×2 block at k.
func (f *form) clearBelowDiagonal(k int) {
	f.left(k, k, zeroSecond(f.t(k, k), f.t(k+1, k)))
	f.zeroT(k+1, k)
}

// basis holds up to two columns of length up to four.
type basis [4][2]float64

// eliminate zeroes column j below row j, and returns in seq the rotations that did it.
func (b *basis) eliminate(j int, seq []rotation) []rotation {
	for k := len(seq) - 1; k >= 0; k-- {
		x, y := &b[j+k], &b[j+k+1]
		g, r := givens(x[j], y[j])
		x[1], y[1] = g.apply(x[1], y[1])
		seq[k], x[j] = g, r
	}
	return seq
}

// deflatingBases returns [−R; I] and [−L; I], which span the right and left
// deflating subspaces of the second block. R and L solve
//
//	M₁₁R − LM₂₂ = M₁₂    for M = H and for M = T.
func (f *form) deflatingBases(k, p, q int) (right, left basis) {
	var system dense.TinySystem
	for half := range 2 {
		m := f.normalized(k, p+q, half)
		for i := range p {
			for j := range q {
				equation := half*p*q + i*q + j
				for l := range p {
					system.A[equation][l*q+j] = m[i][l]
				}
				for l := range q {
					system.A[equation][p*q+i*q+l] = -m[p+l][p+j]
				}
				system.B[equation] = m[i][p+j]
			}
		}
	}
	// A raised pivot is harmless: swap checks the outcome.
	system.Solve(2*p*q, dense.Eps*dense.Eps)
	for j := range q {
		for i := range p {
			right[i][j], left[i][j] = -system.B[i*q+j], -system.B[p*q+i*q+j]
		}
		right[p+j][j], left[p+j][j] = 1, 1
	}
	return right, left
}

// normalized returns the n×n block at k of H (half 0) or T (half 1), over the sum of its magnitudes.
func (f *form) normalized(k, n, half int) (m [4][4]float64) {
	const floor = 0x1p-1000 // keeps the reciprocal finite for a zero block
	sum := floor
	for i := range n {
		row := f.from(k+i, k)[half:]
		for j := range n {
			m[i][j] = row[2*j]
			sum += math.Abs(m[i][j])
		}
	}
	scale := 1 / sum
	for i := range n {
		for j := range n {
			m[i][j] *= scale
		}
	}
	return m
}
