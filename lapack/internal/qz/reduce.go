package qz

import "github.com/laglq/laglq/internal/dense"

// threadedFrom is the order from which threads pay.
const threadedFrom = 180

// Sizes at which the reduction's pieces stay in the cache.
const (
	columnsAtOnce = 16 // whose rotations reach Z and the finished rows together
	rowsAtOnce    = 8  // that a kernel transforms from the right in one pass
	leftRun       = 16 // rotations in one pass along the rows
	delayedRun    = 64 // of each column's rotations in one pass over a strip
	stripPairs    = 16 // the width of a strip
)

// reduce brings the leading rows of H to Hessenberg form, and keeps T triangular.
// Later rows must be zero in those columns.
//
// Rotations from the left clear a column of H and leave T Hessenberg, and
// rotations from the right restore T. The rows above the column and Z do not
// affect the later rotations, so they get several columns' rotations at once.
func (f *form) reduce(rows int) {
	defer f.ar.Release(f.ar.Mark())
	if rows >= threadedFrom {
		f.reduceOnThreads(rows)
		return
	}
	b := newBatch(f.ar, rows)
	for first := 0; first < rows-2; first += columnsAtOnce {
		f.clearColumns(&b, first)
		f.applyDelayedToZ(&b)
		f.applyDelayedToRows(&b)
	}
}

// reduceOnThreads applies one batch's delayed rotations while it clears the columns of the
// next. It takes a copy of the form, so that only large ones move to the heap.
func (f form) reduceOnThreads(rows int) {
	current, previous := newBatch(f.ar, rows), newBatch(f.ar, rows)
	for first := 0; first < rows-2+columnsAtOnce && !f.cancelled(); first += columnsAtOnce {
		dense.Share(float64(columnsAtOnce*rows*rows), 3, func(part int) {
			switch part {
			case 0:
				f.clearColumns(&current, first)
			case 1:
				f.applyDelayedToZ(&previous)
			default:
				f.applyDelayedToRows(&previous)
			}
		})
		current, previous = previous, current
	}
}

// batch holds the rotations from the right that cleared some columns. Those of
// its column b are sequence(b)[top+b:], and have yet to reach Z and the rows before top.
type batch struct {
	rows, top, columns int
	lengths            [columnsAtOnce]int
	rotations          []rotation
}

func newBatch(ar *dense.Arena, rows int) batch {
	return batch{rows: rows, rotations: scratch[rotation](ar, min(columnsAtOnce, rows)*rows)}
}

func (b *batch) sequence(column int) []rotation {
	return b.rotations[column*b.rows:][:b.lengths[column]]
}

func (f *form) clearColumns(b *batch, first int) {
	b.top, b.columns = first+1, min(columnsAtOnce, b.rows-2-first)
	for c := range b.columns {
		// The rotations from the left are spent before those from the right take their place.
		b.lengths[c] = f.clearColumn(first+c, b.rows, b.rotations[c*b.rows:])
		f.restoreT(b.top, b.top+c, b.rows, b.sequence(c))
	}
}

// clearColumn zeroes column j of H below the subdiagonal, and returns the last row that it changed.
func (f *form) clearColumn(j, rows int, seq []rotation) (last int) {
	last = rows - 1
	for last > j+1 && f.h(last, j) == 0 {
		last--
	}
	carry := f.h(last, j)
	for i := last - 1; i > j; i-- {
		seq[i], carry = givens(f.h(i, j), carry)
		f.setH(i+1, j, 0)
	}
	f.setH(j+1, j, 0)
	for end := last; end > j+1; end -= leftRun {
		i := max(end-leftRun, j+1)
		f.left(i, j+1, seq[i:end]...)
	}
	f.setH(j+1, j, carry)
	return last
}

// restoreT finds the rotations seq[first:] of columns that clear the subdiagonal
// of T, and applies them to the rows from top on.
func (f *form) restoreT(top, first, rows int, seq []rotation) {
	last := len(seq)
	if last <= first {
		return
	}
	// A group of rows that has met the rotations of the rows beneath it defines the next ones.
	for end := last + 1; end > first+1; end -= rowsAtOnce {
		i := max(end-rowsAtOnce, first+1)
		rotateColumns(f.from(i, end-1), f.stride, end-i, seq[end-1:])
		f.findRotations(i, end, seq)
		rotateColumns(f.from(i, i-1), f.stride, end-i, seq[i-1:end-1])
		for r := i; r < end; r++ {
			below := f.from(r, i-1)[:2*(r-i+1)]
			for k := 1; k < len(below); k += 2 {
				below[k] = 0
			}
		}
	}
	for end := last + 1; end > first+1; end -= rowsAtOnce {
		i := max(end-rowsAtOnce, first+1)
		rotateColumns(f.from(i, first), f.stride, end-i, seq[first:i-1])
	}
	rotateColumns(f.from(top, first), f.stride, first+1-top, seq[first:])
	rotateColumns(f.from(last+1, first), f.stride, rows-last-1, seq[first:])
}

// findRotations sets those that clear the subdiagonal of T in the rows from i to end.
func (f *form) findRotations(i, end int, seq []rotation) {
	var room [rowsAtOnce]float64
	carry := room[:end-i] // the column that the next rotation will clear against
	for r := range carry {
		carry[r] = f.t(i+r, end-1)
	}
	for k := len(carry) - 1; k >= 0; k-- {
		column := f.from(i, i+k-1)[1:]
		g := zeroFirst(column[k*f.stride], carry[k])
		seq[i+k-1] = g
		for r := k - 1; r >= 0; r-- {
			carry[r] = g.c*column[r*f.stride] + g.s*carry[r]
		}
	}
}

func (f *form) applyDelayedToZ(b *batch) {
	b.eachTile(f.zPairs(), stripPairs, func(k, j, pairs int, seq []rotation) {
		rotateRows(f.zFrom(k)[2*j:], f.zt.Stride, pairs, seq)
	})
}

func (f *form) applyDelayedToRows(b *batch) {
	b.eachTile(b.top, rowsAtOnce, func(k, i, rows int, seq []rotation) { rotateColumns(f.from(i, k), f.stride, rows, seq) })
}

// eachTile cuts lines of the given length into strips, and the sequences into
// runs that start at line k. Each sequence lags one line behind the one before,
// so that all can cross a tile while it is in the cache.
func (b *batch) eachTile(length, width int, apply func(k, offset, width int, seq []rotation)) {
	for end := b.rows - 1; end > b.top; end -= delayedRun {
		start := max(end-delayedRun, b.top)
		for offset := 0; offset < length; offset += width {
			for c := range b.columns {
				if from, to := start+c, min(end+c, b.lengths[c]); from < to {
					apply(from, offset, min(width, length-offset), b.sequence(c)[from:to])
				}
			}
		}
	}
}
