// Package rls is recursive least squares for y ≈ θφ + offset.
//
// It updates the factors of the design matrix V = Σ φφᵀ = UᵀDU by Givens rotations
// without square roots (W. M. Gentleman, J. Inst. Maths Applics 12, 1973). V itself is
// never formed, so rounding errors neither square its condition number nor make it indefinite.
//
// A sample is the vector (φ, y), with a 1 in front for a model with an offset. The first
// row of the factor then holds the weighted means of φ and y, the other rows are already
// centred, and the first entry of D⁻¹ is the variance of the prediction at the mean.
package rls

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// Estimator holds the state of the recursion. Only New and Clone allocate.
type Estimator struct {
	constant int       // 1 if there is an offset, and otherwise 0
	factor   dense.Mat // [U  Uθᵀ], where U has a unit diagonal
	inverse  []float64 // D⁻¹
}

// New returns an estimator that starts from θ and V = rootᵀ·root, where root is upper
// triangular. With an offset, the first column of each belongs to it.
func New(w *dense.Work, theta, root dense.Mat, offset bool) *Estimator {
	e := &Estimator{factor: dense.New(root.Rows, root.Rows+theta.Rows), inverse: make([]float64, root.Rows)}
	if offset {
		e.constant = 1
	}
	e.Reset(w, theta, root)
	return e
}

// Reset starts again from matrices like those of New.
func (e *Estimator) Reset(w *dense.Work, theta, root dense.Mat) {
	p, n := root.Rows, theta.Rows
	for i := range p {
		pivot := root.At(i, i)
		e.inverse[i] = 1 / pivot / pivot
		for j := i; j < p; j++ {
			e.factor.Set(i, j, root.At(i, j)/pivot)
		}
	}
	w.Mul(e.factor.View(0, p, p, n), 1, dense.N, e.factor.View(0, 0, p, p), dense.T, theta, 0)
}

// Constant returns the number of entries in front of φ in a sample: 1 with an offset, and otherwise 0.
func (e *Estimator) Constant() int { return e.constant }

// Add takes in a sample, which it overwrites, and returns the factor by which det V grew.
func (e *Estimator) Add(sample []float64) float64 {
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
		// The two forms are equal. Adding a correction rounds least over many small
		// steps, but cancels in a step that replaces more than half of the row.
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

// AddToOffset takes in a sample for the offset alone, and leaves θ as it is.
func (e *Estimator) AddToOffset(sample []float64) {
	if e.constant == 0 {
		return
	}
	e.inverse[0] /= 1 + e.inverse[0]
	means := e.Means()
	for j, mean := range means {
		means[j] += e.inverse[0] * (sample[1+j] - mean)
	}
}

// LoosenOffset adds to the offset's variance, in units of the noise's, as the time update
// of a Kalman filter does for a random walk. It returns the factor by which det V changed.
func (e *Estimator) LoosenOffset(variance float64) float64 {
	if e.constant == 0 {
		return 1
	}
	before := e.inverse[0]
	e.inverse[0] += variance
	return before / e.inverse[0]
}

// Reweigh multiplies the weight of all samples so far, except in the offset.
func (e *Estimator) Reweigh(factor float64) {
	if factor == 1 {
		return
	}
	for i := e.constant; i < len(e.inverse); i++ {
		e.inverse[i] = max(e.inverse[i]/factor, math.SmallestNonzeroFloat64)
	}
}

// Means returns the weighted means of φ and then y, or nil without an offset. The model
// passes through them, so writing to them moves the offset and nothing else.
func (e *Estimator) Means() []float64 {
	if e.constant == 0 {
		return nil
	}
	return e.factor.Row(0)[1:]
}

// Coefficients writes one output's row of θ into dst, after its offset if there is one.
func (e *Estimator) Coefficients(dst []float64, output int) {
	p := len(e.inverse)
	for i := p - 1; i >= 0; i-- {
		row := e.factor.Row(i)
		dst[i] = row[p+output] - dense.Dot(row[i+1:p], dst[i+1:])
	}
}

// Innovate overwrites the y of a sample with the innovation y − θφ − offset, and destroys
// the rest. It returns the innovation's variance over the noise's, 1 + φᵀV⁻¹φ.
func (e *Estimator) Innovate(sample []float64) float64 { return e.eliminate(sample, 1) }

// ErrorVariance is Innovate, but returns the variance of the prediction alone, φᵀV⁻¹φ.
func (e *Estimator) ErrorVariance(sample []float64) float64 { return e.eliminate(sample, 0) }

func (e *Estimator) eliminate(sample []float64, variance float64) float64 {
	for i, inverse := range e.inverse {
		lead, row := sample[i], e.factor.Row(i)
		variance += lead * inverse * lead
		for j := i + 1; j < len(row); j++ {
			sample[j] -= lead * row[j]
		}
	}
	return variance
}

// Estimate is the model y ≈ Theta·φ + Offset.
type Estimate struct {
	Theta, Root  dense.Mat // Root is the upper triangular root of V about the mean
	Offset, Mean dense.Mat // columns, of which Mean is that of φ; zero without an offset
}

// Solve returns the present estimate, in scratch memory.
func (e *Estimator) Solve(w *dense.Work) Estimate {
	theta, root := e.Factors(w)
	k, n := e.constant, theta.Rows
	p := theta.Cols - k
	out := Estimate{theta.View(0, k, n, p), root.View(k, k, p, p), w.Zeros(n, 1), w.Zeros(p, 1)}
	if k == 1 {
		out.Offset.Copy(theta.View(0, 0, n, 1))
		out.Mean.CopyT(e.factor.View(0, 1, 1, p))
	}
	return out
}

// Factors returns what Reset takes, in scratch memory.
func (e *Estimator) Factors(w *dense.Work) (theta, root dense.Mat) {
	p := len(e.inverse)
	root = w.Clone(e.factor.View(0, 0, p, p))
	solution := w.Clone(e.factor.View(0, p, p, e.factor.Cols-p))
	w.Trsm(dense.Upper, dense.N, root, solution)
	for i, inverse := range e.inverse {
		root.View(i, 0, 1, p).Scale(1 / math.Sqrt(inverse))
	}
	return w.CloneT(solution), root
}

// Clone returns an independent copy.
func (e *Estimator) Clone() *Estimator {
	return &Estimator{e.constant, e.factor.Clone(), slices.Clone(e.inverse)}
}

// Copy makes e equal to another estimator of the same shape.
func (e *Estimator) Copy(from *Estimator) {
	e.factor.Copy(from.factor)
	copy(e.inverse, from.inverse)
}

// LogDet returns log det V.
func (e *Estimator) LogDet() (sum float64) {
	for _, inverse := range e.inverse {
		sum -= math.Log(inverse)
	}
	return sum
}

// Finite reports whether nothing has overflowed.
func (e *Estimator) Finite() bool { return e.factor.Finite() && dense.Finite(e.LogDet()) }

// Parts returns [U Uθᵀ] and D⁻¹, for saving. They are not copies.
func (e *Estimator) Parts() (factor dense.Mat, inverse []float64) { return e.factor, e.inverse }

// FromParts returns the estimator that Parts described, with the given Constant. It keeps the arguments.
func FromParts(constant int, factor dense.Mat, inverse []float64) *Estimator {
	return &Estimator{constant, factor, inverse}
}
