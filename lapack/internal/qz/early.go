package qz

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	multishiftFrom = 150 // the order of block from which early deflation pays
	maxUndeflated  = 3   // blocks in a row that have not converged, before the search ends

	// The deflation window has windowFactor·√n rows, which keeps its own Schur form
	// cheaper than a sweep. A sweep takes a pair of shifts for every 2.5 of those rows,
	// and is skipped if a fifth of them deflated.
	windowFactor     = 1.5
	rowsPerShiftPair = 2.5
	skipSweepDivisor = 5
)

// multishift deflates what it can at the end of the block, and then sweeps with
// the eigenvalues that it found there. It reports whether it did either.
func (f *form) multishift(lo, hi int) bool {
	defer f.ar.Release(f.ar.Mark())
	size := min(int(windowFactor*math.Sqrt(float64(f.n))), (hi-lo)/2)
	found := shiftList{list: scratch[shifts](f.ar, int(float64(size)/rowsPerShiftPair))[:0]}
	deflated := f.deflateEarly(hi, size, &found)
	// After a good yield, another look costs less than a sweep and is likely to find more.
	if deflated > size/skipSweepDivisor || len(found.list) == 0 {
		return deflated > 0
	}
	f.sweep(lo, hi-deflated, found.list...)
	return true
}

// deflateEarly is aggressive early deflation (Kågström and Kressner, SIAM J. Matrix
// Anal. Appl. 29, 2006). It takes the size rows that end at hi to Schur form. That turns the
// subdiagonal entry before them into a column, the spike, and an eigenvalue
// splits off if its part of the spike is negligible. It returns how many did, and
// adds the others to found.
func (f *form) deflateEarly(hi, size int, found *shiftList) (deflated int) {
	defer f.ar.Release(f.ar.Mark())
	w := f.open(hi-size, size+1) // column 0 is the spike's
	subdiagonal := w.h(1, 0)
	w.setH(1, 0, 0)
	if !w.iterate() {
		return 0
	}
	rows, ok := w.findConverged(subdiagonal, found)
	if !ok || rows == w.n {
		return 0
	}
	for i := 1; i < rows; i++ {
		w.setH(i, 0, subdiagonal*w.qt.At(i, 1))
	}
	w.reduce(rows)
	f.commit(&w, hi-size)
	return w.n - rows
}

// findConverged tests the last block, and moves it out of the way if it has not
// converged, until several in a row have not. It returns how many rows remain,
// and whether the window is still valid.
func (w *window) findConverged(subdiagonal float64, found *shiftList) (rows int, ok bool) {
	rows, tested := w.n, 1
	for failures := 0; rows > tested && failures < maxUndeflated; {
		size := w.blockBefore(rows)
		if w.converged(rows-size, rows, subdiagonal) {
			rows, failures = rows-size, 0
			continue
		}
		found.add(&w.form, rows-size, size)
		if !w.moveUp(rows-size, size, tested) {
			return 0, false
		}
		tested, failures = tested+size, failures+1
	}
	for end := rows; end > tested; {
		size := w.blockBefore(end)
		end -= size
		found.add(&w.form, end, size)
	}
	return rows, true
}

// converged applies the tests of blockStart to the spike in the rows from k to end.
func (w *window) converged(k, end int, subdiagonal float64) bool {
	var spike, local float64
	for i := k; i < end; i++ {
		spike = max(spike, math.Abs(subdiagonal*w.qt.At(i, 1)))
		local += math.Abs(w.h(i, i))
	}
	return spike <= max(w.negligible()*w.hNorm, dense.Eps*local)
}
