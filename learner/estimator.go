package learner

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// estimator is recursive least squares for y ≈ θz, by Givens rotations without
// square roots (Gentleman, J. Inst. Maths Applics 12, 1973). It holds the
// factors of V = UᵀDU and never V itself, so that rounding errors neither square
// the condition number nor make V indefinite.
type estimator struct {
	factor  dense.Mat // [U  Uθᵀ], where U has a unit diagonal
	inverse []float64 // D⁻¹
}

// reset starts from θ and V = rootᵀ·root.
func (e *estimator) reset(w *dense.Work, theta, root dense.Mat) {
	p, n := root.Rows, theta.Rows
	e.factor, e.inverse = dense.New(p, p+n), make([]float64, p)
	for i := range p {
		pivot := root.At(i, i)
		e.inverse[i] = 1 / pivot / pivot
		for j := i; j < p; j++ {
			e.factor.Set(i, j, root.At(i, j)/pivot)
		}
	}
	w.Mul(e.factor.View(0, p, p, n), 1, asIs, e.factor.View(0, 0, p, p), trans, theta, 0)
}

// add takes in the sample (z, y), which it destroys, and returns the factor by which det V grew.
func (e *estimator) add(sample []float64) float64 {
	growth, rows, inverse := 1.0, e.factor.Data, e.inverse
	for i := range inverse {
		lead := sample[i]
		scaled := lead * inverse[i]
		next := growth + scaled*lead
		shrink := 1 / next
		keep, take := growth*shrink, scaled*shrink
		inverse[i] *= keep
		growth = next
		row := rows[:len(sample)]
		// A correction rounds least over many small steps, but cancels in a large one.
		if keep > 0.5 {
			for j := i + 1; j < len(row); j++ {
				rest := sample[j] - lead*row[j]
				row[j], sample[j] = row[j]+take*rest, rest
			}
		} else {
			for j := i + 1; j < len(row); j++ {
				row[j], sample[j] = keep*row[j]+take*sample[j], sample[j]-lead*row[j]
			}
		}
		rows = rows[len(sample):]
	}
	return growth
}

// innovate overwrites the y of a sample with y − θz, and returns how many times
// the noise's variance that is expected to have.
func (e *estimator) innovate(sample []float64) float64 {
	variance := 1.0
	for i, inverse := range e.inverse {
		lead, row := sample[i], e.factor.Row(i)
		variance += lead * inverse * lead
		for j := i + 1; j < len(row); j++ {
			sample[j] -= lead * row[j]
		}
	}
	return variance
}

// solve returns θ, and the triangular root of V, in scratch memory.
func (e *estimator) solve(w *dense.Work) (theta, root dense.Mat) {
	p := len(e.inverse)
	root = w.Clone(e.factor.View(0, 0, p, p))
	solution := w.Clone(e.factor.View(0, p, p, e.factor.Cols-p))
	w.Trsm(dense.Upper, asIs, root, solution)
	for i, inverse := range e.inverse {
		root.View(i, 0, 1, p).Scale(1 / math.Sqrt(inverse))
	}
	return w.CloneT(solution), root
}

func (e *estimator) logDet() (sum float64) {
	for _, inverse := range e.inverse {
		sum -= math.Log(inverse)
	}
	return sum
}
