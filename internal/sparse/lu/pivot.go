package lu

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// pivotThreshold is the least size of a pivot relative to the largest entry of its
// column. Only the candidates' rows are complete, so only they can be pivots. A
// column that has no such pivot is delayed to the parent, where more rows are.
const pivotThreshold = 0.1

// eliminate is the LU factorization of an assembled front. Nearly always,
// pivoting within F₁₁ meets the threshold. So it tries that first, at the speed
// of dense products, and looks at the multipliers afterwards.
func (f *Factor) eliminate(w *worker, whole *Block, nd *node, fr *front) (regular bool) {
	f.label(nd, fr)
	fr.pivots = fr.candidates
	if !f.factorPivots(w, whole, nd, fr) || !(fr.lower.maxAbs() <= 1/pivotThreshold) {
		f.assemble(whole, nd, fr)
		f.label(nd, fr)
		fr.pivots = f.choosePivots(whole, fr)
		atRoot := len(nd.border) == 0
		if atRoot && fr.pivots < fr.candidates || !f.factorPivots(w, whole, nd, fr) {
			return false
		}
	}
	p, rest := fr.pivots, whole.Re.Rows-fr.pivots
	first, corner, update := whole.view(0, 0, p, p), whole.view(0, p, p, rest), whole.view(p, p, rest, rest)
	w.solveTriangle(dense.UnitLower, dense.N, &first, &corner)
	w.subtract(&update, dense.T, &fr.lower, &corner, false)
	return true
}

// label lists the candidates of a front in the order of assembly.
func (f *Factor) label(nd *node, fr *front) {
	q, lists := fr.candidates, f.labels[labelLists*nd.first:]
	if q > nd.own {
		lists = make([]int32, labelLists*q)
	}
	fr.rows, fr.columns, fr.rowOrder, fr.columnOrder = lists[:q], lists[q:2*q], lists[2*q:3*q], lists[3*q:4*q]
	for k := range int32(q) {
		fr.rows[k], fr.columns[k] = int32(nd.first)+k, int32(nd.first)+k
		fr.rowOrder[k], fr.columnOrder[k] = k, k
	}
	next := nd.own
	for _, c := range nd.children {
		child := &f.fronts[c]
		copy(fr.rows[next:], child.rows[child.pivots:])
		next += copy(fr.columns[next:], child.columns[child.pivots:])
	}
}

func (fr *front) swapRows(i, k int) {
	fr.rows[i], fr.rows[k] = fr.rows[k], fr.rows[i]
	fr.rowOrder[i], fr.rowOrder[k] = fr.rowOrder[k], fr.rowOrder[i]
}

func (fr *front) swapColumns(j, k int) {
	fr.columns[j], fr.columns[k] = fr.columns[k], fr.columns[j]
	fr.columnOrder[j], fr.columnOrder[k] = fr.columnOrder[k], fr.columnOrder[j]
}

// factorPivots factors the leading block of fr.pivots rows, stores the
// multipliers L₂₁ = F₂₁U₁₁⁻¹, and reports whether the block is regular.
func (f *Factor) factorPivots(w *worker, whole *Block, nd *node, fr *front) bool {
	p, size, parts := fr.pivots, whole.Re.Rows, f.method.parts()
	store := f.store[int(f.method)*nd.offset:]
	if fr.candidates > nd.own {
		store = make([]float64, parts*p*(2*size-p))
	}
	fr.upper, fr.lower = packed(store, p, size, parts), packed(store[parts*p*size:], p, size-p, parts)
	if p == 0 {
		return true
	}
	first := whole.view(0, 0, p, p)
	w.swaps = slices.Grow(w.swaps[:0], p)[:p]
	if !w.factorColumns(&first, 0, p, w.swaps) {
		return false
	}
	corner, below := whole.view(0, p, p, size-p), whole.view(p, 0, size-p, p)
	for k, row := range w.swaps {
		fr.swapRows(k, row)
		if p < size {
			corner.swapRows(k, row)
		}
	}
	fr.lower.copyT(&below)
	w.solveTriangle(dense.Upper, dense.T, &first, &fr.lower)
	return true
}

// choosePivots moves to the front the rows and columns that threshold pivoting
// can eliminate, and returns their number. It finds them by eliminating a copy
// of the candidates' columns.
func (f *Factor) choosePivots(whole *Block, fr *front) (pivots int) {
	size, q, parts := whole.Re.Rows, fr.candidates, f.method.parts()
	panel, columns := packed(make([]float64, size*q*parts), size, q, parts), whole.view(0, 0, size, q)
	panel.copy(&columns)
	for j := 0; j < q && !f.stopped(); j++ {
		row, best := panel.largestIn(j, pivots, q)
		_, outside := panel.largestIn(j, q, size)
		if !(best > pivotThreshold*outside) {
			continue
		}
		for _, b := range []*Block{&panel, whole} {
			b.swapRows(pivots, row)
			b.swapColumns(pivots, j)
		}
		fr.swapRows(pivots, row)
		fr.swapColumns(pivots, j)
		panel.eliminate(pivots, q)
		pivots++
	}
	return pivots
}
