package lu

import (
	"iter"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// Solve sets x = op(M)⁻¹b for the matrix M that was last factored with success.
// The transpose is not conjugated. x is complex if and only if M is, and then b
// may be. They must not overlap. If b has fewer columns, zeros complete it.
// The only error is the context's.
func (f *Factor) Solve(op dense.Op, x, b Block) error {
	s := substitution{f, op, x, b}
	f.ascend(s.forward)
	f.descend(s.backward)
	if f.method != cholesky && op == dense.T {
		scaleRows(x.Re, f.scale)
		scaleRows(x.Im, f.scale)
	}
	return f.team.ctx.Err()
}

// substitution is a solve in progress. Between its two sweeps, x holds the
// intermediate result of each pivot in the row of that pivot's unknown.
type substitution struct {
	*Factor
	op   dense.Op
	x, b Block
}

// sides returns the order of a front's equations, and its unknowns.
func (s *substitution) sides(fr *front) (equations, unknowns []int32) {
	if s.op == dense.T {
		return fr.columnOrder, fr.rows
	}
	return fr.rowOrder, fr.columns
}

// forward solves with the lower triangle of a front. As in the factorization,
// what belongs to the border goes to the parent, so subtrees share no memory.
func (s *substitution) forward(w *worker, i int32, base dense.Mark) {
	nd, fr := &s.nodes[i], &s.fronts[i]
	p, size, cols, parts := fr.pivots, fr.candidates+len(nd.border), s.x.Re.Cols, s.method.parts()
	if size == 0 {
		return
	}
	side := w.front(size, cols, parts)
	s.load(side.Re, s.b.Re, nd)
	s.load(side.Im, s.b.Im, nd)
	for _, c := range nd.children {
		child := &s.fronts[c]
		addRows(&side.Re, &child.update.Re, child.inParent)
		addRows(&side.Im, &child.update.Im, child.inParent)
	}
	w.Release(base)
	fr.update = w.push(size-p, cols, parts)

	first, corner := fr.upper.view(0, 0, p, p), fr.upper.view(0, p, p, size-p)
	top, rest := side.rows(0, p), side.rows(p, size-p)
	equations, unknowns := s.sides(fr)
	if s.method != cholesky {
		mark := w.Mark()
		candidates, permuted := side.rows(0, fr.candidates), w.push(fr.candidates, cols, parts)
		permuted.gather(&candidates, equations)
		candidates.copy(&permuted)
		w.Release(mark)
	}
	if s.method == cholesky || s.op == dense.T {
		w.solveTriangle(dense.Upper, dense.T, &first, &top)
	} else {
		w.solveTriangle(dense.UnitLower, dense.N, &first, &top)
		corner = fr.lower
	}
	fr.update.copy(&rest)
	w.subtract(&fr.update, dense.T, &corner, &top, false)
	if s.method == cholesky {
		s.x.Re.View(nd.first, 0, p, cols).Copy(top.Re)
	} else {
		s.x.scatter(&top, unknowns[:p])
	}
}

// load clears one part of a front's right-hand side, and copies its own rows of b.
func (s *substitution) load(side, b dense.Mat, nd *node) {
	side.Zero()
	if !b.Present() {
		return
	}
	own := side.View(0, 0, nd.own, b.Cols)
	own.Copy(b.View(nd.first, 0, nd.own, b.Cols))
	if s.method != cholesky && s.op == dense.N {
		scaleRows(own, s.scale[nd.first:])
	}
}

// backward solves with the upper triangle of a front, whose border is known by now.
func (s *substitution) backward(w *worker, i int32) {
	nd, fr := &s.nodes[i], &s.fronts[i]
	p, size, cols := fr.pivots, fr.candidates+len(nd.border), s.x.Re.Cols
	if p == 0 {
		return
	}
	side := w.front(size, cols, s.method.parts())
	top, rest, border := side.rows(0, p), side.rows(p, size-p), side.rows(fr.candidates, len(nd.border))
	border.gather(&s.x, nd.border)
	_, unknowns := s.sides(fr)
	if s.method == cholesky {
		top = s.x.rows(nd.first, p)
	} else {
		side.gather(&s.x, unknowns)
	}
	first, corner := fr.upper.view(0, 0, p, p), fr.upper.view(0, p, p, size-p)
	if s.method == cholesky || s.op == dense.N {
		w.subtract(&top, dense.N, &corner, &rest, false)
		w.solveTriangle(dense.Upper, dense.N, &first, &top)
	} else {
		w.subtract(&top, dense.N, &fr.lower, &rest, false)
		w.solveTriangle(dense.UnitLower, dense.T, &first, &top)
	}
	if s.method != cholesky {
		s.x.scatter(&top, unknowns[:p])
	}
}

// gather copies the given rows of x to the first rows of b.
func (b *Block) gather(x *Block, rows []int32) {
	for k, count := range runs(rows) {
		copyRows(&b.Re, k, &x.Re, int(rows[k]), count)
		copyRows(&b.Im, k, &x.Im, int(rows[k]), count)
	}
}

// scatter copies the first rows of x to the given rows of b.
func (b *Block) scatter(x *Block, rows []int32) {
	for k, count := range runs(rows) {
		copyRows(&b.Re, int(rows[k]), &x.Re, k, count)
		copyRows(&b.Im, int(rows[k]), &x.Im, k, count)
	}
}

// runs yields the start and the length of each run of consecutive numbers.
func runs(numbers []int32) iter.Seq2[int, int] {
	return func(yield func(start, length int) bool) {
		for start, end := 0, 1; start < len(numbers); start, end = end, end+1 {
			for end < len(numbers) && numbers[end] == numbers[end-1]+1 {
				end++
			}
			if !yield(start, end-start) {
				return
			}
		}
	}
}

// rowsOf is a view for a kernel.
func rowsOf(m *dense.Mat, from, count int) kernel.Mat {
	return kernel.Mat{Rows: count, Cols: m.Cols, Stride: m.Stride, Data: m.Data[from*m.Stride:]}
}

// copyRows does nothing if the matrices are absent.
func copyRows(to *dense.Mat, i int, from *dense.Mat, k, count int) {
	switch cols := to.Cols; {
	case cols == 0:
	case to.Stride == cols && from.Stride == cols:
		copy(to.Data[i*cols:][:count*cols], from.Data[k*cols:])
	default:
		target, source := rowsOf(to, i, count), rowsOf(from, k, count)
		kernel.Copy(&target, &source)
	}
}

// addRows adds update, if it is present, to the given rows of a matrix.
func addRows(to, update *dense.Mat, rows []int32) {
	for k, count := range runs(rows[:update.Rows]) {
		target, source := rowsOf(to, int(rows[k]), count), rowsOf(update, k, count)
		kernel.Add(&target, 1, &source)
	}
}

func scaleRows(m dense.Mat, scale []float64) {
	for i := range m.Rows {
		row := m.Row(i)
		for j := range row {
			row[j] *= scale[i]
		}
	}
}
