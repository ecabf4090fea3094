package lu

import "github.com/laglq/laglq/internal/dense"

// Solve sets x = op(M)⁻¹b for the matrix M that was last factored with success.
// The transpose is not conjugated. x is complex if and only if M is, and then b
// may be. They must not overlap. The only error is the context's.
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
		addRows(side.Re, child.update.Re, child.inParent)
		addRows(side.Im, child.update.Im, child.inParent)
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
	own := side.View(0, 0, nd.own, side.Cols)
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
	for k, i := range rows {
		copy(b.Re.Row(k), x.Re.Row(int(i)))
	}
	if b.isComplex() {
		for k, i := range rows {
			copy(b.Im.Row(k), x.Im.Row(int(i)))
		}
	}
}

// scatter copies the first rows of x to the given rows of b.
func (b *Block) scatter(x *Block, rows []int32) {
	for k, i := range rows {
		copy(b.Re.Row(int(i)), x.Re.Row(k))
	}
	if b.isComplex() {
		for k, i := range rows {
			copy(b.Im.Row(int(i)), x.Im.Row(k))
		}
	}
}

// addRows adds update to the given rows of a matrix, a run of consecutive ones at a time.
func addRows(to, update dense.Mat, rows []int32) {
	for k := 0; k < update.Rows; {
		count := 1
		for k+count < len(rows) && rows[k+count] == rows[k]+int32(count) {
			count++
		}
		to.View(int(rows[k]), 0, count, to.Cols).Add(1, update.View(k, 0, count, to.Cols))
		k += count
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
