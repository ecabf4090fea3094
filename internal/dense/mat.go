// Package dense is the linear algebra that the solver and the learner share:
// row-major views, a workspace that allocates only while it grows, and the
// kernels that a backend provides.
package dense

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/kernel"
)

// Eps is the distance from 1 to the next float64.
const Eps = 0x1p-52

// The layout of a float64.
const ExponentBias, FractionBits = 1023, 52

// Pow2 returns 2^e, for the exponent of a normal float64.
func Pow2(e int) float64 { return math.Float64frombits(uint64(e+ExponentBias) << FractionBits) }

// Mat is a row-major view. The zero Mat stands for an absent matrix.
type Mat blas64.General

func (m *Mat) raw() *kernel.Mat { return (*kernel.Mat)(m) }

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
func (m *Mat) Present() bool { return m.Rows > 0 }

// At returns the entry in row i and column j.
func (m *Mat) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set sets the entry in row i and column j.
func (m *Mat) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Row returns row i.
func (m *Mat) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// View returns the rows×cols block whose first entry is (i, j).
func (m Mat) View(i, j, rows, cols int) Mat {
	if rows == 0 || cols == 0 {
		return Mat{Stride: m.Stride}
	}
	return Mat{Rows: rows, Cols: cols, Stride: m.Stride, Data: m.Data[i*m.Stride+j:]}
}

// Split cuts m before the given row, or column.
func (m Mat) Split(byRows bool, at int) (first, second Mat) {
	if byRows {
		return m.View(0, 0, at, m.Cols), m.View(at, 0, m.Rows-at, m.Cols)
	}
	return m.View(0, 0, m.Rows, at), m.View(0, at, m.Rows, m.Cols-at)
}

// block is View for a kernel.
func (m *Mat) block(i, j, rows, cols int) kernel.Mat {
	return kernel.Mat{Rows: rows, Cols: cols, Stride: m.Stride, Data: m.Data[min(i*m.Stride+j, len(m.Data)):]}
}

// Load copies src, which has m's shape, into m.
func (m *Mat) Load(src mat.Matrix) {
	switch s := src.(type) {
	case *mat.Dense:
		raw := s.RawMatrix()
		m.copy((*Mat)(&raw))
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
func (m Mat) Copy(a Mat) { m.copy(&a) }

func (m *Mat) copy(a *Mat) {
	if m.Stride == m.Cols && a.Stride == m.Cols {
		copy(m.Data[:m.Rows*m.Cols], a.Data)
		return
	}
	kernel.Copy(m.raw(), a.raw())
}

// CopyT sets m = aᵀ.
func (m Mat) CopyT(a Mat) { kernel.CopyT(m.raw(), a.raw()) }

// Transpose transposes the square matrix m in place.
func (m Mat) Transpose() { kernel.Transpose(m.raw()) }

// Symmetrize replaces m by (m + mᵀ)/2.
func (m *Mat) Symmetrize() { kernel.Symmetrize(m.raw()) }

// Mirror copies the upper triangle of m into the lower.
func (m *Mat) Mirror() { kernel.Mirror(m.raw()) }

// Zero sets m = 0.
func (m Mat) Zero() {
	if m.Stride == m.Cols {
		clear(m.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		clear(m.Data[i*m.Stride:][:m.Cols])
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
func (m Mat) Scale(alpha float64) { kernel.Scale(m.raw(), alpha) }

// Flush clears the entries whose magnitude is below floor.
func (m Mat) Flush(floor float64) { kernel.Flush(m.raw(), floor) }

// Add sets m += αa.
func (m Mat) Add(alpha float64, a Mat) { kernel.Add(m.raw(), alpha, a.raw()) }

// Trace returns tr m.
func (m Mat) Trace() (sum float64) {
	for i := range m.Rows {
		sum += m.Data[i*m.Stride+i]
	}
	return sum
}

// Dot returns tr(mᵀa).
func (m Mat) Dot(a Mat) float64 { return kernel.Dot(m.raw(), a.raw()) }

// short is the length below which a loop beats a call of a kernel.
const short = 16

// Dot returns xᵀy.
func Dot(x, y []float64) (sum float64) {
	if len(x) >= short {
		u, v := vector(x), vector(y)
		return kernel.Dot(u.raw(), v.raw())
	}
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

// Axpy sets y += αx.
func Axpy(alpha float64, x, y []float64) {
	if len(y) >= short {
		u, v := vector(x), vector(y)
		kernel.Add(v.raw(), alpha, u.raw())
		return
	}
	for i, v := range x[:len(y)] {
		y[i] += alpha * v
	}
}

// MulVec sets dst = m·x.
func (m Mat) MulVec(dst, x []float64) {
	for i := range dst {
		dst[i] = Dot(x, m.Data[i*m.Stride:])
	}
}

// Norm returns the Frobenius norm, without overflow or underflow in the squares.
func (m Mat) Norm() float64 { return m.norm() }

func (m *Mat) norm() float64 {
	sum := kernel.Dot(m.raw(), m.raw())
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
func (m Mat) MaxAbs() float64 { return kernel.MaxAbs(m.raw()) }

// Finite reports whether m is free of NaN and infinities.
func (m Mat) Finite() bool { return m.finite() }

func (m *Mat) finite() bool {
	// Squares do not cancel, so only a NaN makes their sum NaN.
	sum := kernel.Dot(m.raw(), m.raw())
	return sum <= math.MaxFloat64 || !math.IsNaN(sum) && m.MaxAbs() <= math.MaxFloat64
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
