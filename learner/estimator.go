package learner

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// estimator is recursive least squares for y ≈ θz, by Givens rotations without
// square roots (Gentleman, J. Inst. Maths Applics 12, 1973). It holds the
// factors of V = UᵀDU and never V itself, so that rounding errors neither square
// the condition number nor make V indefinite.
//
// A model with an offset has a 1 in front of z. The first row of the factor then
// holds the weighted means of z and y, the rest is already centred, and the first
// entry of D⁻¹ is the variance of the prediction at the mean.
type estimator struct {
	constant int       // 1 if there is an offset
	factor   dense.Mat // [U  Uθᵀ], where U has a unit diagonal
	inverse  []float64 // D⁻¹
}

// reset starts from θ and V = rootᵀ·root.
func (e *estimator) reset(w *dense.Work, theta, root dense.Mat) {
	p, n := root.Rows, theta.Rows
	if e.inverse == nil {
		e.factor, e.inverse = dense.New(p, p+n), make([]float64, p)
	}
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

// track takes in a sample for the offset alone.
func (e *estimator) track(sample []float64) {
	if e.constant == 0 {
		return
	}
	e.inverse[0] /= 1 + e.inverse[0]
	for j, mean := range e.means() {
		e.means()[j] += e.inverse[0] * (sample[1+j] - mean)
	}
}

// loosenOffset adds to the offset's variance, and returns the factor by which det V changed.
func (e *estimator) loosenOffset(variance float64) float64 {
	if e.constant == 0 {
		return 1
	}
	before := e.inverse[0]
	e.inverse[0] += variance
	return before / e.inverse[0]
}

// reweigh multiplies the weight of all samples so far, but not in the offset.
func (e *estimator) reweigh(factor float64) {
	for i := e.constant; i < len(e.inverse) && factor != 1; i++ {
		e.inverse[i] = max(e.inverse[i]/factor, math.SmallestNonzeroFloat64)
	}
}

// means returns those of z and y, or nothing without an offset.
func (e *estimator) means() []float64 {
	if e.constant == 0 {
		return nil
	}
	return e.factor.Row(0)[1:]
}

// coefficients writes one row of θ, the offset included, into dst.
func (e *estimator) coefficients(dst []float64, output int) {
	p := len(e.inverse)
	for i := p - 1; i >= 0; i-- {
		row := e.factor.Row(i)
		dst[i] = row[p+output] - dense.Dot(row[i+1:p], dst[i+1:])
	}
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

// estimate is an estimator's present state: y ≈ θz + offset.
type estimate struct {
	theta, root  dense.Mat // root is the triangular one of V about the mean
	offset, mean dense.Mat // columns; zero without an offset
}

// solve returns its result in scratch memory.
func (e *estimator) solve(w *dense.Work) estimate {
	theta, root := e.factors(w)
	k, n := e.constant, theta.Rows
	p := theta.Cols - k
	out := estimate{theta.View(0, k, n, p), root.View(k, k, p, p), w.Zeros(n, 1), w.Zeros(p, 1)}
	if k == 1 {
		out.offset.Copy(theta.View(0, 0, n, 1))
		out.mean.CopyT(e.factor.View(0, 1, 1, p))
	}
	return out
}

// factors returns what reset takes, in scratch memory.
func (e *estimator) factors(w *dense.Work) (theta, root dense.Mat) {
	p := len(e.inverse)
	root = w.Clone(e.factor.View(0, 0, p, p))
	solution := w.Clone(e.factor.View(0, p, p, e.factor.Cols-p))
	w.Trsm(dense.Upper, asIs, root, solution)
	for i, inverse := range e.inverse {
		root.View(i, 0, 1, p).Scale(1 / math.Sqrt(inverse))
	}
	return w.CloneT(solution), root
}

func (e *estimator) clone() estimator {
	return estimator{e.constant, e.factor.Clone(), slices.Clone(e.inverse)}
}

func (e *estimator) logDet() (sum float64) {
	for _, inverse := range e.inverse {
		sum -= math.Log(inverse)
	}
	return sum
}
