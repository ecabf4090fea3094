package doubling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// root is the Cholesky factor U of a matrix UᵀU. Most weights are diagonal, and
// then nothing here takes more than n² operations.
type root struct {
	u        dense.Mat
	diagonal bool
}

// takeRoot overwrites the symmetric m with its root, and reports whether m is positive definite.
func takeRoot(w *dense.Work, m dense.Mat) (root, bool) {
	for i := range m.Rows {
		for _, v := range m.Row(i)[i+1:] {
			if v != 0 {
				return root{u: m}, w.Cholesky(m)
			}
		}
	}
	for i := range m.Rows {
		size := m.At(i, i)
		if !(0 < size && size < math.Inf(1)) {
			return root{}, false
		}
		m.Set(i, i, math.Sqrt(size))
	}
	return root{u: m, diagonal: true}, true
}

// divide sets m = op(U)⁻¹m.
func (r root) divide(w *dense.Work, op dense.Op, m dense.Mat) {
	if !r.diagonal {
		w.Trsm(dense.Upper, op, r.u, m)
		return
	}
	for i := range m.Rows {
		floats.Scale(1/r.u.At(i, i), m.Row(i))
	}
}

// invertSquare overwrites U with (UᵀU)⁻¹, using a spare matrix of its size.
func (r root) invertSquare(w *dense.Work, spare dense.Mat) {
	m, n := r.u, r.u.Rows
	if r.diagonal {
		for i := range n {
			inverse := 1 / m.At(i, i)
			m.Set(i, i, inverse*inverse)
		}
		return
	}
	// U⁻ᵀ is lower triangular, so a block of its columns starts at the diagonal, and one of rows ends there.
	width := max((n+3)/4, 32)
	spare.Identity()
	for j := 0; j < n; j += width {
		w.Trsm(dense.Upper, trans, m.View(j, j, n-j, n-j), spare.View(j, j, n-j, min(width, n-j)))
	}
	m.Zero()
	for i := 0; i < n; i += width {
		end := min(i+width, n)
		w.Gram(m.View(0, 0, end, end), 1, spare.View(i, 0, end-i, end), 1)
	}
}
