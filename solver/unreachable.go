package solver

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

// unreachableMode looks for the least stable eigenvalue λ of the plant that is on
// or outside the boundary and has a left eigenvector y with yᴴB = 0. An arbitrary
// feedback first moves the others aside, so that this holds for repeated ones too.
// It is as strong as the spread of the eigenvalues, or else as their size.
func (eq *equation) unreachableMode(plant []complex128) (mode complex128, found bool) {
	w := eq.w
	defer w.Release(w.Mark())
	a, b := eq.standard(eq.a), w.Clone(eq.standard(eq.b))
	for k := range eq.m {
		if column := b.View(0, k, eq.n, 1); column.Norm() > 1e-300 {
			column.Scale(1 / column.Norm())
		}
	}
	spread := w.Clone(a)
	spread.Shift(-a.Trace() / float64(eq.n))
	for _, strength := range [2]float64{spread.MaxAbs(), max(1, a.MaxAbs())} {
		if mode, found = eq.fixedMode(a, b, strength, plant); found {
			break
		}
	}
	return mode, found
}

// fixedMode is unreachableMode for one strength of feedback.
func (eq *equation) fixedMode(a, b dense.Mat, strength float64, plant []complex128) (mode complex128, found bool) {
	w, n := eq.w, eq.n
	defer w.Release(w.Mark())
	moved := w.Clone(a)
	w.Mul(moved, 0.37*strength, asIs, b, asIs, unstructured(w, max(n, eq.m)).View(0, 0, eq.m, n), 1)
	schur, ok := centredSchur(w, moved)
	if !ok {
		return 0, false
	}
	t, vectors, work := schur.T, schur.Z, w.Floats(3*n)
	gonum.Implementation{}.Dtrevc3(lapack.EVLeft, lapack.EVAllMulQ, nil, n, t.Data, t.Stride, vectors.Data, vectors.Stride, nil, 1, n, work, len(work))

	tolerance, y := singular*float64(max(n, 16)), make([]complex128, n)
	for i := range n {
		value := complex(schur.Re[i], schur.Im[i])
		if imag(value) < 0 || eq.excess(value) < -tolerance || found && eq.excess(value) <= eq.excess(mode) {
			continue
		}
		for j := range y {
			if y[j] = complex(vectors.At(j, i), 0); imag(value) > 0 {
				y[j] -= complex(0, vectors.At(j, i+1))
			}
		}
		if dropNoise(y, tolerance); !annihilates(y, b, 0, tolerance) || !annihilates(y, a, value, tolerance) || !isAmong(plant, value) {
			continue
		}
		if edge := eq.project(value); eq.excess(value) > tolerance {
			mode, found = value, true
		} else if eq.plantSingularAt(edge) || eq.excess(value) > 0 {
			mode, found = edge, true
		}
	}
	return mode, found
}

// dropNoise clears the entries that are negligible beside the largest.
func dropNoise(y []complex128, tolerance float64) {
	var size float64
	for _, v := range y {
		size = max(size, cmplx.Abs(v))
	}
	for j, v := range y {
		if cmplx.Abs(v) <= tolerance*size {
			y[j] = 0
		}
	}
}

// annihilates reports whether changing each entry of m by the relative tolerance
// can make yᵀ(m − zI) zero (Oettli and Prager). A z that is not zero may change too.
func annihilates(y []complex128, m dense.Mat, z complex128, tolerance float64) bool {
	for j := range m.Cols {
		var sum complex128
		if z != 0 {
			sum = -z * y[j]
		}
		size := cmplx.Abs(sum)
		for i, v := range y {
			sum += v * complex(m.At(i, j), 0)
			size += cmplx.Abs(v) * math.Abs(m.At(i, j))
		}
		if !(cmplx.Abs(sum) <= tolerance*size) {
			return false
		}
	}
	return true
}

// isAmong reports whether z is one of the values, or the centre of a cluster of them.
func isAmong(values []complex128, z complex128) bool {
	return slices.ContainsFunc(centres(values, z), func(v complex128) bool {
		return cmplx.Abs(v-z) <= math.Sqrt(nearBoundary)*max(1, cmplx.Abs(z))
	})
}
