package learner

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// ErrTooFewSamples means that a log is too short for a model and its noise.
var ErrTooFewSamples = errors.New("too few samples")

// Fitter fits x⁺ = Ax + Bu + offset to a log by least squares, in memory that
// does not grow with its length.
type Fitter struct {
	n, d              int
	factor            dense.Mat // R of the QR factorization of the rows (1, z − origin, x⁺ − x)
	origin, last      []float64
	row               []float64
	rows, transitions int
}

// NewFitter returns a Fitter with no samples.
func NewFitter(states, inputs int) (*Fitter, error) {
	if err := checkOrder(states, inputs); err != nil {
		return nil, err
	}
	size := 1 + 2*states + inputs
	return &Fitter{
		n: states, d: inputs, factor: dense.New(size, size), row: make([]float64, size),
		origin: make([]float64, states+inputs), last: make([]float64, states+inputs),
	}, nil
}

// Add takes the next row of the log: a state, and the input applied in it. NaN
// marks a missing value, and drops only the transitions that need it.
func (f *Fitter) Add(x, u []float64) error {
	if err := errors.Join(checkRow("x", x, f.n), checkRow("u", u, f.d)); err != nil {
		return err
	}
	if f.rows++; f.rows > 1 && dense.Finite(f.last...) && dense.Finite(x...) {
		if f.transitions++; f.transitions == 1 {
			copy(f.origin, f.last) // so that a constant column is exactly zero
		}
		f.row[0] = 1
		floats.SubTo(f.row[1:1+f.n+f.d], f.last, f.origin)
		floats.SubTo(f.row[1+f.n+f.d:], x, f.last[:f.n])
		f.rotateIn()
	}
	copy(f.last, x)
	copy(f.last[f.n:], u)
	return nil
}

func checkRow(name string, x []float64, n int) error {
	if len(x) != n {
		return input.Vector(name, x, n)
	}
	for i, v := range x {
		if math.Abs(v) > 1e100 {
			return input.Errorf(input.ErrValue, name, "has %v as entry %d, and the limit is 1e100", v, i+1)
		}
	}
	return nil
}

func (f *Fitter) rotateIn() {
	for i := range f.row {
		upper, lower := f.factor.Row(i)[i:], f.row[i:]
		if lower[0] == 0 {
			continue
		}
		length := math.Hypot(upper[0], lower[0])
		c, s := upper[0]/length, lower[0]/length
		for j, v := range lower {
			upper[j], lower[j] = c*upper[j]+s*v, c*v-s*upper[j]
		}
	}
}

// Fit is a model with the evidence for it.
type Fit struct {
	// Prior holds the model, its noise and its weight. Each variance includes a
	// floor of 1e-8 times the mean square of that state's steps.
	Prior Prior
	// StdErr holds the standard errors of [A B], with zeros in Unexcited columns.
	StdErr *mat.Dense
	// Unexcited lists the columns of [A B] whose signal was constant, or followed
	// from those before it, as an input does under pure feedback. They are set to zero.
	Unexcited []int

	Transitions, Dropped int
	Spread               []float64 // the standard deviation of each state and input

	// For each state: the root mean square error of predicting one step ahead,
	// and that of predicting no change.
	Error, NaiveError []float64
}

// Fit returns the model of the rows so far.
func (f *Fitter) Fit() (*Fit, error) {
	n, p, count := f.n, f.n+f.d, float64(f.transitions)
	if need := 1 + p + n; f.transitions < need {
		return nil, fmt.Errorf("%w: %d states and %d inputs need %d complete transitions, and there are %d", ErrTooFewSamples, n, f.d, need, f.transitions)
	}
	kernels, err := lapack.Default.Kernels()
	if err != nil {
		return nil, err
	}
	w := &dense.Work{Kernels: kernels}
	fit := &Fit{Transitions: f.transitions, Dropped: f.rows - 1 - f.transitions}
	mean := slices.Clone(f.factor.Row(0)[1:])
	floats.Scale(1/f.factor.At(0, 0), mean)
	floats.Add(mean[:p], f.origin)

	root, residuals := f.orthogonalize(w, fit, mean)
	v, noise := dense.New(p, p), dense.New(n, n)
	w.Gram(v, 1, root.View(0, 0, p, p), 0)
	w.MulSym(noise, 1/(count-1-float64(p-len(fit.Unexcited))), asIs, residuals, trans, residuals, 0)
	for i := range n {
		naive := f.factor.View(0, 1+p+i, f.factor.Rows, 1).Norm() / math.Sqrt(count)
		fit.Error, fit.NaiveError = append(fit.Error, floats.Norm(residuals.Row(i), 2)/math.Sqrt(count)), append(fit.NaiveError, naive)
		noise.Set(i, i, noise.At(i, i)+1e-8*naive*naive)
	}

	inverse := w.Mat(p, p)
	inverse.Identity()
	for _, j := range fit.Unexcited {
		root.Set(j, j, 1)
		inverse.Set(j, j, 0)
	}
	w.Trsm(dense.Upper, asIs, root.View(0, 0, p, p), inverse)
	theta, offset := w.Product(trans, root.View(0, p, p, n), trans, inverse), make([]float64, n)
	fit.StdErr = mat.NewDense(n, p, nil)
	for i := range n {
		offset[i] = mean[p+i] - dense.Dot(theta.Row(i), mean)
		for j := range p {
			fit.StdErr.Set(i, j, math.Sqrt(noise.At(i, i))*floats.Norm(inverse.Row(j), 2))
		}
		if slices.Contains(fit.Unexcited, i) {
			offset[i] += mean[i]
		} else {
			theta.Set(i, i, theta.At(i, i)+1)
		}
	}
	if !theta.Finite() || !dense.Finite(offset...) || !dense.Of(fit.StdErr).Finite() {
		return nil, solver.ErrOverflow
	}
	fit.Prior = Prior{
		A: theta.View(0, 0, n, n).Dense(), B: theta.View(0, n, n, f.d).Dense(), Offset: offset,
		Noise: noise.Matrix(), V: v.Matrix(), Center: mean[:p:p], Samples: f.transitions,
	}
	return fit, nil
}

// orthogonalize runs modified Gram-Schmidt on the centred columns, passing over
// the unexcited ones. It returns the coefficients, with a zero row for each of
// those, and as rows what is left of the states' steps.
func (f *Fitter) orthogonalize(w *dense.Work, fit *Fit, mean []float64) (root, residuals dense.Mat) {
	n, p, scale := f.n, f.n+f.d, math.Sqrt(float64(f.transitions))
	columns := w.CloneT(f.factor.View(1, 1, p+n, p+n))
	root = w.Zeros(p, p+n)
	for j := range p {
		fit.Spread = append(fit.Spread, floats.Norm(columns.Row(j), 2)/scale)
	}
	for j := range p {
		// States may be close to dependent and still be told apart.
		share := dependent
		if j < n {
			share = 1e-9
		}
		column := columns.Row(j)
		length := floats.Norm(column, 2)
		if length/scale <= max(share*fit.Spread[j], 1e-12*math.Abs(mean[j]), 1e-100) {
			fit.Unexcited = append(fit.Unexcited, j)
			if j < n {
				// Its step becomes its next value, so that its column of A is zero.
				floats.Add(columns.Row(p+j), column)
				for k := range j {
					root.Set(k, p+j, root.At(k, p+j)+root.At(k, j))
				}
			}
			continue
		}
		floats.Scale(1/length, column)
		root.Set(j, j, length)
		for k := j + 1; k < p+n; k++ {
			root.Set(j, k, dense.Dot(column, columns.Row(k)))
			floats.AddScaled(columns.Row(k), -root.At(j, k), column)
		}
	}
	return root, columns.View(p, 0, n, p+n)
}
