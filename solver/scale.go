package solver

import (
	"math"

	golapack "gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

// The forms of a factor, short because every product names two.
const (
	asIs  = dense.N
	trans = dense.T
)

const (
	eps     = dense.Eps
	rootEps = 0x1p-26 // √ε
	tiny    = 1e-300  // a floor for divisors, whose reciprocal is finite
)

// ratio returns a/b, or zero if a is.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

// scaleRows sets m = diag(rows)·m.
func scaleRows(m dense.Mat, rows []float64) {
	for i, left := range rows {
		row := m.Data[i*m.Stride:][:m.Cols]
		for j := range row {
			row[j] *= left
		}
	}
}

// diagonalBound returns a dᵢ such that |mᵢⱼ| ≤ √(dᵢdⱼ) throughout the symmetric
// m. If m is semidefinite, that is |mᵢᵢ|.
func diagonalBound(m *dense.Mat, i int) float64 {
	bound := math.Abs(m.Data[i*m.Stride+i])
	for j, v := range m.Data[i*m.Stride:][:m.Cols] {
		if other := math.Abs(m.Data[j*m.Stride+j]); v*v > bound*other {
			bound = max(bound, v*(v/max(other, math.Abs(v))))
		}
	}
	return bound
}

// diagonalBounds stores diagonalBound for each row.
func diagonalBounds(d []float64, m dense.Mat) {
	for i := range d {
		d[i] = math.Abs(m.Data[i*m.Stride+i])
	}
	if !m.BoundedBy(d) {
		for i := range d {
			d[i] = diagonalBound(&m, i)
		}
	}
}

// inverseRoots returns 1/√size in scratch memory, with negligible sizes raised.
func inverseRoots(w *dense.Work, sizes []float64) []float64 {
	roots, floor := w.Floats(len(sizes)), max(dense.Negligible*largest(sizes), tiny)
	for i, size := range sizes {
		if size < floor {
			size = floor
		}
		roots[i] = 1 / math.Sqrt(size)
	}
	return roots
}

func largest(x []float64) (m float64) {
	for _, v := range x {
		if a := math.Abs(v); a > m {
			m = a
		}
	}
	return m
}

// signed replaces each entry of m by |data| with that entry's sign.
func signed(m, data dense.Mat) {
	for i := range m.Rows {
		row := m.Row(i)
		for j, v := range data.Row(i) {
			row[j] = math.Copysign(v, row[j])
		}
	}
}

// unstructured returns a fixed symmetric matrix: 2I plus quasi-random entries of a smaller norm.
func unstructured(w *dense.Work, n int) dense.Mat {
	m, size := w.Mat(n, n), 1/math.Sqrt(float64(n))
	var noise dense.QuasiRandom
	for i := range n {
		for j := i; j < n; j++ {
			m.Set(i, j, size*noise.Next())
		}
	}
	m.Mirror()
	m.Shift(2)
	return m
}

// rowSum returns the largest sum of magnitudes in a row of m − shift·I.
func rowSum(m dense.Mat, shift float64) (most float64) {
	for i := range m.Rows {
		row, sum := m.Row(i), 0.0
		for _, v := range row {
			sum += math.Abs(v)
		}
		if shift != 0 {
			sum += math.Abs(row[i]-shift) - math.Abs(row[i])
		}
		if sum > most {
			most = sum
		}
	}
	return most
}

// scaleEntries multiplies entry (i, j) of m by rows[i]·cols[j], or with undo divides it. rows or cols may be nil.
func scaleEntries(m dense.Mat, rows, cols []float64, undo bool) {
	for i := range m.Rows {
		row := m.Row(i)
		for j := range row {
			factor := 1.0
			if rows != nil {
				factor = rows[i]
			}
			if cols != nil {
				factor *= cols[j]
			}
			if undo {
				factor = 1 / factor
			}
			row[j] *= factor
		}
	}
}

// balanceBySimilarity replaces m by D⁻¹mD, whose rows are about as large as its columns, and returns D's diagonal.
func balanceBySimilarity(w *dense.Work, m dense.Mat) []float64 {
	scale := w.Floats(m.Rows)
	gonum.Implementation{}.Dgebal(golapack.Scale, m.Rows, m.Data, m.Stride, scale)
	return scale
}
