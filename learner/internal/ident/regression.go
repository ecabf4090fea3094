package ident

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// regression is a Fitter's least-squares problem in compressed form. Its columns have
// the inner products of the log's centred columns, so any subset of them can be
// fitted without the log.
type regression struct {
	layout  *arx.Layout
	count   float64   // of transitions
	columns dense.Mat // as rows: those of φ, and then the outputs' steps
	mean    []float64 // of each of them

	spread     []float64 // the standard deviation of each signal
	naiveError []float64 // the RMS step of each output
}

// regression needs at least one transition.
func (f *Fitter) regression() *regression {
	l, factor := &f.layout, f.factor.current()
	n, p := l.Outputs, l.Terms()
	r := &regression{layout: l, count: float64(f.transitions), columns: dense.New(p+n, p+n), mean: slices.Clone(factor.Row(0)[1:])}
	r.columns.CopyT(factor.View(1, 1, p+n, p+n))
	floats.Scale(1/factor.At(0, 0), r.mean)
	for k := range p {
		r.mean[k] += f.origin[l.Term(k)]
	}
	scale := math.Sqrt(r.count)
	for signal := range l.Signals() {
		r.spread = append(r.spread, floats.Norm(r.columns.Row(newestTerm(l, signal)), 2)/scale)
	}
	for i := range n {
		r.naiveError = append(r.naiveError, factor.View(0, 1+p+i, factor.Rows, 1).Norm()/scale)
	}
	return r
}

// collinear reports whether too little is left of a term, whose column has that length
// once the columns before it have explained what they can.
func (r *regression) collinear(term int, length float64) bool {
	var least float64
	switch signal, lag := r.layout.Locate(r.layout.Term(term)); {
	case signal >= r.layout.Outputs:
		least = inputTolerance * r.spread[signal]
	case lag == 0:
		least = outputTolerance * r.spread[signal]
	default:
		least = noiseFloor * r.naiveError[signal]
	}
	return length/math.Sqrt(r.count) <= max(least, levelTolerance*math.Abs(r.mean[term]), tiny)
}

// orthogonalize runs modified Gram-Schmidt on the columns, and lists in m those that
// it passes over as collinear. It returns the triangular factor, with a zero row for
// each of those, and as rows what is left of the outputs' steps. It overwrites r.
func (r *regression) orthogonalize(w *dense.Work, m *Model) (root, residuals dense.Mat) {
	n, p := r.layout.Outputs, r.layout.Terms()
	root = w.Zeros(p, p+n)
	for j := range p {
		column := r.columns.Row(j)
		length := floats.Norm(column, 2)
		if r.collinear(j, length) {
			m.Unexcited = append(m.Unexcited, j)
			if j < n {
				// Regress this output's next value in place of its step, so that its column of θ is zero.
				floats.Add(r.columns.Row(p+j), column)
				for k := range j {
					root.Set(k, p+j, root.At(k, p+j)+root.At(k, j))
				}
			}
			continue
		}
		floats.Scale(1/length, column)
		root.Set(j, j, length)
		for k := j + 1; k < p+n; k++ {
			root.Set(j, k, dense.Dot(column, r.columns.Row(k)))
			floats.AddScaled(r.columns.Row(k), -root.At(j, k), column)
		}
	}
	return root, r.columns.View(p, 0, n, p+n)
}

// nestedFit is one of a sequence of models, each of which has the terms of the one before.
type nestedFit struct {
	// deviance is N·log det W, for N transitions whose residuals have the covariance W.
	// Up to a constant, that is −2 times the Gaussian log-likelihood.
	deviance  float64
	collinear []int // the terms of the last group that added nothing
}

// nested returns the fits on the first group of terms, on the first two, and so on.
func (r *regression) nested(groups [][]int) []nestedFit {
	n, p := r.layout.Outputs, r.layout.Terms()
	terms := slices.Concat(groups...)
	columns := dense.New(len(terms)+n, p+n)
	for k, term := range terms {
		copy(columns.Row(k), r.columns.Row(term))
	}
	residuals := columns.View(len(terms), 0, n, p+n)
	residuals.Copy(r.columns.View(p, 0, n, p+n))

	w, fits, j := newWork(), make([]nestedFit, len(groups)), 0
	for g, group := range groups {
		for _, term := range group {
			column := columns.Row(j)
			j++
			length := floats.Norm(column, 2)
			if r.collinear(term, length) {
				fits[g].collinear = append(fits[g].collinear, term)
				continue
			}
			floats.Scale(1/length, column)
			for k := j; k < columns.Rows; k++ {
				floats.AddScaled(columns.Row(k), -floats.Dot(column, columns.Row(k)), column)
			}
		}
		fits[g].deviance = r.deviance(w, residuals)
	}
	return fits
}

// deviance returns N·log det W for the residuals of the outputs, given as rows.
func (r *regression) deviance(w *dense.Work, residuals dense.Mat) (sum float64) {
	defer w.Release(w.Mark())
	noise := w.Mat(residuals.Rows, residuals.Rows)
	w.MulSym(noise, 1/r.count, dense.N, residuals, dense.T, residuals, 0)
	for i, naive := range r.naiveError {
		noise.Set(i, i, cmp.Or(noise.At(i, i)+square(noiseFloor*naive), 1)) // an output that never moves has no say
	}
	if !w.Cholesky(noise) {
		return math.Inf(1)
	}
	for i := range noise.Rows {
		sum += 2 * r.count * math.Log(noise.At(i, i))
	}
	return sum
}
