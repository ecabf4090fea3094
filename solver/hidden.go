package solver

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

// unreachableMode looks for the least stable eigenvalue of the plant that is on
// or outside the boundary and that no input reaches.
func (eq *equation) unreachableMode(plant []complex128) (complex128, bool) {
	return eq.hiddenMode(eq.plainA, eq.plainB, plant, func(hidden []complex128, moved dense.Mat) (complex128, bool) {
		worst := slices.MaxFunc(hidden, func(a, b complex128) int { return cmp.Compare(eq.excess(a), eq.excess(b)) })
		if eq.excess(worst) <= nearBoundary {
			if mode, found := eq.marginalAmong(hidden, moved); found {
				return mode, true
			}
		}
		return worst, eq.excess(worst) > 0
	})
}

// freeMode looks for an eigenvalue of the plant on the boundary that costs nothing.
func (eq *equation) freeMode(plant []complex128) (complex128, bool) {
	defer eq.w.Release(eq.w.Mark())
	return eq.hiddenMode(eq.w.CloneT(eq.plainA), eq.q, plant, eq.marginalAmong)
}

// marginalAmong looks near the hidden modes for a point of the boundary that is
// an eigenvalue of the plant, and still is one after the feedback.
func (eq *equation) marginalAmong(modes []complex128, moved dense.Mat) (complex128, bool) {
	confirm := func(z complex128) bool { return eq.plantSingularAt(z) && eq.hasEigenvalue(moved, dense.Mat{}, z) }
	return eq.onBoundary(modes, confirm, func(seed complex128) []complex128 { return centres(modes, seed) })
}

// hiddenMode lets choose pick among the eigenvalues of a that have a left
// eigenvector y with yᴴb = 0. An arbitrary feedback first moves the others aside,
// so that this holds for repeated ones too. It is as strong as the spread of the
// eigenvalues, or else as their size.
func (eq *equation) hiddenMode(a, b dense.Mat, plant []complex128, choose func([]complex128, dense.Mat) (complex128, bool)) (complex128, bool) {
	w, n := eq.w, eq.n
	defer w.Release(w.Mark())
	b = w.Clone(b)
	for k := range b.Cols {
		if column := b.View(0, k, n, 1); column.Norm() > 1e-300 {
			column.Scale(1 / column.Norm())
		}
	}
	feedback := w.Product(asIs, b, asIs, unstructured(w, max(n, b.Cols)).View(0, 0, b.Cols, n))
	moved, centre := w.Clone(a), centreOf(a)
	moved.Shift(-a.Trace() / float64(n))
	for _, strength := range [2]float64{moved.MaxAbs(), max(1, a.MaxAbs())} {
		moved.Copy(a)
		moved.Shift(-centre)
		moved.Add(0.37*strength, feedback)
		hidden := slices.DeleteFunc(fixedModes(w, a, b, moved, centre), func(z complex128) bool { return !isAmong(plant, z) })
		if moved.Shift(centre); len(hidden) == 0 {
			continue
		}
		if mode, found := choose(hidden, moved); found {
			return mode, true
		}
	}
	return 0, false
}

// fixedModes returns the eigenvalues of moved + centre·I whose left
// eigenvectors are also those of a and are orthogonal to b.
func fixedModes(w *dense.Work, a, b, moved dense.Mat, centre float64) (modes []complex128) {
	defer w.Release(w.Mark())
	n := a.Rows
	schur, ok := w.Schur(moved)
	if !ok {
		return nil
	}
	t, vectors, work := schur.T, schur.Z, w.Floats(3*n)
	gonum.Implementation{}.Dtrevc3(lapack.EVLeft, lapack.EVAllMulQ, nil, n, t.Data, t.Stride, vectors.Data, vectors.Stride, nil, 1, n, work, len(work))

	tolerance, y := singular*float64(max(n, 16)), make([]complex128, n)
	for i := range n {
		value := complex(schur.Re[i]+centre, schur.Im[i])
		if imag(value) < 0 {
			continue
		}
		for j := range y {
			if y[j] = complex(vectors.At(j, i), 0); imag(value) > 0 {
				y[j] -= complex(0, vectors.At(j, i+1))
			}
		}
		// The second test only has to see that no path to an input was dropped as noise,
		// and must pass the eigenvectors of a Jordan block, which are far less accurate.
		if dropNoise(y, tolerance); annihilates(y, b, nil, tolerance) && annihilates(y, a, &value, 0.125) {
			if modes = append(modes, value); imag(value) > 0 {
				modes = append(modes, cmplx.Conj(value))
			}
		}
	}
	return modes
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
// can make yᵀm zero (Oettli and Prager). With a z, that is yᵀ(m − zI), and z may
// change by the tolerance too.
func annihilates(y []complex128, m dense.Mat, z *complex128, tolerance float64) bool {
	for j := range m.Cols {
		var sum complex128
		var size float64
		if z != nil {
			sum, size = -*z*y[j], max(1, cmplx.Abs(*z))*cmplx.Abs(y[j])
		}
		for i, v := range y {
			sum += v * complex(m.At(i, j), 0)
			size += (math.Abs(real(v)) + math.Abs(imag(v))) * math.Abs(m.At(i, j))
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
