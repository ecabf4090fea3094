package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// singular is the relative change in each entry of the data that counts as
// rounding: a few dozen operations' worth. A matrix that it can make singular is
// singular to working precision.
const singular = 64 * eps

// Such a change exists if the spectral radius of |M⁻¹||M| reaches 1/singular
// (Bauer; Rump). That radius is the condition number under the best scaling of
// rows and columns, so no choice of units can make a matrix look singular.

// equilibrate scales the rows and columns of m, and of its magnitudes, to a
// largest magnitude near 1, so that pivoting does not depend on their units. It
// returns the factors, or nil if a row or column is zero.
func equilibrate(w *dense.Work, m, magnitudes dense.Mat) (rows, cols []float64) {
	n := m.Rows
	rows, cols = w.Floats(n), w.Floats(n)
	clear(cols)
	for i := range n {
		row := magnitudes.Row(i)
		e := exponent(largest(row))
		if !exists(e) {
			return nil, nil
		}
		rows[i] = timesPow2(1, min(-e, 1023))
		for j, v := range row {
			cols[j] = max(cols[j], v*rows[i])
		}
	}
	for j, v := range cols {
		if v == 0 {
			return nil, nil
		}
		cols[j] = timesPow2(1, min(-exponent(v), 1023))
	}
	m.ScaleBoth(rows, cols)
	magnitudes.ScaleBoth(rows, cols)
	return rows, cols
}

// regularInverse returns m⁻¹ in scratch memory, unless m is singular to working precision.
func regularInverse(w *dense.Work, m dense.Mat) (inverse dense.Mat, ok bool) {
	n := m.Rows
	inverse = w.Zeros(n, n)
	if isDiagonal(m) {
		for i := range n {
			inverse.Set(i, i, 1/m.At(i, i))
		}
		return inverse, inverse.Finite()
	}
	defer w.Release(w.Mark())
	scaled, magnitudes := w.Clone(m), absolute(w.Clone(m))
	rows, cols := equilibrate(w, scaled, magnitudes)
	lu, ok := w.Factor(scaled)
	if rows == nil || !ok {
		return inverse, false
	}
	inverse.Shift(1)
	w.Solve(lu, asIs, inverse)
	spread := absolute(w.Clone(inverse))
	radius := bauerRadius(w, magnitudes, func(v dense.Mat) { spread.MulVec(v.Data, w.Clone(v).Data) })
	inverse.ScaleBoth(cols, rows)
	return inverse, radius < 1/singular
}

// isSingular reports whether m is singular to working precision, where
// magnitudes bounds the data that each entry is made of. It destroys both.
func isSingular(w *dense.Work, m, magnitudes dense.Mat) bool {
	defer w.Release(w.Mark())
	rows, _ := equilibrate(w, m, magnitudes)
	lu, ok := w.Factor(m)
	if rows == nil || !ok {
		return true
	}
	// The signs of a left null vector spare the inverse, and can only lower the estimate.
	var noise dense.QuasiRandom
	signs := w.Mat(m.Rows, 1)
	for i := range signs.Data {
		signs.Data[i] = noise.Next()
	}
	w.Solve(lu, trans, signs)
	radius := bauerRadius(w, magnitudes, func(v dense.Mat) {
		for i, sign := range signs.Data {
			v.Data[i] = math.Copysign(v.Data[i], sign)
		}
		w.Solve(lu, asIs, v)
		absolute(v)
	})
	return radius >= 1/singular
}

// bauerRadius estimates the radius by the power method, given a routine that applies |M⁻¹|.
func bauerRadius(w *dense.Work, magnitudes dense.Mat, applyInverse func(dense.Mat)) (radius float64) {
	const ignored, counted = 4, 3
	v, previous := w.Mat(magnitudes.Rows, 1), w.Floats(magnitudes.Rows)
	for i := range previous {
		previous[i] = 1
	}
	for step := range ignored + counted {
		magnitudes.MulVec(v.Data, previous)
		applyInverse(v)
		growth := largest(v.Data)
		if !dense.Finite(v.Data...) {
			return math.Inf(1)
		}
		if step >= ignored {
			radius = max(radius, growth)
		}
		for i, x := range v.Data {
			previous[i] = x / growth
		}
	}
	return radius
}

func isDiagonal(m dense.Mat) bool {
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if v != 0 && i != j {
				return false
			}
		}
	}
	return true
}

func isDefinite(w *dense.Work, m dense.Mat) bool {
	defer w.Release(w.Mark())
	return w.Cholesky(w.Clone(m))
}

func isNonnegativeDiagonal(m dense.Mat) bool {
	for i := range m.Rows {
		if m.At(i, i) < 0 {
			return false
		}
	}
	return isDiagonal(m)
}

func isIdentity(m dense.Mat) bool {
	for i := range m.Rows {
		if m.At(i, i) != 1 {
			return false
		}
	}
	return isDiagonal(m)
}

func absolute(m dense.Mat) dense.Mat {
	for i := range m.Rows {
		row := m.Row(i)
		for j, v := range row {
			row[j] = math.Abs(v)
		}
	}
	return m
}

// singularAt reports whether [m − z·nn, last] is singular to working precision.
// A complex matrix U + iV is tested as [U −V; V U].
func singularAt(w *dense.Work, m, nn, last dense.Mat, z complex128) bool {
	defer w.Release(w.Mark())
	order, copies := m.Rows, 1
	if imag(z) != 0 {
		copies = 2
	}
	p, magnitudes := w.Zeros(copies*order, copies*order), w.Zeros(copies*order, copies*order)
	add := func(i, j int, factor float64, part dense.Mat, offset int) {
		for r := range part.Rows {
			to, size := p.Row(i*order + r)[j*order+offset:], magnitudes.Row(i*order + r)[j*order+offset:]
			for c, v := range part.Row(r) {
				to[c] += factor * v
				size[c] += math.Abs(factor * v)
			}
		}
	}
	for i := range copies {
		add(i, i, 1, m, 0)
		add(i, i, 1, last, m.Cols)
		add(i, i, -real(z), nn, 0)
		if copies == 2 {
			add(i, 1-i, float64(1-2*i)*imag(z), nn, 0)
		}
	}
	// Where the two parts cancel, as on the diagonal of a slow plant, only their
	// last bits are in doubt: a pole at 1 − 1e-15 is not on the circle.
	magnitudes.Scale(eps / singular)
	magnitudes.Add(1, absolute(w.Clone(p)))
	return isSingular(w, p, magnitudes)
}

// hasEigenvalue reports whether a − z·e is singular to working precision. An absent e is I.
func hasEigenvalue(w *dense.Work, a, e dense.Mat, z complex128) bool {
	defer w.Release(w.Mark())
	if !e.Present() {
		e = w.Mat(a.Rows, a.Rows)
		e.Identity()
	}
	return singularAt(w, a, e, dense.Mat{}, z)
}
