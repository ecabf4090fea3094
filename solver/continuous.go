package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// maxTimeUnit keeps the unit of time, an exponent of two, clear of overflow.
const maxTimeUnit = 1000

// chooseTime divides a continuous equation by one of its rates, before any other
// units are chosen. The rate is taken from the matrix that matrixOf returns.
func chooseTime(eq *equation, matrixOf func(*equation) (dense.Mat, error), rateOf func(*dense.Work, dense.Mat) float64) error {
	if !eq.continuous {
		return nil
	}
	w := eq.w
	defer w.Release(w.Mark())
	h, err := matrixOf(eq)
	if err != nil {
		return err
	}
	if rate := rateOf(w, h); rate > 0 && rate < math.Inf(1) {
		eq.units.time = min(max(exponent(rate), -maxTimeUnit), maxTimeUnit)
	}
	for _, m := range [...]*dense.Mat{&eq.a, &eq.b, &eq.q, &eq.r, &eq.s} {
		m.Scale(timesPow2(1, -eq.units.time))
		if !m.Finite() {
			return ErrOverflow
		}
	}
	return nil
}

// plantMatrix returns a copy of Â.
func plantMatrix(eq *equation) (dense.Mat, error) {
	a, _, err := eq.standardPlant()
	return eq.w.Clone(a), err
}

// hamiltonian returns a matrix whose eigenvalues are the closed loop's and their
// negatives. For a Lyapunov equation it is A.
func hamiltonian(eq *equation) (dense.Mat, error) {
	w, n := eq.w, eq.n
	if eq.lyapunov {
		return plantMatrix(eq)
	}
	h := w.Mat(2*n, 2*n)
	defer w.Release(w.Mark())
	a, b, err := eq.standardPlant()
	if err != nil {
		return h, err
	}
	inverse, ok := regularInverse(w, eq.r)
	if !ok {
		return h, errSingularR
	}
	loop, reach, weight := h.View(0, 0, n, n), h.View(0, n, n, n), h.View(n, 0, n, n)
	loop.Copy(a)
	weight.Copy(eq.q)
	if eq.s.Present() {
		k := w.Product(asIs, inverse, trans, eq.s)
		w.Mul(loop, -1, asIs, b, asIs, k, 1)
		w.Mul(weight, -1, asIs, eq.s, asIs, k, 1)
	}
	w.Mul(reach, 1, asIs, b, asIs, w.Product(asIs, inverse, trans, b), 0)
	h.View(n, n, n, n).CopyT(loop)
	h.View(n, n, n, n).Scale(-1)
	return h, nil
}

// balancedSize returns the largest entry of h, which it destroys, in the units that
// make it smallest. Unlike an eigenvalue, that is not noise for a chain of integrators.
func balancedSize(w *dense.Work, h dense.Mat) float64 {
	balanceBySimilarity(w, h)
	return h.MaxAbs()
}

// fastestRate estimates the largest modulus of an eigenvalue of h.
func fastestRate(w *dense.Work, h dense.Mat) float64 {
	v, spare := w.Mat(h.Rows, 1), w.Mat(h.Rows, 1)
	return powerIteration(v, func() { spare.Copy(v); h.MulVec(v.Data, spare.Data) })
}

// centralRate estimates the geometric mean of that and the smallest, and destroys
// h. A Cayley transform about it leaves both equally far from the unit circle.
func centralRate(w *dense.Work, h dense.Mat) float64 {
	fastest, v := fastestRate(w, h), w.Mat(h.Rows, 1)
	lu, ok := w.Factor(h)
	if !ok {
		return fastest
	}
	slowest := 1 / powerIteration(v, func() { w.Solve(lu, asIs, v) })
	// Rates further apart than 1/ε² cannot both be resolved, and the slow one is then noise.
	return math.Sqrt(fastest) * math.Sqrt(max(slowest, eps*eps*fastest))
}

// powerIteration returns the rate at which apply makes v grow. It averages over
// an even number of steps, as the eigenvalues come in pairs ±λ, after those in
// which the units of the states have their say.
func powerIteration(v dense.Mat, apply func()) float64 {
	const ignored, counted = 4, 4
	var noise dense.QuasiRandom
	for i := range v.Rows {
		v.Set(i, 0, noise.Next())
	}
	rate := 1.0
	for step := range ignored + counted {
		apply()
		size := v.Norm()
		if size == 0 || !dense.Finite(size, 1/size) {
			return size
		}
		v.Scale(1 / size)
		if step >= ignored {
			rate *= math.Sqrt(math.Sqrt(size))
		}
	}
	return rate
}
