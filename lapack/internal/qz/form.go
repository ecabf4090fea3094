package qz

import "github.com/laglq/laglq/internal/dense"

// form is a pencil H − λT on its way to Schur form.
//
// Every transformation acts on both matrices, so they are stored as one matrix
// of pairs (hᵢⱼ, tᵢⱼ). A pair fills half a vector, which lets columns be
// transformed about as fast as rows. A spare row and column of zeros follow,
// for the reflector of length two that ends a sweep. Z is kept as its transpose,
// so that it is updated by rows.
type form struct {
	n      int
	data   []float64
	stride int
	pairs  int // in a row of data; in a window, Qᵀ follows the pencil
	zt     dense.Mat
	setting
}

// setting is what a pencil shares with its windows.
type setting struct {
	ar           *dense.Arena
	kernels      dense.Kernels
	order        int             // of the whole pencil
	hUnit, tUnit float64         // the caller's matrices are these times H and T
	hNorm, tNorm float64         // of the whole H and T
	done         <-chan struct{} // the pencil's Done
}

// cancelled reports whether the result is no longer wanted. The form may then be left invalid.
func (s *setting) cancelled() bool { return s.done != nil && (&dense.Pencil{Done: s.done}).Cancelled() }

// newForm returns a zero pencil with room for more pairs in each row.
func newForm(s setting, zt dense.Mat, more int) form {
	const line = 8 // float64 values in a cache line
	n := zt.Rows
	f := form{n: n, pairs: even(n) + more, zt: zt, setting: s}
	if more > 0 {
		f.pairs += 2
	}
	// Rows of an odd number of cache lines spread a column over the cache's sets.
	f.stride = ((2*f.pairs+2+line-1)/line | 1) * line
	f.data = s.ar.Floats((n + 1) * f.stride)
	clear(f.data)
	return f
}

// even rounds up to an even number, which of pairs fills whole vectors.
func even(n int) int { return (n + 1) &^ 1 }

// paddedSquare returns a zero matrix whose rows can be read as pairs.
func paddedSquare(ar *dense.Arena, n int) dense.Mat { return ar.Zeros(n, even(n)).View(0, 0, n, n) }

func (f *form) h(i, j int) float64       { return f.data[i*f.stride+2*j] }
func (f *form) t(i, j int) float64       { return f.data[i*f.stride+2*j+1] }
func (f *form) setH(i, j int, v float64) { f.data[i*f.stride+2*j] = v }
func (f *form) zeroT(i, j int)           { f.data[i*f.stride+2*j+1] = 0 }

// from returns the data from the pair (i, j) on.
func (f *form) from(i, j int) []float64 { return f.data[i*f.stride+2*j:] }

// block returns some pairs as a matrix of twice as many columns.
func (f *form) block(i, j, rows, pairs int) dense.Mat {
	return dense.Mat{Rows: rows, Cols: 2 * pairs, Stride: f.stride, Data: f.from(i, j)}
}

// zFrom returns Zᵀ from the start of its row i on.
func (f *form) zFrom(i int) []float64 { return f.zt.Data[i*f.zt.Stride:] }

// zPairs is the length of a row of Zᵀ in pairs.
func (f *form) zPairs() int { return (f.n + 1) / 2 }

// left applies rotations to the rows from i on. Before the given column, those rows must be zero.
func (f *form) left(i, column int, seq ...rotation) {
	column &^= 1
	rotateRows(f.from(i, column), f.stride, f.pairs-column, seq)
}

// right applies rotations to the columns from j on, which must be zero after so many rows.
func (f *form) right(j, rows int, seq ...rotation) {
	rotateColumns(f.from(0, j), f.stride, rows, seq)
	rotateRows(f.zFrom(j), f.zt.Stride, f.zPairs(), seq)
}

// blockBefore returns the order of the diagonal block that ends before row end.
func (f *form) blockBefore(end int) int {
	if end >= 2 && f.h(end-1, end-2) != 0 {
		return 2
	}
	return 1
}

// split copies the pairs of m, which are in its rows, to the matrices h and t, scaling each.
func split(h, t, m dense.Mat, hScale, tScale float64) {
	for i := range h.Rows {
		x, row := h.Row(i), m.Row(i)
		y := t.Row(i)[:len(x)]
		for j := range x {
			pair := (*[2]float64)(row[2*j:])
			x[j], y[j] = hScale*pair[0], tScale*pair[1]
		}
	}
}

// join undoes split.
func join(m, h, t dense.Mat, hScale, tScale float64) {
	for i := range h.Rows {
		x, row := h.Row(i), m.Row(i)
		y := t.Row(i)[:len(x)]
		for j := range x {
			pair := (*[2]float64)(row[2*j:])
			pair[0], pair[1] = hScale*x[j], tScale*y[j]
		}
	}
}
