package doubling

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// The k-th iterate of doubling or squaring holds the closed loop's power 2ᵏ, in which
// every mode that is much faster than 2ᵏ samples has died away. The rates of a physical
// plant span decades, so that power has a low numerical rank long before it vanishes,
// and the rest of the iteration can be done in the order of that rank.

const (
	// truncateFrom is the order from which the steps that are saved outweigh the search for a rank.
	truncateFrom = 24
	// nearlyVanished is the norm of a power below which too few steps remain to repay that search.
	nearlyVanished = 0x1p-6
	// poorlyScaled is the norm from which the rounding of the largest entries would hide the others.
	poorlyScaled = 0x1p10

	// sketchTaps is the number of rows of the sketch to which each row of the matrix is added.
	// With four, a sparse matrix has as small a chance of hiding its rank as a dense one.
	sketchTaps = 4
	// oversampling is the number of negligible pivots that show that the rank has been passed.
	oversampling = 2
	// negligiblePivot is what rounding leaves in a sketch, relative to the norm of the matrix.
	negligiblePivot = 16 * dense.Eps
	// maxTruncation, times the order, is the largest error of a factorization, relative to that norm.
	maxTruncation = 16 * dense.Eps
	// clearPivot is a pivot too large to tell anything about the decay of its mode.
	clearPivot = 0.25
)

// factors is a matrix of low rank, UV, where V has orthonormal rows.
type factors struct {
	u, v  dense.Mat
	error float64 // the norm of what was left out
}

// truncator looks for a low rank in the successive squares of a matrix.
type truncator struct{ wait int }

// due reports whether the next square is worth a look.
func (t *truncator) due() bool {
	t.wait--
	return t.wait < 0
}

// factor returns m as factors in scratch memory, if to rounding it has less than half
// of the full rank. It overwrites spare, which has the shape of m.
//
// This is a randomized interpolative decomposition (E. Liberty, F. Woolfe, P.-G. Martinsson,
// V. Rokhlin and M. Tygert, Proc. Natl. Acad. Sci. 104, 2007), with a fixed sketch whose
// result is checked. Elimination on the sketch picks columns J, and M = M(:, J)·V.
func (t *truncator) factor(w *dense.Work, m, spare dense.Mat) (f factors, ok bool) {
	n, size, width := m.Rows, m.Norm(), m.Rows/2&^3
	if !(nearlyVanished < size && size < poorlyScaled) {
		return f, false
	}
	start := w.Mark()
	f.u, f.v = w.Mat(n, width), w.Mat(width, n)
	mark, pivots := w.Mark(), w.Ints(width)
	sketch(f.v, m)
	f.u.CopyT(f.v)
	w.FactorTall(f.u, pivots)
	rank, last := 0, 0.0
	for k := range width {
		pivot := math.Abs(f.u.At(k, k)) / size
		if pivot > negligiblePivot {
			rank = k + 1 + oversampling
		}
		if k >= width-oversampling {
			last = max(last, pivot)
		}
	}
	if 0 < rank && rank <= width {
		f.u, f.v = f.u.View(0, 0, n, rank), f.v.View(0, 0, rank, n)
		f.interpolate(w, m, pivots)
		spare.Copy(m)
		w.Mul(spare, -1, asIs, f.u, asIs, f.v, 1)
		f.error = spare.Norm()
		if f.error <= maxTruncation*float64(n)*size && f.orthonormalize(w, spare) {
			w.Release(mark)
			return f, true
		}
	}
	// Each step squares what is left of a mode, which says when the last pivots will be negligible.
	left := min(max(last, negligiblePivot), clearPivot)
	t.wait = int(math.Log2(math.Log(negligiblePivot) / math.Log(left)))
	w.Release(start)
	return f, false
}

// sketch stores in y combinations of the rows of m, with fixed quasi-random places and weights.
func sketch(y, m dense.Mat) {
	y.Zero()
	var noise dense.QuasiRandom
	for i := range m.Rows {
		for tap := range sketchTaps {
			to, weight := i%y.Rows, noise.Next()
			if tap > 0 {
				to = noise.Index(y.Rows)
			}
			dense.Axpy(weight, m.Row(i), y.Row(to))
		}
	}
}

// interpolate sets U = M(:, J) and V = [I  L₁⁻ᵀL₂ᵀ]·P, from the elimination
// [L₁; L₂] that U holds, whose pivots give the permutation P and the columns J.
func (f *factors) interpolate(w *dense.Work, m dense.Mat, pivots []int) {
	n, rank := m.Rows, f.u.Cols
	f.v.CopyT(f.u)
	chosen, rest := f.v.Split(false, rank)
	w.Trsm(dense.UnitLower, trans, f.u.View(0, 0, rank, rank), rest)
	chosen.Identity()
	for i := range rank {
		row := f.v.Row(i)
		for k := len(pivots) - 1; k >= 0; k-- {
			row[k], row[pivots[k]] = row[pivots[k]], row[k]
		}
	}
	columns := w.Ints(n)
	for j := range columns {
		columns[j] = j
	}
	for k, p := range pivots {
		columns[k], columns[p] = columns[p], columns[k]
	}
	for i := range n {
		from, to := m.Row(i), f.u.Row(i)
		for k := range to {
			to[k] = from[columns[k]]
		}
	}
}

// orthonormalize sets V = R⁻ᵀV and U = URᵀ, where RᵀR = VVᵀ. That is well
// conditioned, as V holds an identity.
func (f *factors) orthonormalize(w *dense.Work, spare dense.Mat) bool {
	n, rank := f.u.Rows, f.u.Cols
	r, product := w.Mat(rank, rank), spare.View(0, 0, n, rank)
	product.CopyT(f.v)
	w.Gram(r, 1, product, 0)
	if !w.Cholesky(r) {
		return false
	}
	r.ZeroBelow(0)
	w.Trsm(dense.Upper, trans, r, f.v)
	w.Mul(product, 1, asIs, f.u, trans, r, 0)
	f.u.Copy(product)
	return true
}

// flush clears the entries of m whose products would underflow. Subnormal numbers are
// very slow on many processors, and the entries of a sampled banded model fall off without limit.
func flush(m *dense.Mat) {
	const floor = 1e-145
	if m.Rows > SmallOrder {
		m.Flush(floor)
	}
}
