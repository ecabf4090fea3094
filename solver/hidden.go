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

// plantModes holds the eigenvalues of a balanced equation's plant, and finds those
// that rule out a solution.
type plantModes struct {
	boundary
	w          *dense.Work
	a, e, q    dense.Mat
	aHat, bHat dense.Mat // E⁻¹A and E⁻¹B
	values     []complex128
}

func newPlantModes(eq *equation) plantModes {
	w := eq.w
	p := plantModes{boundary: boundary{eq.continuous}, w: w, a: eq.a, e: eq.e, q: eq.q, aHat: eq.standardA, bHat: eq.standardB}
	defer w.Release(w.Mark())
	if schur, ok := centredSchur(w, w.Clone(p.aHat)); ok {
		for i, re := range schur.Re {
			p.values = append(p.values, complex(re, schur.Im[i]))
		}
	}
	return p
}

// has reports whether z is an eigenvalue of the plant, to working precision.
func (p *plantModes) has(z complex128) bool { return hasEigenvalue(p.w, p.a, p.e, z) }

// resonance looks for two eigenvalues of the plant that are mirror images.
func (p *plantModes) resonance() (mode complex128, found bool) {
	plant := p.values
	gap := func(x, y complex128) float64 {
		if p.continuous {
			return cmplx.Abs(x+cmplx.Conj(y)) / max(1, cmplx.Abs(x))
		}
		return cmplx.Abs(1 - x*cmplx.Conj(y))
	}
	var first, second complex128
	least := math.Inf(1)
	for i, x := range plant {
		for _, y := range plant[:i+1] {
			if g := gap(x, y); g < least {
				least, first, second = g, x, y
			}
		}
	}
	if cmplx.Abs(second) > cmplx.Abs(first) {
		first, second = second, first
	}
	suspects, others := 0, centres(plant, second)
	for _, z := range centres(plant, first) {
		if suspects == maxSuspects || !slices.ContainsFunc(others, func(y complex128) bool { return gap(z, y) <= 2*nearBoundary }) {
			continue
		}
		suspects++
		if math.Abs(p.excess(z)) <= nearBoundary && p.has(p.project(z)) {
			return p.project(z), true
		}
		if p.has(z) && p.has(p.mirror(z)) {
			return z, true
		}
	}
	return 0, false
}

// hiddenModes are eigenvalues that feedback does not move, each with its eigenvector.
type hiddenModes struct {
	values  []complex128
	vectors [][]complex128 // with a largest entry of modulus about 1
	moved   dense.Mat      // the matrix after an arbitrary feedback
}

// unreachable looks for the least stable eigenvalue that is on or outside the
// boundary and that no input reaches.
func (p *plantModes) unreachable() (mode complex128, found bool) {
	p.eachFeedback(p.aHat, p.bHat, func(h *hiddenModes) bool {
		worst := slices.MaxFunc(h.values, func(x, y complex128) int { return cmp.Compare(p.excess(x), p.excess(y)) })
		if p.excess(worst) <= nearBoundary {
			mode, found = p.onBoundary(h)
		}
		if !found {
			// The mode must be the plant's own, to well within its distance from the boundary.
			mode, found = worst, p.excess(worst) > 0 && isAmong(p.values, worst, p.excess(worst)/2)
		}
		return found
	})
	return mode, found
}

// unweighted looks for an eigenvalue on the boundary that costs nothing. It returns
// the eigenvector too, or nil if there is none.
func (p *plantModes) unweighted() (mode complex128, vector []complex128) {
	defer p.w.Release(p.w.Mark())
	p.eachFeedback(p.w.CloneT(p.aHat), p.q, func(h *hiddenModes) (found bool) {
		mode, found = p.onBoundary(h)
		nearest := math.Inf(1)
		for i, z := range h.values {
			if distance := cmplx.Abs(z - mode); found && distance < nearest {
				vector, nearest = h.vectors[i], distance
			}
		}
		return found
	})
	return mode, vector
}

// onBoundary looks near the hidden modes for a point of the boundary that is an
// eigenvalue of the plant, and still is one after the feedback.
func (p *plantModes) onBoundary(h *hiddenModes) (complex128, bool) {
	modes := slices.Clone(h.values)
	confirm := func(z complex128) bool { return p.has(z) && hasEigenvalue(p.w, h.moved, dense.Mat{}, z) }
	return p.find(modes, confirm, func(seed complex128) []complex128 { return centres(modes, seed) })
}

// eachFeedback finds the eigenvalues of a that have a left eigenvector y with
// yᴴb = 0 (the Popov-Belevitch-Hautus test), and offers them to accept until that
// returns true. An arbitrary feedback first moves the others aside, so that this
// holds for repeated ones too. It is as strong as the spread of the eigenvalues,
// or else as their size.
func (p *plantModes) eachFeedback(a, b dense.Mat, accept func(*hiddenModes) bool) {
	const arbitrary = 0.37
	w, n := p.w, a.Rows
	defer w.Release(w.Mark())
	b = w.Clone(b)
	for k := range b.Cols {
		if column := b.View(0, k, n, 1); column.Norm() > tiny {
			column.Scale(1 / column.Norm())
		}
	}
	feedback := w.Product(asIs, b, asIs, unstructured(w, max(n, b.Cols)).View(0, 0, b.Cols, n))
	moved, centre := w.Clone(a), centreOf(a)
	moved.Shift(-a.Trace() / float64(n))
	for _, strength := range [2]float64{moved.MaxAbs(), max(1, a.MaxAbs())} {
		moved.Copy(a)
		moved.Shift(-centre)
		moved.Add(arbitrary*strength, feedback)
		h := p.fixedModes(a, b, moved, centre)
		moved.Shift(centre)
		if len(h.values) > 0 && accept(&h) {
			return
		}
	}
}

// fixedModes returns the eigenvalues of moved + centre·I whose left
// eigenvectors are also those of a and are orthogonal to b.
func (p *plantModes) fixedModes(a, b, moved dense.Mat, centre float64) (h hiddenModes) {
	// This test only has to see that no path to an input was dropped as noise, and must
	// pass the eigenvectors of a Jordan block, which are far less accurate.
	const eigenvectorTolerance = 0.125
	w := p.w
	h.moved = moved
	defer w.Release(w.Mark())
	n := a.Rows
	schur, ok := w.Schur(moved)
	if !ok {
		return h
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
			y[j] = complex(vectors.At(j, i), 0)
			if imag(value) > 0 {
				y[j] -= complex(0, vectors.At(j, i+1))
			}
		}
		dropNoise(y, tolerance)
		if annihilates(y, b, nil, tolerance) && annihilates(y, a, &value, eigenvectorTolerance) && isAmong(p.values, value, math.Sqrt(nearBoundary)) {
			vector := slices.Clone(y)
			h.values, h.vectors = append(h.values, value), append(h.vectors, vector)
			if imag(value) > 0 {
				h.values, h.vectors = append(h.values, cmplx.Conj(value)), append(h.vectors, vector)
			}
		}
	}
	return h
}

// dropNoise clears the entries that are negligible relative to the largest, and scales that to about 1.
func dropNoise(y []complex128, tolerance float64) {
	var size float64
	for _, v := range y {
		size = max(size, cmplx.Abs(v))
	}
	for j, v := range y {
		y[j] *= complex(timesPow2(1, -exponent(max(size, tiny))), 0)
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

// isAmong reports whether z is one of the values, or the centre of a cluster of them,
// to within a tolerance that is relative from a modulus of 1 on.
func isAmong(values []complex128, z complex128, tolerance float64) bool {
	return slices.ContainsFunc(centres(values, z), func(v complex128) bool {
		return cmplx.Abs(v-z) <= tolerance*max(1, cmplx.Abs(z))
	})
}
