// Package sparse holds the compressed sparse matrix that the file readers and
// the low-rank solver share.
package sparse

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// MaxSize is the largest number of rows, of columns and of stored entries.
// Indices take 32 bits, since sparse products are limited by memory traffic.
const MaxSize = math.MaxInt32 - 1

// Matrix is an immutable matrix in compressed sparse row form. The entries of
// each row are nonzero, and sorted by column.
type Matrix struct {
	rows, cols int
	start      []int32 // row i has the entries from start[i] up to start[i+1]
	column     []int32
	value      []float64
}

var (
	_ mat.Matrix      = (*Matrix)(nil)
	_ mat.NonZeroDoer = (*Matrix)(nil)
)

// Dims returns the numbers of rows and columns, which are zero for a nil Matrix.
func (m *Matrix) Dims() (rows, cols int) {
	if m == nil {
		return 0, 0
	}
	return m.rows, m.cols
}

// At returns the entry in row i and column j. Like gonum's matrices, it panics
// if there is no such place.
func (m *Matrix) At(i, j int) float64 {
	if i < 0 || i >= m.rows || j < 0 || j >= m.cols {
		panic(mat.ErrIndexOutOfRange)
	}
	columns, values := m.Row(i)
	if k, found := slices.BinarySearch(columns, int32(j)); found {
		return values[k]
	}
	return 0
}

// T returns the transpose, as a view.
func (m *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// NNZ returns the number of nonzero entries.
func (m *Matrix) NNZ() int { return len(m.value) }

// DoNonZero calls fn for each nonzero entry, row by row.
func (m *Matrix) DoNonZero(fn func(i, j int, v float64)) {
	for i := range m.rows {
		columns, values := m.Row(i)
		for k, j := range columns {
			fn(i, int(j), values[k])
		}
	}
}

// Row returns the nonzero entries of row i, which must not be changed.
func (m *Matrix) Row(i int) (columns []int32, values []float64) {
	from, to := m.start[i], m.start[i+1]
	return m.column[from:to], m.value[from:to]
}

// Transpose returns the transpose, as a new matrix.
func (m *Matrix) Transpose() *Matrix { return assemble(m.cols, m.rows, transposed(m.DoNonZero)) }

// CheckFinite returns an *input.Error for the first entry that is NaN or infinite.
func (m *Matrix) CheckFinite(name string) error {
	k := slices.IndexFunc(m.value, func(v float64) bool { return !dense.Finite(v) })
	if k < 0 {
		return nil
	}
	next, _ := slices.BinarySearch(m.start, int32(k)+1)
	return entryError(input.ErrNotFinite, name, next-1, int(m.column[k]), fmt.Sprintf("has %v", m.value[k]))
}

// entryError returns an error whose text ends with the place of an entry, counted from 1.
func entryError(kind error, name string, i, j int, text string) error {
	err := input.Errorf(kind, name, "%s in row %d, column %d", text, i+1, j+1)
	if e, ok := err.(*input.Error); ok {
		e.Row, e.Col = i, j
	}
	return err
}
