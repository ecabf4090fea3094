package sparse

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
)

// Index is the type of the indices that a matrix is built from. They count from 0.
type Index interface{ ~int | ~int32 | ~int64 }

// entries calls its argument for each entry of a matrix, in the same order every time.
type entries func(visit func(i, j int, v float64))

func transposed(each entries) entries {
	return func(visit func(i, j int, v float64)) {
		each(func(i, j int, v float64) { visit(j, i, v) })
	}
}

// FromTriplets returns the matrix with value[k] in row[k] and column[k]. As in
// all the constructors, entries may come in any order, those in one place are
// summed, zeros are dropped, and the arguments are not kept. An error is an
// *input.Error that calls the matrix by the given name. Values need not be finite.
func FromTriplets[I Index](name string, rows, cols int, row, column []I, value []float64) (*Matrix, error) {
	if len(row) != len(value) || len(column) != len(value) {
		return nil, input.Errorf(input.ErrShape, name, "has %d row indices, %d column indices and %d values", len(row), len(column), len(value))
	}
	return build(name, rows, cols, func(visit func(i, j int, v float64)) {
		for k, v := range value {
			visit(int(row[k]), int(column[k]), v)
		}
	})
}

// FromRows reads the compressed sparse row form: row i has the entries from
// start[i] up to start[i+1]. Entries after the last row are ignored.
func FromRows[I Index](name string, rows, cols int, start, column []I, value []float64) (*Matrix, error) {
	each, err := compressed(name, "row", rows, start, column, value)
	if err != nil {
		return nil, err
	}
	return build(name, rows, cols, each)
}

// FromColumns is FromRows for the compressed sparse column form.
func FromColumns[I Index](name string, rows, cols int, start, row []I, value []float64) (*Matrix, error) {
	each, err := compressed(name, "column", cols, start, row, value)
	if err != nil {
		return nil, err
	}
	return build(name, rows, cols, transposed(each))
}

// compressed checks the pointers to so many rows or columns, and returns the entries.
func compressed[I Index](name, line string, lines int, start, index []I, value []float64) (entries, error) {
	switch {
	case lines < 0 || len(start)-1 != lines:
		return nil, input.Errorf(input.ErrShape, name, "has %d %s pointers for %d %ss, but needs one more pointer than %[2]ss", len(start), line, lines, line)
	case start[0] != 0 || !slices.IsSorted(start):
		return nil, input.Errorf(input.ErrValue, name, "has %s pointers that do not rise from 0", line)
	case int64(start[lines]) > int64(min(len(index), len(value))):
		return nil, input.Errorf(input.ErrShape, name, "has %s pointers to %d entries, but %d indices and %d values", line, start[lines], len(index), len(value))
	}
	return func(visit func(i, j int, v float64)) {
		for i := range lines {
			for k := start[i]; k < start[i+1]; k++ {
				visit(i, int(index[k]), value[k])
			}
		}
	}, nil
}

// From returns m as a Matrix, which is m itself if it is one. A mat.NonZeroDoer,
// or the transpose of one, is read in time proportional to its nonzero entries.
func From(name string, m mat.Matrix) (*Matrix, error) {
	if dense.Absent(m) {
		return nil, input.Errorf(input.ErrShape, name, "is missing or empty")
	}
	if s, ok := m.(*Matrix); ok {
		return s, nil
	}
	rows, cols := m.Dims()
	return build(name, rows, cols, entriesOf(m))
}

func entriesOf(m mat.Matrix) entries {
	switch m := m.(type) {
	case mat.NonZeroDoer:
		return m.DoNonZero
	case mat.Untransposer:
		return transposed(entriesOf(m.Untranspose()))
	case mat.Diagonal:
		return func(visit func(i, j int, v float64)) {
			for i := range m.Diag() {
				visit(i, i, m.At(i, i))
			}
		}
	}
	rows, cols := m.Dims()
	return func(visit func(i, j int, v float64)) {
		for i := range rows {
			for j := range cols {
				visit(i, j, m.At(i, j))
			}
		}
	}
}

// Bytes returns the memory that a matrix with so many rows and entries takes.
func Bytes(rows, entries int) float64 { return 4*float64(rows) + 12*float64(entries) }

// build checks the shape, the indices and the memory, and then assembles the matrix.
func build(name string, rows, cols int, each entries) (*Matrix, error) {
	if min(rows, cols) < 0 {
		return nil, input.Errorf(input.ErrShape, name, "is %d×%d", rows, cols)
	}
	if max(rows, cols) > MaxSize {
		return nil, input.Errorf(input.ErrTooLarge, name, "is %d×%d, and the limit is %d", rows, cols, MaxSize)
	}
	var err error
	count := 0
	each(func(i, j int, v float64) {
		if err == nil && (i < 0 || i >= rows || j < 0 || j >= cols) {
			err = input.Errorf(input.ErrShape, name, "is %d×%d but has an entry in row %d, column %d", rows, cols, i+1, j+1)
		}
		if v != 0 {
			count++
		}
	})
	if err != nil {
		return nil, err
	}
	if count > MaxSize {
		return nil, input.Errorf(input.ErrTooLarge, name, "has %d entries, and the limit is %d", count, MaxSize)
	}
	if err := memory.Check(name, Bytes(rows, count)); err != nil {
		return nil, err
	}
	return assemble(rows, cols, each), nil
}

// assemble sorts valid entries into rows, by counting.
func assemble(rows, cols int, each entries) *Matrix {
	// While the entries are placed, next[i+1] moves from the start of row i to its end.
	next := make([]int32, rows+2)
	each(func(i, _ int, v float64) {
		if v != 0 {
			next[i+2]++
		}
	})
	for i := range rows {
		next[i+2] += next[i+1]
	}
	count := next[rows+1]
	m := &Matrix{rows: rows, cols: cols, start: next[:rows+1], column: make([]int32, count), value: make([]float64, count)}
	each(func(i, j int, v float64) {
		if v != 0 {
			k := next[i+1]
			m.column[k], m.value[k] = int32(j), v
			next[i+1]++
		}
	})
	m.normalize()
	return m
}

// normalize sorts each row, sums the entries that share a place, and drops zero sums.
func (m *Matrix) normalize() {
	type entry struct {
		column int32
		value  float64
	}
	var row []entry
	var from, kept int32
	for i := range m.rows {
		to := m.start[i+1]
		row = row[:0]
		for k := from; k < to; k++ {
			row = append(row, entry{m.column[k], m.value[k]})
		}
		if !slices.IsSorted(m.column[from:to]) {
			slices.SortStableFunc(row, func(a, b entry) int { return cmp.Compare(a.column, b.column) })
		}
		sum := 0.0
		for k, e := range row {
			sum += e.value
			if k+1 < len(row) && row[k+1].column == e.column {
				continue
			}
			if sum != 0 {
				m.column[kept], m.value[kept] = e.column, sum
				kept++
			}
			sum = 0
		}
		from, m.start[i+1] = to, kept
	}
	m.column, m.value = m.column[:kept], m.value[:kept]
}
