// Package ofu is optimism in the face of uncertainty by direct search: it looks for the plant with the
// least optimal cost in a confidence set (Y. Abbasi-Yadkori and C. Szepesvári, COLT 2011). That problem
// is not convex, so projected gradient descent from several starts stands in for it.
package ofu

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

const (
	// More starts or steps than these seldom find a cheaper plant.
	descentStarts, descentSteps = 4, 100
	// A stride is in radii of the ellipsoid. The longest lands on its far side after projection.
	shortestStride, longestStride = 1e-6, 16
	// A descent ends at a step that saves less than this share of the cost.
	leastGain = 1e-9
	// Sets that have not met at this multiplier do not. The bisections give it ten digits.
	largestMultiplier, bisections = 1e30, 36
)

// Set holds the plants [A B] with ‖([A B] − Theta)V^½‖ ≤ Beta and ‖[A B] − Theta0‖ ≤ Radius, in the
// Frobenius norm. Only their first Outputs rows vary, and only those have noise, of unit covariance.
type Set struct {
	Theta, V, Theta0 dense.Mat
	Beta, Radius     float64
	Outputs          int
}

// Search is what the descent needs of its caller.
type Search struct {
	LQR    func(theta dense.Mat) (*solver.Solution, error)
	Normal func(rows, cols int) dense.Mat // draws standard normal entries
	Solver *solver.Options
	// AlongAxes draws the starts as controllers of format 1 did.
	AlongAxes bool
}

func (s *Set) uncertain(theta dense.Mat) dense.Mat { return theta.View(0, 0, s.Outputs, theta.Cols) }

func (s *Set) cost(sol *solver.Solution) float64 {
	return dense.Of(sol.X).View(0, 0, s.Outputs, s.Outputs).Trace()
}

// ellipsoid describes plants as θ̂ + Δ·axes, with ‖Δ‖ ≤ 1.
type ellipsoid struct {
	*Set
	Search
	w    *dense.Work
	axes dense.Mat

	// Θ₀ is the set with Σⱼ length2ⱼ·‖Δⱼ − priorⱼ‖² ≤ Radius², summed over columns.
	length2 []float64
	prior   dense.Mat
}

// Cheapest returns LQR for the cheapest plant that it finds in the set, or nil.
func (s *Set) Cheapest(w *dense.Work, search Search) (best *solver.Solution) {
	eigen, ok := w.Schur(s.V)
	if !ok {
		return nil
	}
	e := ellipsoid{Set: s, Search: search, w: w, axes: w.CloneT(eigen.Z)}
	away := s.uncertain(s.Theta0).Clone()
	away.Add(-1, s.uncertain(e.Theta))
	e.prior = w.Product(dense.N, away, dense.N, eigen.Z)
	n, p := away.Rows, away.Cols
	for j, value := range eigen.Re {
		length := s.Beta / math.Sqrt(value)
		e.axes.View(j, 0, 1, p).Scale(length)
		e.prior.View(0, j, n, 1).Scale(1 / length)
		e.length2 = append(e.length2, length*length)
	}
	for start := range descentStarts {
		delta := dense.New(n, p)
		if start > 0 {
			delta = e.randomStart(n, eigen.Z)
		}
		if sol := e.descend(delta); sol != nil && (best == nil || s.cost(sol) < s.cost(best)) {
			best = sol
		}
	}
	return best
}

// randomStart draws in the plant's coordinates and turns the draw onto the axes.
// Where V has equal eigenvalues, as at the first plan, rounding chooses the axes,
// so a draw along them would differ between processors and between units.
func (e *ellipsoid) randomStart(rows int, axes dense.Mat) dense.Mat {
	draw := e.Normal(rows, axes.Rows)
	if e.AlongAxes {
		return draw
	}
	return e.w.Product(dense.N, draw, dense.N, axes)
}

func (e *ellipsoid) descend(delta dense.Mat) *solver.Solution {
	if !e.project(delta) {
		return nil
	}
	sol, gradient := e.evaluate(delta)
	if sol == nil {
		return nil
	}
	for step, stride := 0, 1.0; step < descentSteps && stride > shortestStride && gradient.Norm() > 0; step++ {
		trial := delta.Clone()
		trial.Add(-stride/gradient.Norm(), gradient)
		if !e.project(trial) {
			break
		}
		next, slope := e.evaluate(trial)
		if next == nil || e.cost(next) > e.cost(sol) {
			stride /= 4
			continue
		}
		gain := 1 - e.cost(next)/e.cost(sol)
		delta, sol, gradient, stride = trial, next, slope, min(2*stride, longestStride)
		if gain < leastGain {
			break
		}
	}
	return sol
}

// evaluate returns LQR for a plant and the gradient of its cost in Δ, or nil.
func (e *ellipsoid) evaluate(delta dense.Mat) (*solver.Solution, dense.Mat) {
	w, n, k, p := e.w, e.Theta.Rows, delta.Rows, delta.Cols
	defer w.Release(w.Mark())
	theta := w.Clone(e.Theta)
	w.Mul(e.uncertain(theta), 1, dense.N, delta, dense.N, e.axes, 1)
	sol, err := e.LQR(theta)
	if err != nil {
		return nil, dense.Mat{}
	}
	lift := w.Mat(p, n) // z = lift·x
	lift.Identity()
	lift.View(n, 0, p-n, n).Add(-1, dense.Of(sol.K))
	loop := w.Product(dense.N, theta, dense.N, lift)
	noise := w.Zeros(n, n)
	noise.View(0, 0, k, k).Identity()
	sigma, err := solver.Lyapunov(loop.Matrix(), noise.Matrix(), e.Solver)
	if err != nil {
		return nil, dense.Mat{}
	}
	// In [A B], the gradient is 2·P·Ac·Σ·liftᵀ.
	pull, gradient := w.Product(dense.N, e.uncertain(dense.Of(sol.X)), dense.N, w.Product(dense.N, loop, dense.N, dense.Of(sigma.X))), dense.New(k, p)
	w.Mul(gradient, 2, dense.N, pull, dense.T, w.Product(dense.N, e.axes, dense.N, lift), 0)
	return sol, gradient
}

// project moves Δ to the nearest point of both sets, and reports whether they
// meet. With multipliers λ for the ball and ν for Θ₀, that point has the columns
// (Δⱼ + ν·length2ⱼ·priorⱼ)/(1 + λ + ν·length2ⱼ).
func (e *ellipsoid) project(delta dense.Mat) bool {
	defer e.w.Release(e.w.Mark())
	start, size2 := e.w.Clone(delta), e.w.Floats(delta.Cols)
	_, ok := leastMultiplier(func(nu float64) bool {
		nu /= e.length2[0] // of order one, however small the ellipsoid
		clear(size2)
		for i := range delta.Rows {
			for j, length2 := range e.length2 {
				v := start.At(i, j) + nu*length2*e.prior.At(i, j)
				delta.Set(i, j, v)
				size2[j] += v * v
			}
		}
		lambda, _ := leastMultiplier(func(lambda float64) bool {
			var sum float64
			for j, length2 := range e.length2 {
				divisor := 1 + lambda + nu*length2
				sum += size2[j] / (divisor * divisor)
			}
			return sum <= 1
		})
		var distance2 float64
		for i := range delta.Rows {
			for j, length2 := range e.length2 {
				v := delta.At(i, j) / (1 + lambda + nu*length2)
				delta.Set(i, j, v)
				distance2 += length2 * (v - e.prior.At(i, j)) * (v - e.prior.At(i, j))
			}
		}
		return distance2 <= e.Radius*e.Radius
	})
	return ok
}

// leastMultiplier returns the least x ≥ 0 from which enough holds. Its last call is with that x.
func leastMultiplier(enough func(float64) bool) (float64, bool) {
	if enough(0) {
		return 0, true
	}
	low, high := 0.0, 1.0
	for ; !enough(high); low, high = high, 4*high {
		if high > largestMultiplier {
			return high, false
		}
	}
	for range bisections {
		if mid := (low + high) / 2; enough(mid) {
			high = mid
		} else {
			low = mid
		}
	}
	return high, enough(high)
}
