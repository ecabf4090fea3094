package matfile

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/internal/sparse"
)

// Form is how a matrix is to be held in memory, which decides its limits.
type Form int

// The forms of a matrix.
const (
	Dense  Form = iota // for a dense solver: at most MaxSide rows and columns
	Thin               // dense, with any number of rows or columns, as B and C are beside a sparse A
	Sparse             // to be read with ReadSparse
	Stack              // one Dense matrix for each time step, to be read with ReadStack
)

const (
	float64Bytes = 8

	// sparseEntryBytes is the most that an entry takes while it is read: two
	// indices and a value as they are stored, and then its place in the matrix.
	sparseEntryBytes = 3*float64Bytes + 12
)

// Matrix is a matrix that has been found, and whose entries are still unread.
// One of its Read methods may be called, once.
type Matrix struct {
	Source     string // the variable, as spelled in the file
	Rows, Cols int
	Steps      int // the number of matrices in a stack, and otherwise 1

	// Noise is the relative error that a short computation leaves in the type
	// that the matrix is stored in, or zero unless that is a narrow float.
	Noise float64

	content  array
	timeLast bool // the stack is indexed (row, column, step)
}

// measure gives m its shape under the hints in want.
func (f *File) measure(m *Matrix, want shape, form Form) error {
	dims := m.content.dims
	if form != Stack || len(dims) != stackDimensions {
		got, err := want.resolve(m.content)
		m.Rows, m.Cols, m.Steps = got.rows, got.cols, 1
		return err
	}
	// Time is the last index in MATLAB and the first elsewhere. SciPy's savemat
	// keeps NumPy's order, so the other order is taken if only that fits. The
	// choice then holds for the stacks that follow.
	first, last := want.admits(array{dims: dims[1:]}), want.admits(array{dims: dims[:2]})
	if first != last {
		f.timeLast = last
	}
	m.timeLast = f.timeLast
	if m.timeLast {
		m.Rows, m.Cols, m.Steps = dims[0], dims[1], dims[2]
	} else {
		m.Steps, m.Rows, m.Cols = dims[0], dims[1], dims[2]
	}
	return nil
}

// admit checks the limits of m in that form, and sets its memory aside.
func (f *File) admit(m *Matrix, form Form) error {
	limit := MaxSide
	if form == Thin || form == Sparse {
		limit = maxSparseSide
	}
	if max(m.Rows, m.Cols) > limit {
		return fmt.Errorf("%d×%d is beyond the limit of %d rows and columns", m.Rows, m.Cols, limit)
	}
	entries := float64(m.Rows) * float64(m.Cols) * float64(m.Steps)
	switch {
	case form != Sparse:
		return f.reserve(entries, m.content.denseBytes(entries))
	case m.content.readSparse == nil:
		return f.reserve(entries, entries*float64Bytes)
	}
	stored := float64(m.content.stored)
	return f.reserve(stored, stored*sparseEntryBytes+sparse.Bytes(m.Rows+m.Cols, 0))
}

// denseBytes returns the memory that reading a as so many dense entries takes.
func (a array) denseBytes(entries float64) float64 {
	return entries*float64Bytes + float64(a.stored)*sparseEntryBytes
}

// reserve counts a matrix against the limit on all entries, and against the memory that is left.
func (f *File) reserve(entries, bytes float64) error {
	if entries > float64(maxTotalEntries-f.entries) {
		return fmt.Errorf("the matrices together pass the limit of %d entries", maxTotalEntries)
	}
	f.entries += int(entries)
	f.bytes += bytes
	return memory.Check("reading the file", f.bytes)
}

// Read returns the entries, which are finite.
func (m *Matrix) Read() (*mat.Dense, error) {
	stack, err := m.ReadStack()
	if err != nil {
		return nil, err
	}
	return stack[0], nil
}

// ReadStack returns the matrix of each step. Their entries are finite.
func (m *Matrix) ReadStack() ([]*mat.Dense, error) {
	data, err := m.content.read()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Source, err)
	}
	size := m.Rows * m.Cols
	stack := make([]*mat.Dense, m.Steps)
	for step := range stack {
		entries := data[step*size:][:size:size]
		if m.timeLast {
			entries = make([]float64, size)
			for i := range entries {
				entries[i] = data[i*m.Steps+step]
			}
		}
		if i := slices.IndexFunc(entries, notFinite); i >= 0 {
			where := position(len(m.content.dims), i/m.Cols, i%m.Cols)
			if m.Steps > 1 {
				where = fmt.Sprintf("matrix %d, %s", step+1, where)
			}
			return nil, fmt.Errorf("%s: %s: %v is not a finite number", m.Source, where, entries[i])
		}
		stack[step] = mat.NewDense(m.Rows, m.Cols, entries)
	}
	return stack, nil
}

// ReadSparse returns the nonzero entries, which are finite. A matrix that is
// stored as a sparse one is never made dense on the way.
func (m *Matrix) ReadSparse() (*sparse.Matrix, error) {
	if m.content.readSparse == nil {
		full, err := m.Read()
		if err != nil {
			return nil, err
		}
		return sparse.From(m.Source, full)
	}
	s, err := m.content.readSparse()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Source, err)
	}
	return s, s.CheckFinite(m.Source)
}

// sparseArray returns the array that read builds from at most so many stored entries.
func sparseArray(s shape, stored int, read func() (*sparse.Matrix, error)) array {
	readDense := func() ([]float64, error) {
		m, err := read()
		if err != nil {
			return nil, err
		}
		data := make([]float64, s.rows*s.cols)
		m.DoNonZero(func(i, j int, v float64) { data[i*s.cols+j] = v })
		return data, nil
	}
	return array{dims: []int{s.rows, s.cols}, read: readDense, readSparse: read, stored: stored}
}

// triplets collects the entries of a sparse matrix.
type triplets struct {
	shape
	row, column []int32
	value       []float64
}

func newTriplets(s shape, room int) *triplets {
	return &triplets{s, make([]int32, 0, room), make([]int32, 0, room), make([]float64, 0, room)}
}

// add takes indices that count from 0, as the numbers that a file gives.
func (t *triplets) add(i, j, v float64) error {
	if !isIndex(i, t.rows) || !isIndex(j, t.cols) {
		return fmt.Errorf("it is %d×%d but has an entry in row %v, column %v", t.rows, t.cols, i+1, j+1)
	}
	t.row, t.column, t.value = append(t.row, int32(i)), append(t.column, int32(j)), append(t.value, v)
	return nil
}

func (t *triplets) matrix() (*sparse.Matrix, error) {
	return sparse.FromTriplets("it", t.rows, t.cols, t.row, t.column, t.value)
}

// isIndex reports whether x is one of 0, 1, …, length − 1.
func isIndex(x float64, length int) bool { return x >= 0 && x < float64(length) && x == math.Trunc(x) }

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// position names an entry, counting from 1. In a flat list one of row and col is 0.
func position(dimensions, row, col int) string {
	if dimensions == 1 {
		return fmt.Sprintf("entry %d", row+col+1)
	}
	return fmt.Sprintf("row %d, column %d", row+1, col+1)
}
