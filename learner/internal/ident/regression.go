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

	taken []bool // for each column, whether eliminate has taken it into the model
	rank  int    // the number of those that were not collinear
	work  *dense.Work
}

// regression needs at least one transition.
func (f *Fitter) regression() *regression {
	l, factor := &f.layout, f.factor.current()
	n, p := l.Outputs, l.Terms()
	r := &regression{
		layout: l, count: float64(f.transitions), columns: dense.New(p+n, p+n), mean: slices.Clone(factor.Row(0)[1:]),
		taken: make([]bool, p+n), work: newWork(),
	}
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
	return root, r.residuals()
}

// eliminate takes a term into the model: it removes that column's direction from all
// the columns. It returns the length that the column had, or zero if it was collinear.
func (r *regression) eliminate(term int) float64 {
	column := r.columns.Row(term)
	length := floats.Norm(column, 2)
	r.taken[term] = true
	if r.collinear(term, length) {
		return 0
	}
	r.rank++
	floats.Scale(1/length, column)
	for k, taken := range r.taken {
		if !taken {
			floats.AddScaled(r.columns.Row(k), -floats.Dot(column, r.columns.Row(k)), column)
		}
	}
	return length
}

// given returns a copy of the regression with those terms taken into the model.
func (r *regression) given(terms []int) *regression {
	out := *r
	out.columns, out.taken = r.columns.Clone(), slices.Clone(r.taken)
	for _, term := range terms {
		out.eliminate(term)
	}
	return &out
}

// residuals returns, as rows, what the terms taken so far leave of the outputs.
func (r *regression) residuals() dense.Mat {
	return r.columns.View(r.layout.Terms(), 0, r.layout.Outputs, r.columns.Cols)
}

// nested returns the deviance with no more terms, with the first group of them, with the first two, and so on.
func (r *regression) nested(groups [][]int) []float64 {
	r = r.given(nil)
	deviances := []float64{r.deviance(r.residuals())}
	for _, group := range groups {
		for _, term := range group {
			r.eliminate(term)
		}
		deviances = append(deviances, r.deviance(r.residuals()))
	}
	return deviances
}

// devianceWith returns the deviance with one more term.
func (r *regression) devianceWith(term int) float64 {
	defer r.work.Release(r.work.Mark())
	column, residuals := r.columns.Row(term), r.work.Clone(r.residuals())
	if length := floats.Norm(column, 2); !r.collinear(term, length) {
		for i := range residuals.Rows {
			floats.AddScaled(residuals.Row(i), -floats.Dot(column, residuals.Row(i))/length/length, column)
		}
	}
	return r.deviance(residuals)
}

// deviance returns N·log det W, for N transitions whose residuals have the covariance W.
// Up to a constant, that is −2 times the Gaussian log-likelihood.
func (r *regression) deviance(residuals dense.Mat) (sum float64) {
	w := r.work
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
