package qz

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// reorder moves each wanted block to the top by swapping it with the blocks
// above it, and returns the number of wanted eigenvalues.
func (f *form) reorder(p *dense.Pencil) (int, error) {
	placed := 0
	for k, size := 0, 0; k < f.n; k += size {
		size = 1
		if k+1 < f.n && f.h.At(k+1, k) != 0 {
			size = 2
		}
		if !p.Wanted(k) {
			continue
		}
		for at := k; at > placed; {
			above := 1
			if at-2 >= placed && f.h.At(at-1, at-2) != 0 {
				above = 2
			}
			at -= above
			if !f.swap(at, above, size) {
				return placed, dense.ErrReorder
			}
		}
		placed += size
	}
	return placed, nil
}

// swap exchanges the p×p block at k with the q×q block after it. It reports
// whether that was backward stable; if not, the form is no longer valid.
func (f *form) swap(k, p, q int) bool {
	end := k + p + q
	h, t := f.h.View(k, k, p+q, p+q), f.t.View(k, k, p+q, p+q)
	right, left := deflatingBases(h, t, p, q)

	for j := range q {
		for i := p + j - 1; i >= j; i-- {
			f.left(left.eliminate(i, j), k+i, k, k)
			g := right.eliminate(i, j)
			f.right(rotation{g.c, -g.s}, k+i, end, end)
		}
	}

	const slack = 20 * dense.Eps
	hSpill, tSpill := h.View(q, 0, p, q), t.View(q, 0, p, q)
	if !(hSpill.Norm() <= slack*f.hNorm && tSpill.Norm() <= slack*f.tNorm) {
		return false
	}
	hSpill.Zero()
	tSpill.Zero()
	if q == 2 {
		f.clearBelowDiagonal(k, k+2)
	}
	if p == 2 {
		f.clearBelowDiagonal(k+q, end)
	}
	return true
}

// basis holds up to two columns of length up to four.
type basis [4][2]float64

// eliminate zeroes b[i+1][j] and returns the rotation of rows i and i+1 that did it.
func (b *basis) eliminate(i, j int) rotation {
	g := givens(b[i][j], b[i+1][j])
	for c := range 2 {
		b[i][c], b[i+1][c] = g.apply(b[i][c], b[i+1][c])
	}
	return g
}

// deflatingBases returns [−R; I] and [−L; I], which span the right and left
// deflating subspaces of the trailing block. R and L solve
//
//	M₁₁R − LM₂₂ = M₁₂    for M = h and for M = t.
func deflatingBases(h, t dense.Mat, p, q int) (right, left basis) {
	var system dense.TinySystem
	for half, m := range [2]dense.Mat{h, t} {
		scale := max(m.MaxAbs(), math.SmallestNonzeroFloat64)
		for i := range p {
			for j := range q {
				equation := half*p*q + i*q + j
				for l := range p {
					system.A[equation][l*q+j] = m.At(i, l) / scale
				}
				for l := range q {
					system.A[equation][p*q+i*q+l] = -m.At(p+l, p+j) / scale
				}
				system.B[equation] = m.At(i, p+j) / scale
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
