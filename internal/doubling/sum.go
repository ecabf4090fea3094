package doubling

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// Sum overwrites the symmetric c with ΣFᵏᵀCFᵏ by squaring F, to rounding or to
// within slack. It succeeds only once a power has a norm below ½, which shows
// that F is stable, and returns an estimate of Σ‖Fᵏ‖² in the Frobenius norm.
func Sum(w *dense.Work, f, c dense.Mat, slack float64) (growth float64, ok bool) {
	defer w.Release(w.Mark())
	power, spare := w.Clone(f), w.Mat(f.Rows, f.Rows)
	growth = float64(f.Rows)
	var tiny flusher
	for step, span := 0, 1.0; step < MaxSteps && w.Err() == nil; step, span = step+1, 2*span {
		size := power.Dot(power)
		if growth += span * size; !(growth < math.Inf(1)) {
			break
		}
		tiny.flush(power)
		w.Mul(spare, 1, dense.N, c, dense.N, power, 0)
		w.MulSym(c, 1, dense.T, power, dense.N, spare, 1)
		if tail := size * size; size < 0.25 && (tail <= dense.Eps/2 || tail*c.Norm() <= slack) {
			return growth, true
		}
		w.Mul(spare, 1, dense.N, power, dense.N, power, 0)
		power, spare = spare, power
	}
	return growth, false
}

// flusher keeps products clear of subnormal numbers, which are very slow on many
// processors. The entries of a sampled banded model fall off without limit.
type flusher struct{ full bool }

// flush clears the entries of m whose products would underflow. It
// stops looking once a matrix has had none, as its powers will not either.
func (f *flusher) flush(m dense.Mat) {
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
