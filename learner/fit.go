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

// window is the z of the latest rows of a log.
type window struct {
	layout
	z     []float64
	depth int // rows since the last break or missing value
}

func newWindow(l layout) window { return window{layout: l, z: make([]float64, l.width())} }

func (w *window) full() bool { return w.depth >= w.lags }

func (w *window) push(x, u []float64) {
	w.advance(w.z, x)
	copy(w.z[w.order():], u)
	if w.depth++; !complete(x) || !complete(u) {
		w.depth = 0
	}
}

// complete reports whether no value is missing.
func complete(x []float64) bool {
	for _, v := range x {
		if math.IsNaN(v) {
			return false
		}
	}
	return true
}

// Fitter fits x⁺ = Ax + Bu + offset to a log by least squares, in one pass and
// in memory that does not grow with its length. FitLog does more with several passes.
type Fitter struct {
	past              window
	sums              triangle // of the rows (1, z − origin, x⁺ − x)
	origin            []float64
	rows, transitions int
}

// NewFitter returns a Fitter with no samples.
func NewFitter(states, inputs int) (*Fitter, error) {
	l := layout{states, inputs, 1}
	if err := l.check(); err != nil {
		return nil, err
	}
	return newFitter(l), nil
}

func newFitter(l layout) *Fitter {
	size := 1 + l.width() + l.n
	return &Fitter{past: newWindow(l), sums: newTriangle(size), origin: make([]float64, l.width())}
}

// Add takes the next row of the log: a state, and the input applied in it. NaN
// marks a missing value, and drops only the transitions that need it.
func (f *Fitter) Add(x, u []float64) error {
	if err := errors.Join(checkRow("x", x, f.past.n), checkRow("u", u, f.past.d)); err != nil {
		return err
	}
	f.add(&Row{X: x, U: u})
	return nil
}

func (f *Fitter) add(r *Row) {
	if f.rows++; r.Break {
		f.past.depth = 0
	}
	if z := f.past.z; f.past.full() && complete(r.X) {
		if f.transitions++; f.transitions == 1 {
			copy(f.origin, z) // so that a constant column is exactly zero
		}
		row := f.sums.next()
		row[0] = 1
		for j, v := range z {
			row[1+j] = v - f.origin[j]
		}
		for i, v := range r.X {
			row[1+len(z)+i] = v - z[i]
		}
	}
	f.past.push(r.X, r.U)
}

// truncate returns the fitter of the same transitions with fewer lags.
func (f *Fitter) truncate(lags int) *Fitter {
	long, short := f.past.layout, layout{f.past.n, f.past.d, lags}
	out, factor := newFitter(short), f.sums.factor()
	out.rows, out.transitions = f.rows, f.transitions
	for i := range factor.Rows {
		row, kept := factor.Row(i), out.sums.next()
		kept[0] = row[0]
		for signal := range short.n + short.d {
			for lag := range lags {
				from, to := long.column(signal, lag), short.column(signal, lag)
				kept[1+to], out.origin[to] = row[1+from], f.origin[from]
			}
		}
		copy(kept[1+short.width():], row[1+long.width():])
	}
	return out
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

	// Only FitLog fills in the rest.

	OneLag *Fit // of the same rows, as from a Fitter
	Verdict
}

// noiseFloor is the least noise that is assumed, as a share of a state's steps.
const noiseFloor = 1e-4

// Fit returns the model of the rows so far.
func (f *Fitter) Fit() (*Fit, error) {
	l, count := f.past.layout, float64(f.transitions)
	n, p := l.n, l.width()
	if need := 1 + p + n; f.transitions < need {
		return nil, f.tooFew(need)
	}
	w := defaultWork()
	fit, factor := &Fit{Transitions: f.transitions, Dropped: f.rows - 1 - f.transitions}, f.sums.factor()
	mean := slices.Clone(factor.Row(0)[1:])
	floats.Scale(1/factor.At(0, 0), mean)
	floats.Add(mean[:p], f.origin)
	for i := range n {
		fit.NaiveError = append(fit.NaiveError, factor.View(0, 1+p+i, factor.Rows, 1).Norm()/math.Sqrt(count))
	}

	root, residuals := f.orthogonalize(w, fit, mean)
	v, noise := dense.New(p, p), dense.New(n, n)
	w.Gram(v, 1, root.View(0, 0, p, p), 0)
	w.MulSym(noise, 1/(count-1-float64(p-len(fit.Unexcited))), asIs, residuals, trans, residuals, 0)
	for i, naive := range fit.NaiveError {
		fit.Error = append(fit.Error, floats.Norm(residuals.Row(i), 2)/math.Sqrt(count))
		noise.Set(i, i, noise.At(i, i)+noiseFloor*noiseFloor*naive*naive)
	}
	theta, offset := fit.solve(w, root, noise, mean)
	if !theta.Finite() || !dense.Finite(offset...) || !dense.Of(fit.StdErr).Finite() {
		return nil, solver.ErrOverflow
	}
	fit.Prior = Prior{
		A: theta.View(0, 0, n, l.order()).Dense(), B: theta.View(0, l.order(), n, l.d).Dense(), Lags: l.lags, Offset: offset,
		Noise: noise.Matrix(), V: v.Matrix(), Center: mean[:p:p], Samples: f.transitions,
	}
	return fit, nil
}

func (f *Fitter) tooFew(need int) error {
	return fmt.Errorf("%w: the model needs %d complete transitions, and the log has %d (states: %d, inputs: %d, lags: %d)",
		ErrTooFewSamples, need, f.transitions, f.past.n, f.past.d, f.past.lags)
}

func defaultWork() *dense.Work {
	kernels, _ := lapack.Default.Kernels() // every build has its default
	return &dense.Work{Kernels: kernels}
}

// solve returns [A B] and the offset from the coefficients of orthogonalize, and sets StdErr.
func (fit *Fit) solve(w *dense.Work, root, noise dense.Mat, mean []float64) (theta dense.Mat, offset []float64) {
	n, p := noise.Rows, root.Rows
	inverse := identity(w, p)
	for _, j := range fit.Unexcited {
		root.Set(j, j, 1)
		inverse.Set(j, j, 0)
	}
	w.Trsm(dense.Upper, asIs, root.View(0, 0, p, p), inverse)
	theta, offset = w.Product(trans, root.View(0, p, p, n), trans, inverse), make([]float64, n)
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
	return theta, offset
}

// orthogonalize runs modified Gram-Schmidt on the centred columns, passing over
// the unexcited ones. It returns the coefficients, with a zero row for each of
// those, and as rows what is left of the states' steps.
func (f *Fitter) orthogonalize(w *dense.Work, fit *Fit, mean []float64) (root, residuals dense.Mat) {
	l, scale := f.past.layout, math.Sqrt(float64(f.transitions))
	n, p := l.n, l.width()
	columns := w.CloneT(f.sums.factor().View(1, 1, p+n, p+n))
	root = w.Zeros(p, p+n)
	for signal := range n + l.d {
		fit.Spread = append(fit.Spread, floats.Norm(columns.Row(l.column(signal, 0)), 2)/scale)
	}
	for j := range p {
		column := columns.Row(j)
		length := floats.Norm(column, 2)
		if length/scale <= max(fit.leastNovelty(l, j), 1e-12*math.Abs(mean[j]), 1e-100) {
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

// leastNovelty is how much of a column of z must be left, after those before it
// have explained what they can, for it to count as excited.
func (fit *Fit) leastNovelty(l layout, column int) float64 {
	switch signal := l.signal(column); {
	case column < l.n:
		return 1e-9 * fit.Spread[signal] // states may be close to dependent and still be told apart
	case signal < l.n:
		return noiseFloor * fit.NaiveError[signal]
	default:
		return dependent * fit.Spread[signal]
	}
}
