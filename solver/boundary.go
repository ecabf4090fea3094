package solver

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// boundary is the boundary of stability: the unit circle, or the imaginary axis.
type boundary struct{ continuous bool }

// mirror returns the reflection of z in the boundary of stability.
func (b boundary) mirror(z complex128) complex128 {
	if b.continuous {
		return -cmplx.Conj(z)
	}
	return 1 / cmplx.Conj(z)
}

// excess returns how far z is outside the boundary: relative to its size, or
// near the origin to the fastest rate, which is the unit of time here.
func (b boundary) excess(z complex128) float64 {
	if b.continuous {
		return real(z) / max(1, cmplx.Abs(z))
	}
	return cmplx.Abs(z) - 1
}

// project returns the point of the boundary that is nearest to z.
func (b boundary) project(z complex128) complex128 {
	if b.continuous {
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
	slices.SortStableFunc(values, func(x, y complex128) int { return cmp.Compare(cmplx.Abs(x-z), cmplx.Abs(y-z)) })
	means := make([]complex128, min(len(values), maxCluster))
	var sum complex128
	for k := range means {
		sum += values[k]
		means[k] = sum / complex(float64(k+1), 0)
		if math.Abs(imag(sum)) <= 4*eps*cmplx.Abs(values[k]) {
			means[k] = complex(real(means[k]), 0)
		}
	}
	return means
}

// find returns the first point of the boundary that confirm accepts, among
// those near the estimates that suspects gives for the eigenvalues closest to the boundary.
func (b boundary) find(values []complex128, confirm func(complex128) bool, suspects func(complex128) []complex128) (complex128, bool) {
	seeds := slices.DeleteFunc(slices.Clone(values), func(z complex128) bool { return imag(z) < 0 })
	slices.SortStableFunc(seeds, func(x, y complex128) int { return cmp.Compare(math.Abs(b.excess(x)), math.Abs(b.excess(y))) })
	var tried []complex128
	for _, seed := range seeds[:min(len(seeds), maxCluster)] {
		for _, z := range suspects(seed) {
			if !(math.Abs(b.excess(z)) <= nearBoundary) {
				continue
			}
			z = b.project(z)
			if slices.Contains(tried, z) {
				continue
			}
			if confirm(z) {
				return z, true
			}
			tried = append(tried, z)
			if len(tried) == maxSuspects {
				return 0, false
			}
		}
	}
	return 0, false
}
