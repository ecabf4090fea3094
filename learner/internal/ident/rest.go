package ident

import (
	"maps"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// A model that looks back p samples cannot use the first p rows of a segment, and in a step
// test those hold the transient. But if the segment begins at rest, its past is known:
// the outputs were as in its first row, under the inputs that hold them there.

const (
	// The starts of the segments matter if, for some combination of the coefficients,
	// they hold more than this share of the log's information.
	startShare = 0.8
	// A segment begins at rest if its first restRows readings, or those up to the first
	// change of an input, lie within restScore standard deviations of the first.
	restRows, restScore = 4, 4
	// The logged input is taken to be the one that held the rest if the model puts that
	// within this share of the input's range. Otherwise the segment begins with a step.
	sameInput = 0.2
	// restRidge picks the least change among inputs that hold the rest equally well.
	restRidge = 1e-4
	// restRounds is how often a model and the inputs before its rests improve each other.
	restRounds = 3
)

// rests holds the signals before each segment that begins at rest, by the index of its first row.
type rests map[int]*Row

// attach returns the log with the rests in its rows.
func (known rests) attach(log Log) Log {
	if known == nil {
		return log
	}
	return func(visit func(Row) error) error {
		index := 0
		return log(func(r Row) error {
			if index == 0 || r.Break {
				r.rest = known[index]
			}
			index++
			return visit(r)
		})
	}
}

// atRest returns the excerpt with the rests in its rows.
func (e *excerpt) atRest(known rests) *excerpt {
	if known == nil {
		return e
	}
	out := *e
	out.rows = slices.Clone(e.rows)
	for t := range out.rows {
		out.rows[t].rest = known[out.rows[t].index]
	}
	return &out
}

// startsMatter reports whether the first rows of the segments, which the deepest model
// skips, hold most of the information on the model with one lag. With V the design matrix
// of all rows and S that of those, their largest share is the largest eigenvalue of V⁻¹S.
func (e *excerpt) startsMatter() bool {
	m, err := e.fitter(e.shape).Fit()
	if err != nil {
		return false
	}
	w, size := newWork(), e.shape.Width()
	root, ok := m.designRoot(w)
	if !ok {
		return false
	}
	var skipped []float64
	age, depth := 0, e.reach()
	for t := 0; t < len(e.rows)-1; t++ {
		r := &e.rows[t]
		if r.Break && !r.cut {
			age = 0
		}
		if r.cut {
			age = depth
		}
		age++
		if age < depth && complete(r.X) && r.inputsKnown() && !e.rows[t+1].Break && complete(e.rows[t+1].X) {
			skipped = r.appendTo(skipped)
			dense.Axpy(-1, m.Mean, skipped[len(skipped)-size:])
		}
	}
	if skipped == nil {
		return false
	}
	whitened := w.CloneT(dense.Mat{Rows: len(skipped) / size, Cols: size, Stride: size, Data: skipped})
	w.Trsm(dense.Upper, dense.T, root, whitened)
	// The eigenvalues are all below startShare if this matrix is definite.
	slack := identity(w, size)
	w.MulSym(slack, -1/startShare, dense.N, whitened, dense.T, whitened, 1)
	return !w.Cholesky(slack)
}

// findRests returns the segments that begin at rest, or nil if the log can do without their starts.
func (e *excerpt) findRests() rests {
	if e.shape.Signals() > mostDelayedSignals || !e.startsMatter() {
		return nil
	}
	s := e.scorer(structure{layout: e.shape})
	if s == nil {
		return nil
	}
	var starts []int
	for t, r := range e.rows {
		if (t == 0 || r.Break && !r.cut) && complete(r.X) && r.inputsKnown() {
			starts = append(starts, t)
		}
	}
	found := rests{}
	for k, t := range starts {
		// A step without dead time leaves its rest at once, but runs that start alike have started from one.
		alike := func(other int) bool { return other != t && s.score(e.rows[t].X, e.rows[other].X) <= restScore }
		if e.beginsStill(t, s) || slices.ContainsFunc(starts[max(0, k-1):min(k+2, len(starts))], alike) {
			found[e.rows[t].index] = &e.rows[t]
		}
	}
	if len(found) == 0 {
		return nil
	}
	return e.balanced(found, s.Model)
}

func (e *excerpt) beginsStill(start int, s *scorer) bool {
	first := &e.rows[start]
	if start+restRows > len(e.rows) {
		return false
	}
	for _, r := range e.rows[start+1 : start+restRows] {
		if r.Break || s.score(r.X, first.X) > restScore {
			return false
		}
		if !slices.Equal(r.U, first.U) {
			break
		}
	}
	return true
}

// refineRests returns the rests with the inputs that hold them in a model of the layout l.
func (e *excerpt) refineRests(known rests, l arx.Layout) rests {
	for range restRounds {
		m, err := e.atRest(known).fitter(l).Fit()
		if err != nil {
			break
		}
		known = e.balanced(known, m)
	}
	return known
}

// balanced returns the same segments' rests, with the inputs that hold them in the model m.
func (e *excerpt) balanced(known rests, m *Model) rests {
	out, ranges := maps.Clone(known), e.inputRanges()
	for t := range e.rows {
		if r := &e.rows[t]; known[r.index] != nil {
			rest := Row{X: r.X, U: slices.Clone(r.U), D: r.D}
			for j, change := range m.balancingChange(r, ranges) {
				if math.Abs(change) > sameInput {
					rest.U[j] += change * ranges[j]
				}
			}
			out[r.index] = &rest
		}
	}
	return out
}

func (e *excerpt) inputRanges() []float64 {
	ranges := make([]float64, e.shape.Inputs)
	for j := range ranges {
		low, high := math.Inf(1), math.Inf(-1)
		for _, r := range e.rows {
			if v := r.U[j]; !math.IsNaN(v) {
				low, high = min(low, v), max(high, v)
			}
		}
		ranges[j] = high - low
	}
	return ranges
}

// balancingChange returns the change δ of a row's inputs, in units of their ranges, under which
// the model would rest at that row's outputs. With G = ΣBₖ in those units and the drift
// r = prediction − x, each output scaled by its row of G, it minimizes ‖Gδ + r‖² + restRidge·‖δ‖².
func (m *Model) balancingChange(r *Row, ranges []float64) []float64 {
	w, l := newWork(), &m.Layout
	n, d := l.Outputs, l.Inputs
	z, drift := make([]float64, l.Width()), dense.New(n, 1)
	l.Fill(z, r.X, r.U, r.D)
	m.predict(drift.Data, z)
	effect := w.Product(dense.N, m.Theta, dense.N, l.Steady(w)).View(0, n, n, d)
	for j, size := range ranges {
		effect.View(0, j, n, 1).Scale(size)
	}
	for i := range n {
		row := effect.View(i, 0, 1, d)
		// An output that the inputs hardly move says little about them.
		scale := 1 / max(row.Norm(), m.Error[i], tiny)
		row.Scale(scale)
		drift.Data[i] = scale * (drift.Data[i] - r.X[i])
	}
	normal, change := w.Mat(d, d), dense.New(d, 1)
	w.Gram(normal, 1, effect, 0)
	normal.Shift(restRidge * (normal.Trace() + tiny))
	w.Mul(change, -1, dense.T, effect, dense.N, drift, 0)
	if !w.Cholesky(normal) {
		return nil
	}
	w.SolveCholesky(normal, change)
	return change.Data
}
