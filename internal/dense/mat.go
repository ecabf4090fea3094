// Package dense is the linear algebra that the solver and the learner share:
// row-major views, a workspace that allocates only while it grows, and the
// kernels that a backend provides.
package dense

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// Eps is the distance from 1 to the next float64.
const Eps = 0x1p-52

// Mat is a row-major view. The zero Mat stands for an absent matrix.
type Mat blas64.General

// New returns a zero matrix on the heap.
func New(rows, cols int) Mat {
	return Mat{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, rows*cols)}
}

// From returns a copy of m on the heap, or the zero Mat if m is absent.
func From(m mat.Matrix) Mat {
	if Absent(m) {
		return Mat{}
	}
	d := New(m.Dims())
	d.Load(m)
	return d
}

// Of returns a view of m.
func Of(m *mat.Dense) Mat { return Mat(m.RawMatrix()) }

// Dense returns a copy of m as a gonum matrix.
func (m Mat) Dense() *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	Of(d).Copy(m)
	return d
}

// Matrix returns m as a gonum matrix that shares its entries.
func (m Mat) Matrix() *mat.Dense {
	var d mat.Dense
	d.SetRawMatrix(blas64.General(m))
	return &d
}

// Clone returns a copy of m on the heap.
func (m Mat) Clone() Mat {
	c := New(m.Rows, m.Cols)
	c.Copy(m)
	return c
}

// Present reports whether m holds a matrix.
func (m Mat) Present() bool { return m.Rows > 0 }

// At returns the entry in row i and column j.
func (m Mat) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set sets the entry in row i and column j.
func (m Mat) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Row returns row i.
func (m Mat) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// View returns the rows×cols block whose first entry is (i, j).
func (m Mat) View(i, j, rows, cols int) Mat {
	if rows == 0 || cols == 0 {
		return Mat{Stride: m.Stride}
	}
	return Mat{Rows: rows, Cols: cols, Stride: m.Stride, Data: m.Data[i*m.Stride+j:]}
}

// Load copies src, which has m's shape, into m.
func (m Mat) Load(src mat.Matrix) {
	switch s := src.(type) {
	case *mat.Dense:
		m.Copy(Of(s))
		return
	case mat.Transpose:
		if d, ok := s.Matrix.(*mat.Dense); ok {
			m.CopyT(Of(d))
			return
		}
	}
	for i := range m.Rows {
		row := m.Row(i)
		for j := range row {
			row[j] = src.At(i, j)
		}
	}
}

// Copy sets m = a.
func (m Mat) Copy(a Mat) {
	if m.Stride == m.Cols && a.Stride == m.Cols {
		copy(m.Data[:m.Rows*m.Cols], a.Data)
		return
	}
	for i := range m.Rows {
		copy(m.Row(i), a.Row(i))
	}
}

// tile is the side of the blocks in which transposes walk, to stay in cache.
const tile = 16

// CopyT sets m = aᵀ.
func (m Mat) CopyT(a Mat) {
	for j0 := 0; j0 < m.Cols; j0 += tile {
		j1 := min(j0+tile, m.Cols)
		for i := range m.Rows {
			row := m.Row(i)
			for j := j0; j < j1; j++ {
				row[j] = a.Data[j*a.Stride+i]
			}
		}
	}
}

// Transpose transposes the square matrix m in place.
func (m Mat) Transpose() {
	for j0 := 0; j0 < m.Cols; j0 += tile {
		for i := j0 + 1; i < m.Rows; i++ {
			for j := j0; j < min(j0+tile, i); j++ {
				lo, up := i*m.Stride+j, j*m.Stride+i
				m.Data[lo], m.Data[up] = m.Data[up], m.Data[lo]
			}
		}
	}
}

// Symmetrize replaces m by (m + mᵀ)/2.
func (m Mat) Symmetrize() {
	for j0 := 0; j0 < m.Cols; j0 += tile {
		for i := j0 + 1; i < m.Rows; i++ {
			for j := j0; j < min(j0+tile, i); j++ {
				lo, up := i*m.Stride+j, j*m.Stride+i
				// This form neither overflows nor changes an equal pair.
				v := m.Data[lo] + (m.Data[up]/2 - m.Data[lo]/2)
				m.Data[lo], m.Data[up] = v, v
			}
		}
	}
}

// Mirror copies the upper triangle of m into the lower.
func (m Mat) Mirror() {
	for j0 := 0; j0 < m.Cols; j0 += tile {
		for i := j0 + 1; i < m.Rows; i++ {
			for j := j0; j < min(j0+tile, i); j++ {
				m.Data[i*m.Stride+j] = m.Data[j*m.Stride+i]
			}
		}
	}
}

// Zero sets m = 0.
func (m Mat) Zero() {
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// ZeroBelow clears the entries more than k places below the diagonal.
func (m Mat) ZeroBelow(k int) {
	for i := k + 1; i < m.Rows; i++ {
		clear(m.Row(i)[:min(i-k, m.Cols)])
	}
}

// Identity sets m = I.
func (m Mat) Identity() {
	m.Zero()
	m.Shift(1)
}

// Shift sets m += αI.
func (m Mat) Shift(alpha float64) {
	for i := range min(m.Rows, m.Cols) {
		m.Data[i*m.Stride+i] += alpha
	}
}

// Scale sets m *= α.
func (m Mat) Scale(alpha float64) {
	for i := range m.Rows {
		row := m.Row(i)
		for j := range row {
			row[j] *= alpha
		}
	}
}

// Add sets m += αa.
func (m Mat) Add(alpha float64, a Mat) {
	for i := range m.Rows {
		row := m.Row(i)
		for j, v := range a.Row(i)[:len(row)] {
			row[j] += alpha * v
		}
	}
}

// Trace returns tr m.
func (m Mat) Trace() (sum float64) {
	for i := range m.Rows {
		sum += m.At(i, i)
	}
	return sum
}

// Dot returns tr(mᵀa).
func (m Mat) Dot(a Mat) (sum float64) {
	for i := range m.Rows {
		sum += Dot(m.Row(i), a.Row(i))
	}
	return sum
}

// Dot returns xᵀy.
func Dot(x, y []float64) (sum float64) {
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

// MulVec sets dst = m·x.
func (m Mat) MulVec(dst, x []float64) {
	for i := range dst {
		dst[i] = Dot(x, m.Data[i*m.Stride:])
	}
}

// Norm returns the Frobenius norm, without overflow or underflow in the squares.
func (m Mat) Norm() float64 {
	sum := m.Dot(m)
	if 1e-280 < sum && sum < 1e280 || math.IsNaN(sum) {
		return math.Sqrt(sum)
	}
	largest := m.MaxAbs()
	if largest == 0 || math.IsInf(largest, 0) {
		return largest
	}
	sum = 0
	for i := range m.Rows {
		for _, v := range m.Row(i) {
			sum += (v / largest) * (v / largest)
		}
	}
	return largest * math.Sqrt(sum)
}

// MaxAbs returns the largest magnitude in m, ignoring NaN.
func (m Mat) MaxAbs() (largest float64) {
	for i := range m.Rows {
		for _, v := range m.Row(i) {
			if a := math.Abs(v); a > largest {
				largest = a
			}
		}
	}
	return largest
}

// Finite reports whether m is free of NaN and infinities.
func (m Mat) Finite() bool {
	for i := range m.Rows {
		if !Finite(m.Row(i)...) {
			return false
		}
	}
	return true
}

// Finite reports whether x is free of NaN and infinities.
func Finite(x ...float64) bool {
	for _, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}
