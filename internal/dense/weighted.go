package dense

import (
	"math"

	"github.com/laglq/laglq/internal/kernel"
)

// ScaleBoth sets m = diag(rows)·m·diag(cols).
func (m *Mat) ScaleBoth(rows, cols []float64) { kernel.ScaleBoth(m.raw(), rows, cols) }

// ScaledNorm returns the Frobenius norm of diag(rows)·m·diag(cols).
func (m *Mat) ScaledNorm(rows, cols []float64) float64 {
	return math.Sqrt(kernel.ScaledSquares(m.raw(), rows, cols))
}

// AddSquaresTo adds to sums the diagonal of mᵀ·diag(weights)·m.
func (m *Mat) AddSquaresTo(sums, weights []float64) { kernel.AddSquares(m.raw(), weights, sums) }

// BoundedBy reports whether mᵢⱼ² ≤ 2dᵢdⱼ throughout, as it is for the diagonal of a semidefinite m.
func (m *Mat) BoundedBy(d []float64) bool { return kernel.Excess(m.raw(), d, d) == 0 }

// Negligible is the ratio of two sizes beyond which the smaller is taken for
// zero. It leaves room to square the ratio of their roots.
const Negligible = 1e-200

// RootUnits returns powers of two near √size, and their inverses, in scratch memory. A state of no
// size drives none that has one, so the smallest unit suits it.
func RootUnits(w *Work, sizes []float64) (unit, inverse []float64) {
	unit, inverse = w.Floats(len(sizes)), w.Floats(len(sizes))
	floor, least := 0.0, math.MaxFloat64
	for _, size := range sizes {
		if Negligible*size > floor {
			floor = Negligible * size
		}
	}
	for _, size := range sizes {
		if size > floor && size < least {
			least = size
		}
	}
	if least == math.MaxFloat64 {
		least = 1
	}
	for i, size := range sizes {
		if !(size >= least) {
			size = least
		}
		half := (int(math.Float64bits(size)>>FractionBits) - ExponentBias) >> 1
		unit[i], inverse[i] = Pow2(half), Pow2(-half)
	}
	return unit, inverse
}
