package dense

import "math"

// SemidefiniteRoot returns an F with a = FᵀF on the heap, and reports whether the
// symmetric a is semidefinite, up to rounding. It may destroy a.
func (w *Work) SemidefiniteRoot(a Mat) (root Mat, ok bool) {
	root, ok = w.Root(a)
	if ok {
		return root, true
	}
	return pivotedRoot(a)
}

// pivotedRoot returns a root with as many rows as a has rank, but at least one.
//
// This is Cholesky's method with diagonal pivoting (N. J. Higham, Accuracy and
// Stability of Numerical Algorithms, section 10.3). Each entry is measured against
// √(aᵢᵢaⱼⱼ), so the rank does not depend on the units.
func pivotedRoot(a Mat) (root Mat, ok bool) {
	// What is left of a matrix of lower rank is its rounding, grown by the elimination.
	const growth = 16
	n, rank := a.Rows, 0
	units, rounding := make([]float64, n), growth*float64(n)*Eps
	for i := range units {
		units[i] = math.Sqrt(max(a.At(i, i), 0))
	}
	root = New(n, n)
	for ; rank < n; rank++ {
		pivot, largest := -1, rounding
		for i, unit := range units {
			if share := a.At(i, i) / unit / unit; unit > 0 && share > largest {
				pivot, largest = i, share
			}
		}
		if pivot < 0 {
			break
		}
		row := root.Row(rank)
		Axpy(1/math.Sqrt(a.At(pivot, pivot)), a.Row(pivot), row)
		for i, v := range row {
			if v != 0 {
				Axpy(-v, row, a.Row(i))
			}
		}
	}
	for i, unit := range units {
		for j, v := range a.Row(i) {
			if !(math.Abs(v) <= rounding*unit*units[j]) {
				return Mat{}, false
			}
		}
	}
	return root.View(0, 0, max(rank, 1), n), true
}
