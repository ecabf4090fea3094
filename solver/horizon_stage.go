package solver

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// stageData holds the matrices of one Stage. Linear and constant terms become
// quadratic ones of a longer state (x, 1), whose order is then n + 1:
//
//	A = ⎡A Offset⎤    Q = ⎡Q          StateTerm⎤    Sᵀ = [Sᵀ InputTerm]
//	    ⎣0   1   ⎦        ⎣StateTermᵀ Constant ⎦
type stageData struct {
	w           *dense.Work
	n, m, order int

	a, b, q, st, r dense.Mat // st is Sᵀ
	cross          bool      // Sᵀ may be nonzero
	held           *Stage    // whose matrices these are; nil if nobody's
	raiseWeights   bool      // see raise
}

func (d *stageData) open(w *dense.Work, n, m, order int) {
	d.w, d.n, d.m, d.order = w, n, m, order
	d.a, d.b, d.q = w.Zeros(order, order), w.Zeros(order, m), w.Zeros(order, order)
	d.st, d.r = w.Zeros(m, order), w.Zeros(m, m)
	if order > n {
		d.a.Set(n, n, 1)
	}
}

// sameMatrix is a cheap test, which may miss equal matrices.
func sameMatrix(a, b mat.Matrix) bool {
	x, ok := a.(*mat.Dense)
	y, _ := b.(*mat.Dense)
	return ok && x != nil && x == y
}

// load copies what differs from the stage before, and reports whether its shapes fit and
// its weights are symmetric. An entry that is not finite shows in the step's result.
func (d *stageData) load(s *Stage) bool {
	n, m := d.n, d.m
	before := d.held
	d.held = nil
	ok := (before != nil && sameMatrix(s.A, before.A) || loadInto(d.a.View(0, 0, n, n), s.A)) &&
		(before != nil && sameMatrix(s.B, before.B) || loadInto(d.b.View(0, 0, n, m), s.B)) &&
		(before != nil && sameMatrix(s.Q, before.Q) || d.loadWeight(d.q.View(0, 0, n, n), s.Q)) &&
		(before != nil && sameMatrix(s.R, before.R) || d.loadWeight(d.r, s.R))
	if !ok {
		return false
	}
	if d.cross {
		d.st.Zero()
	}
	d.cross = s.InputTerm != nil
	if s.S != nil && !dense.Absent(s.S) {
		mark := d.w.Mark()
		cross := d.w.Mat(n, m)
		d.cross, ok = true, loadInto(cross, s.S)
		d.st.View(0, 0, m, n).CopyT(cross)
		d.w.Release(mark)
	}
	if d.order > n {
		ok = ok && setColumn(d.a, n, n, s.Offset) && setColumn(d.st, n, m, s.InputTerm) && d.setBorder(d.q, s.StateTerm, s.Constant)
	}
	d.held = s
	return ok
}

func loadInto(dst dense.Mat, m mat.Matrix) bool {
	if dense.Absent(m) {
		return false
	}
	if rows, cols := m.Dims(); rows != dst.Rows || cols != dst.Cols {
		return false
	}
	dst.Load(m)
	return true
}

func (d *stageData) loadWeight(dst dense.Mat, m mat.Matrix) bool {
	if !loadInto(dst, m) {
		return false
	}
	defer d.w.Release(d.w.Mark())
	asymmetry := d.w.CloneT(dst)
	asymmetry.Add(-1, dst)
	if asymmetry.Dot(asymmetry) != 0 {
		l := input.Loader{Work: d.w}
		symmetric := l.Load("", m, dst.Rows, dst.Cols, input.Symmetric)
		if l.Err != nil {
			return false
		}
		dst.Copy(symmetric)
	}
	if d.raiseWeights {
		raise(dst, d.n+d.m)
	}
	return true
}

// raise makes a block of a weight of the given order semidefinite, if it is so but for rounding.
func raise(weight dense.Mat, order int) {
	for i := range weight.Rows {
		weight.Set(i, i, weight.At(i, i)*(1+4*float64(order)*dense.Eps))
	}
}

// setColumn sets the first rows of column j, to zeros if values is nil, and reports whether the length fits.
func setColumn(m dense.Mat, j, rows int, values []float64) bool {
	if values != nil && len(values) != rows {
		return false
	}
	for i := range rows {
		m.Set(i, j, 0)
	}
	for i, v := range values {
		m.Set(i, j, v)
	}
	return true
}

// setBorder sets the last row and column of a cost in (x, 1).
func (d *stageData) setBorder(cost dense.Mat, linear []float64, constant float64) bool {
	last := cost.Row(d.n)
	clear(last)
	copy(last, linear)
	last[d.n] = constant
	return setColumn(cost, d.n, d.n, linear)
}

// checkStages returns the first fault in the arguments, and says whether every weight is semidefinite.
func (d *stageData) checkStages(p *HorizonProblem) (convex bool, err error) {
	w, n, m := d.w, d.n, d.m
	mark := w.Mark()
	defer w.Release(mark)
	convex = true
	for t := range p.Stages {
		s, l := &p.Stages[t], input.Loader{Work: w}
		l.Load("A", s.A, n, n, 0)
		l.Load("B", s.B, n, m, 0)
		q, r := l.Load("Q", s.Q, n, n, input.Symmetric), l.Load("R", s.R, m, m, input.Symmetric)
		cross := l.Load("S", s.S, n, m, input.Optional)
		err := cmp.Or(l.Err, optionalVector("Offset", s.Offset, n), optionalVector("StateTerm", s.StateTerm, n),
			optionalVector("InputTerm", s.InputTerm, m), input.Vector("Constant", []float64{s.Constant}, 1))
		if err != nil {
			return false, &StepError{t, err}
		}
		weight := w.Zeros(n+m, n+m)
		weight.View(0, 0, n, n).Copy(q)
		weight.View(n, n, m, m).Copy(r)
		if cross.Present() {
			weight.View(0, n, n, m).Copy(cross)
		}
		convex = convex && semidefiniteToRounding(w, weight)
		w.Release(mark)
	}
	l := input.Loader{Work: w}
	final := l.Load("Qf", p.Qf, n, n, input.Optional|input.Symmetric)
	err = cmp.Or(l.Err, optionalVector("FinalTerm", p.FinalTerm, n), input.Vector("FinalConstant", []float64{p.FinalConstant}, 1))
	return convex && (!final.Present() || semidefiniteToRounding(w, final)), err
}

func optionalVector(name string, x []float64, n int) error {
	if x == nil {
		return nil
	}
	return input.Vector(name, x, n)
}

// semidefiniteToRounding reads the upper triangle of weight, and destroys it.
func semidefiniteToRounding(w *dense.Work, weight dense.Mat) bool {
	raise(weight, weight.Rows)
	weight.Shift(math.SmallestNonzeroFloat64 / dense.Eps) // for rows of zeros
	return w.Cholesky(weight)
}
