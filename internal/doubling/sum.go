package doubling

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// Sum overwrites the symmetric c with ΣFᵏᵀCFᵏ by squaring F, to rounding or to
// within slack. It succeeds only once a power has a norm below ½, which shows
// that F is stable, and returns an estimate of Σ‖Fᵏ‖² in the Frobenius norm.
func Sum(w *dense.Work, f, c dense.Mat, slack float64) (growth float64, ok bool) {
	return square(w, f, c, slack, math.MaxFloat64)
}

// Growth is Sum without a right side, at two fifths of the cost. It gives up once
// the growth exceeds the limit.
func Growth(w *dense.Work, f dense.Mat, limit float64) (growth float64, ok bool) {
	return square(w, f, dense.Mat{}, 0, limit)
}

// contractive is the squared norm of a power from which each squaring at least quarters it.
const contractive = 0.25

// square is R. A. Smith's iteration (SIAM J. Appl. Math. 16, 1968),
//
//	C ← C + FᵀCF    F ← F².
func square(w *dense.Work, f, c dense.Mat, slack, limit float64) (growth float64, ok bool) {
	defer w.Release(w.Mark())
	power, spare := w.Clone(f), w.Mat(f.Rows, f.Rows)
	growth = float64(f.Rows)
	var tiny flusher
	for step, span := 0, 1.0; step < MaxSteps && (f.Rows <= SmallOrder || w.Err() == nil); step, span = step+1, 2*span {
		size := kernel.Dot((*kernel.Mat)(&power), (*kernel.Mat)(&power))
		growth += span * size
		if !(growth <= limit) {
			break
		}
		if c.Rows == 0 && size < contractive {
			return growth / (1 - size*size), true
		}
		tiny.flush(&power)
		if c.Rows > 0 {
			multiply(w, &spare, asIs, &c, &power, false)
			multiply(w, &c, trans, &power, &spare, true)
			if tail := size * size; size < contractive && (tail <= dense.Eps/2 || tail*c.Norm() <= slack) {
				c.Symmetrize()
				return growth, true
			}
		}
		multiply(w, &spare, asIs, &power, &power, false)
		power, spare = spare, power
	}
	return growth, false
}

// multiply sets c = op(a)·b, or adds that to a symmetric c. At small orders it spares
// the choice of a route, which takes as long as the product.
func multiply(w *dense.Work, c *dense.Mat, op dense.Op, a, b *dense.Mat, addSymmetric bool) {
	beta := 0.0
	if addSymmetric {
		beta = 1
	}
	switch {
	case c.Rows <= SmallOrder:
		kernel.Gemm((*kernel.Mat)(c), 1, (*kernel.Mat)(a), bool(op), (*kernel.Mat)(b), beta)
	case addSymmetric:
		w.MulSym(*c, 1, op, *a, asIs, *b, beta)
	default:
		w.Mul(*c, 1, op, *a, asIs, *b, beta)
	}
}

// flusher keeps products clear of subnormal numbers, which are very slow on many
// processors. The entries of a sampled banded model fall off without limit.
type flusher struct{ full bool }

// flush clears the entries of m whose products would underflow. It
// stops looking once a matrix has had none, as its powers will not either.
func (f *flusher) flush(m *dense.Mat) {
	if f.full || m.Rows <= SmallOrder {
		return
	}
	f.full = true
	const floor = 1e-145
	for i := range m.Rows {
		row := m.Row(i)
		for j, v := range row {
			if math.Abs(v) < floor {
				row[j], f.full = 0, false
			}
		}
	}
}
