package solver

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// cause returns why the problem has no answer, the most basic reason first, or
// nil if none can be shown. Computed eigenvalues only suggest where to look.
// Each claim is then checked against the data, entry by entry, so that it does
// not depend on units.
func (s *search) cause() error {
	if cause := s.causeIn(onData); cause != nil {
		return cause
	}
	// Where to look does depend on them.
	s.spectrum.known = false
	return s.causeIn(onCost)
}

func (s *search) causeIn(units anchor) error {
	eq := &equation{w: s.eq.w, form: s.eq.form, n: s.eq.n, m: s.eq.m}
	w := eq.w
	defer w.Release(w.Mark())
	if eq.load(&s.problem) != nil || eq.chooseTime(fastestRate) != nil || eq.chooseUnits(units, nil) != nil {
		return nil
	}
	plant := eq.plantEigenvalues()
	if eq.lyapunov {
		return eq.resonance(plant)
	}
	if mode, found := eq.unreachableMode(plant); found {
		return eq.modeError(mode, ErrNotStabilizable, ErrNotStabilizable)
	}
	var mode complex128
	var found bool
	switch {
	case eq.usualWeights():
		mode, found = eq.freeMode(plant)
	case !eq.continuous && eq.singularPencil():
		return ErrSingularGain
	default:
		if !s.spectrum.known {
			_ = eq.deflate(w.Mat(eq.n, eq.n), route{}, &s.spectrum) // only the eigenvalues matter
		}
		mode, found = eq.marginalMode(&s.spectrum, plant)
	}
	if found {
		return eq.modeError(mode, ErrUnitCircle, errImaginaryAxis)
	}
	return nil
}

// singularPencil reports whether the pencil is singular at every point, as it is
// when R + BᵀXB is. Two arbitrary points stand for all.
func (eq *equation) singularPencil() bool {
	mark := eq.w.Mark()
	_, _, regular := eq.reducedPencil()
	eq.w.Release(mark)
	return !regular || eq.pencilSingularAt(0.7390851) && eq.pencilSingularAt(-0.5671433)
}

// usualWeights reports whether Q ⪰ 0 to rounding, R ≻ 0 and S = 0. Then R + BᵀXB is
// not singular, and only a mode of the plant can be on the boundary.
func (eq *equation) usualWeights() bool {
	w := eq.w
	defer w.Release(w.Mark())
	q := w.Clone(eq.q)
	for i := range eq.n {
		q.Set(i, i, q.At(i, i)*(1+singular*float64(eq.n))+math.SmallestNonzeroFloat64/eps)
	}
	_, regular := regularInverse(w, eq.r)
	return regular && eq.s.MaxAbs() == 0 && w.Cholesky(w.Clone(eq.r)) && w.Cholesky(q)
}

// modeError returns a mode to the caller's unit of time, with the reason in the words of that time.
func (eq *equation) modeError(mode complex128, discrete, continuous error) error {
	if !eq.continuous {
		return &ModeError{mode, discrete}
	}
	return &ModeError{complex(timesPow2(real(mode), eq.units.time), timesPow2(imag(mode), eq.units.time)), continuous}
}

func (eq *equation) plantEigenvalues() []complex128 {
	defer eq.w.Release(eq.w.Mark())
	schur, ok := centredSchur(eq.w, eq.w.Clone(eq.plainA))
	if !ok {
		return nil
	}
	values := make([]complex128, eq.n)
	for i := range values {
		values[i] = complex(schur.Re[i], schur.Im[i])
	}
	return values
}

// mirror returns the reflection of z in the boundary of stability.
func (eq *equation) mirror(z complex128) complex128 {
	if eq.continuous {
		return -cmplx.Conj(z)
	}
	return 1 / cmplx.Conj(z)
}

// excess returns how far z is outside the boundary: relative to its size, or
// near the origin to the fastest rate, which is the unit of time here.
func (eq *equation) excess(z complex128) float64 {
	if eq.continuous {
		return real(z) / max(1, cmplx.Abs(z))
	}
	return cmplx.Abs(z) - 1
}

// project returns the point of the boundary that is nearest to z.
func (eq *equation) project(z complex128) complex128 {
	if eq.continuous {
		return complex(0, imag(z))
	}
	return z / complex(cmplx.Abs(z), 0)
}

const (
	// An eigenvalue further than this from the boundary is not said to be on it,
	// however ill-conditioned. That leaves room for a condition of 1e8.
	nearBoundary = rootEps
	maxCluster   = 16 // the highest multiplicity that is looked for
	maxSuspects  = 8  // each costs a factorization
)

// centres returns the means of the 1, 2, … values that are nearest to z, which it
// sorts. Rounding scatters a multiple eigenvalue widely, but keeps its mean.
func centres(values []complex128, z complex128) []complex128 {
	slices.SortStableFunc(values, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a-z), cmplx.Abs(b-z)) })
	means := make([]complex128, min(len(values), maxCluster))
	var sum complex128
	for k := range means {
		sum += values[k]
		if means[k] = sum / complex(float64(k+1), 0); math.Abs(imag(sum)) <= 4*eps*cmplx.Abs(values[k]) {
			means[k] = complex(real(means[k]), 0)
		}
	}
	return means
}

// marginalMode looks for an eigenvalue of the pencil on the boundary. A mode of
// the plant that costs nothing is one, and is known best from the plant. Of the
// pencil's own only pairs count, since any cluster of stable poles has its mean
// near the boundary once its mirror image joins it.
func (eq *equation) marginalMode(s *spectrum, plant []complex128) (mode complex128, found bool) {
	var pencil []complex128
	for i, order := 0, 2*eq.n; s.known && i < order; i++ {
		alpha, beta := complex(s.parts[i], s.parts[order+i]), complex(s.parts[2*order+i], 0)
		// The spectrum is its own mirror image, so it does not matter that the pencil may be the reciprocal.
		z := alpha / beta
		if eq.continuous {
			z = (alpha - beta) / (alpha + beta)
		}
		if dense.Finite(real(z), imag(z)) {
			pencil = append(pencil, z)
		}
	}
	return eq.onBoundary(pencil, eq.pencilSingularAt, func(seed complex128) []complex128 {
		return append(centres(plant, seed), centres(pencil, seed)[:min(2, len(pencil))]...)
	})
}

// onBoundary returns the first point of the boundary that confirm accepts, among
// those near the suspects of the values that are nearest to it.
func (eq *equation) onBoundary(values []complex128, confirm func(complex128) bool, suspects func(complex128) []complex128) (complex128, bool) {
	seeds := slices.DeleteFunc(slices.Clone(values), func(z complex128) bool { return imag(z) < 0 })
	slices.SortStableFunc(seeds, func(a, b complex128) int { return cmp.Compare(math.Abs(eq.excess(a)), math.Abs(eq.excess(b))) })
	var tried []complex128
	for _, seed := range seeds[:min(len(seeds), maxCluster)] {
		for _, z := range suspects(seed) {
			if !(math.Abs(eq.excess(z)) <= nearBoundary) {
				continue
			}
			if z = eq.project(z); slices.Contains(tried, z) {
				continue
			}
			if confirm(z) {
				return z, true
			}
			if tried = append(tried, z); len(tried) == maxSuspects {
				return 0, false
			}
		}
	}
	return 0, false
}

// resonance looks for two eigenvalues of the plant that are mirror images.
func (eq *equation) resonance(plant []complex128) error {
	gap := func(x, y complex128) float64 {
		if eq.continuous {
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
		if suspects++; math.Abs(eq.excess(z)) <= nearBoundary && eq.plantSingularAt(eq.project(z)) {
			return eq.modeError(eq.project(z), ErrNotUnique, errOppositeModes)
		}
		if eq.plantSingularAt(z) && eq.plantSingularAt(eq.mirror(z)) {
			return eq.modeError(z, ErrNotUnique, errOppositeModes)
		}
	}
	return nil
}

func (eq *equation) plantSingularAt(z complex128) bool { return eq.hasEigenvalue(eq.a, eq.e, z) }

// hasEigenvalue reports whether a − z·e is singular to working precision. An absent e is I.
func (eq *equation) hasEigenvalue(a, e dense.Mat, z complex128) bool {
	defer eq.w.Release(eq.w.Mark())
	if !e.Present() {
		e = eq.w.Mat(eq.n, eq.n)
		e.Identity()
	}
	return singularAt(eq.w, a, e, dense.Mat{}, z)
}

func (eq *equation) pencilSingularAt(z complex128) bool {
	defer eq.w.Release(eq.w.Mark())
	both, last := eq.extendedPencil()
	return singularAt(eq.w, both.View(0, 0, both.Rows, 2*eq.n), both.View(0, 2*eq.n, both.Rows, 2*eq.n), last, z)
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
		if add(i, i, -real(z), nn, 0); copies == 2 {
			add(i, 1-i, float64(1-2*i)*imag(z), nn, 0)
		}
	}
	// Where the two parts cancel, as on the diagonal of a slow plant, only their
	// last bits are in doubt: a pole at 1 − 1e-15 is not on the circle.
	magnitudes.Scale(eps / singular)
	magnitudes.Add(1, absolute(w.Clone(p)))
	return isSingular(w, p, magnitudes)
}
