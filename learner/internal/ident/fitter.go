package ident

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/solver"
)

// ErrTooFewSamples means that a log is too short for a model and its noise.
var ErrTooFewSamples = errors.New("too few samples")

const (
	// noiseFloor is the least noise that is assumed, as a share of an output's RMS step.
	// It keeps the covariance of a log without noise definite.
	noiseFloor = 1e-4
	// An input is collinear with the columns before it if they leave less than this share
	// of it unexplained. That is about the rounding of a log with five digits.
	inputTolerance = 1e-4
	// The same for the newest outputs, which may be nearly collinear and still be told apart.
	outputTolerance = 1e-9
	// A variation below this share of a signal's level is rounding error.
	levelTolerance = 1e-12
	// tiny stands in for a scale of zero. Its square is still a normal number.
	tiny = 1e-100
)

// Fitter fits an ARX model by least squares, in one pass and in constant memory.
// It regresses the step xₜ₊₁ − xₜ, which loses fewer digits than xₜ₊₁ when sampling is fast.
type Fitter struct {
	layout            arx.Layout
	past              window
	factor            triangle  // of the rows (1, φ − origin, xₜ₊₁ − xₜ)
	origin            []float64 // the first full window, so that a constant column is exactly zero
	rows, transitions int
}

// NewFitter returns a Fitter with no samples, for a layout that has been checked.
func NewFitter(l arx.Layout) *Fitter {
	f := &Fitter{layout: l, factor: newTriangle(1 + l.Terms() + l.Outputs), origin: make([]float64, l.Width())}
	f.past = newWindow(&f.layout)
	return f
}

// Add checks the next row of the log, and takes it in.
func (f *Fitter) Add(x, u []float64) error {
	err := errors.Join(checkValues("x", x, f.layout.Outputs), checkValues("u", u, f.layout.Inputs))
	if err == nil {
		f.add(&Row{X: x, U: u})
	}
	return err
}

func (f *Fitter) add(r *Row) {
	f.rows++
	if r.Break {
		f.past.forget()
	}
	if f.past.full() && complete(r.X) {
		f.addTransition(f.past.z, r.X)
	}
	f.past.push(r.X, r)
}

// addTransition takes in the outputs that followed the window z.
func (f *Fitter) addTransition(z, next []float64) {
	if f.transitions == 0 {
		copy(f.origin, z)
	}
	f.transitions++
	row := f.factor.next()
	row[0] = 1
	f.layout.Gather(row[1:], z, f.origin)
	steps := row[len(row)-len(next):]
	for i, v := range next {
		steps[i] = v - z[i]
	}
}

// Model is a fitted System with the evidence for it. Columns are those of the regressor φ.
type Model struct {
	System
	Noise     dense.Mat // the covariance W of the residuals, with noiseFloor
	V         dense.Mat // Σ (φ − Mean)(φ − Mean)ᵀ
	Mean      []float64 // of φ
	StdErr    dense.Mat // of Theta
	Unexcited []int     // the columns that are collinear with earlier ones; their coefficients are zero

	Transitions, Dropped int
	Spread               []float64 // the standard deviation of each signal
	Error, NaiveError    []float64 // each output's RMS error one step ahead, and that of predicting no change
}

// Fit returns the model of the rows so far.
func (f *Fitter) Fit() (*Model, error) {
	l, count := &f.layout, float64(f.transitions)
	n, p := l.Outputs, l.Terms()
	if need := 1 + p + n; f.transitions < need {
		return nil, fmt.Errorf("%w: the model needs %d complete transitions, and the log has %d (states: %d, inputs: %d, lags: %d)",
			ErrTooFewSamples, need, f.transitions, n, l.Inputs, l.Lags())
	}
	r := f.regression()
	w := r.work
	m := &Model{
		System: System{Layout: f.layout}, Mean: r.mean[:p:p], Spread: r.spread, NaiveError: r.naiveError,
		Transitions: f.transitions, Dropped: f.rows - 1 - f.transitions, V: dense.New(p, p), Noise: dense.New(n, n),
	}
	root, residuals := r.orthogonalize(w, m)
	w.Gram(m.V, 1, root.View(0, 0, p, p), 0)
	freedom := count - 1 - float64(p-len(m.Unexcited))
	w.MulSym(m.Noise, 1/freedom, dense.N, residuals, dense.T, residuals, 0)
	for i, naive := range m.NaiveError {
		m.Error = append(m.Error, floats.Norm(residuals.Row(i), 2)/math.Sqrt(count))
		m.Noise.Set(i, i, m.Noise.At(i, i)+noiseFloor*noiseFloor*naive*naive)
	}
	m.solve(w, root, r.mean)
	if !m.Theta.Finite() || !dense.Finite(m.Offset...) || !m.StdErr.Finite() {
		return nil, solver.ErrOverflow
	}
	return m, nil
}

// solve sets Theta, Offset and StdErr from the factor of orthogonalize and the means of φ and the steps.
func (m *Model) solve(w *dense.Work, root dense.Mat, mean []float64) {
	n, p := m.Layout.Outputs, root.Rows
	inverse := identity(w, p)
	for _, j := range m.Unexcited {
		root.Set(j, j, 1)
		inverse.Set(j, j, 0)
	}
	w.Trsm(dense.Upper, dense.N, root.View(0, 0, p, p), inverse)
	m.Theta = w.Product(dense.T, root.View(0, p, p, n), dense.T, inverse).Clone()
	m.Offset, m.StdErr = make([]float64, n), dense.New(n, p)
	for i := range n {
		m.Offset[i] = mean[p+i] - dense.Dot(m.Theta.Row(i), mean)
		for j := range p {
			m.StdErr.Set(i, j, math.Sqrt(m.Noise.At(i, i))*floats.Norm(inverse.Row(j), 2))
		}
		// Add xₜ to the step: as a coefficient, or as a constant if that output never moved.
		if slices.Contains(m.Unexcited, i) {
			m.Offset[i] += mean[i]
		} else {
			m.Theta.Set(i, i, m.Theta.At(i, i)+1)
		}
	}
}

// newestTerm returns the first column of the regressor that holds a signal.
func newestTerm(l *arx.Layout, signal int) int { return termOf(l, signal, l.Span(signal).DeadTime) }

// termOf returns the column of the regressor that holds a signal when it is lag samples old.
func termOf(l *arx.Layout, signal, lag int) int {
	column := l.Column(signal, lag)
	return sort.Search(l.Terms(), func(k int) bool { return l.Term(k) >= column })
}

// termsOf returns the columns of the regressor that hold a signal, from the newest value on.
func termsOf(l *arx.Layout, signal int) []int {
	span := l.Span(signal)
	terms := make([]int, span.Lags)
	for i := range terms {
		terms[i] = termOf(l, signal, span.DeadTime+i)
	}
	return terms
}

func newWork() *dense.Work {
	kernels, _ := lapack.Default.Kernels() // every build has its default
	return &dense.Work{Kernels: kernels}
}

// identity returns its result in scratch memory.
func identity(w *dense.Work, n int) dense.Mat {
	m := w.Mat(n, n)
	m.Identity()
	return m
}

func square(v float64) float64 { return v * v }
