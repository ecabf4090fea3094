package qz

// Sizes at which the reduction's pieces stay in the cache.
const (
	columnsAtOnce = 16 // whose rotations reach Z and the finished rows together
	rowsAtOnce    = 8  // that a kernel transforms from the right in one pass
	leftRun       = 16 // rotations in one pass along the rows
	delayedRun    = 64 // of each column's rotations in one pass over a strip
	stripPairs    = 16
)

// reduce brings the leading rows of H to Hessenberg form, and keeps T triangular.
// Later rows must be zero in those columns.
//
// Rotations from the left clear a column of H and leave T Hessenberg, and
// rotations from the right restore T. The rows above the column and Z have no
// say in what follows, so they get several columns' rotations at once.
func (f *form) reduce(rows int) {
	defer f.ar.Release(f.ar.Mark())
	all := scratch[rotation](f.ar, (min(columnsAtOnce, rows)+1)*rows)
	var delayed [columnsAtOnce][]rotation // indexed by column, like left
	left := all[:rows]
	for first := 0; first < rows-2; first += columnsAtOnce {
		count := min(columnsAtOnce, rows-2-first)
		for b := range count {
			last := f.clearColumn(first+b, rows, left)
			delayed[b] = all[(b+1)*rows:][:last]
			f.restoreT(first+1, first+b+1, rows, delayed[b])
		}
		f.catchUp(first+1, rows, delayed[:count])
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

// catchUp applies each seqs[b][top+b:] to Z and to the rows before top. Each
// sequence lags one place behind the one before, so all can cross a tile together.
func (f *form) catchUp(top, rows int, seqs [][]rotation) {
	for end := rows - 1; end > top; end -= delayedRun {
		start := max(end-delayedRun, top)
		each := func(apply func(k int, seq []rotation)) {
			for b, seq := range seqs {
				if from, to := start+b, min(end+b, len(seq)); from < to {
					apply(from, seq[from:to])
				}
			}
		}
		for j := 0; j < f.zPairs(); j += stripPairs {
			each(func(k int, seq []rotation) {
				rotateRows(f.zFrom(k)[2*j:], f.zt.Stride, min(stripPairs, f.zPairs()-j), seq)
			})
		}
		for i := 0; i < top; i += rowsAtOnce {
			each(func(k int, seq []rotation) { rotateColumns(f.from(i, k), f.stride, min(rowsAtOnce, top-i), seq) })
		}
	}
}
