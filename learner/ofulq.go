package learner

import (
	"errors"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// OFULQPlus is the paper's OFULQ++: LQR for the cheapest plant in LagLQ's
// ellipsoid. Finding that is intractable, so projected gradient descent from
// several starts stands in, and the paper's guarantee does not carry over.
type OFULQPlus struct{}

// Ridge implements Regularizer.
func (OFULQPlus) Ridge(b *Belief) (float64, error) { return b.paperRidge() }

// Decide implements Strategy.
func (OFULQPlus) Decide(b *Belief) (Policy, error) { return b.cheapest(math.Inf(1)) }

// OFULQ is OFULQPlus over the ellipsoid's intersection with Θ₀, after
// Y. Abbasi-Yadkori and C. Szepesvári, COLT 2011.
type OFULQ struct{}

// Ridge implements Regularizer.
func (OFULQ) Ridge(b *Belief) (float64, error) { return b.paperRidge() }

// Decide implements Strategy.
func (OFULQ) Decide(b *Belief) (Policy, error) { return b.cheapest(b.Radius) }

const (
	descentStarts = 4
	descentSteps  = 100
)

var errNoPlant = errors.New("no stabilizable plant was found in the confidence set")

func (b *Belief) cheapest(radius float64) (Policy, error) {
	best := b.searchEllipsoid(b.paperBeta(), radius)
	if best == nil {
		return Policy{}, errNoPlant
	}
	return Policy{K: best.K}, nil
}

// ellipsoid describes plants as θ̂ + Δ·axes, with ‖Δ‖ ≤ 1.
type ellipsoid struct {
	*Belief
	w            *dense.Work
	center, axes dense.Mat

	// Θ₀ is the set with Σⱼ length2ⱼ·‖Δⱼ − priorⱼ‖² ≤ radius², summed over columns.
	length2 []float64
	prior   dense.Mat
	radius  float64
}

// searchEllipsoid returns LQR for the cheapest plant that it finds within radius of Theta0, or nil.
func (b *Belief) searchEllipsoid(beta, radius float64) (best *solver.Solution) {
	w := b.work()
	eigen, ok := w.Schur(dense.Of(b.V))
	if !ok {
		return nil
	}
	e := ellipsoid{Belief: b, w: w, center: b.theta(), axes: w.CloneT(eigen.Z), radius: radius}
	away := b.uncertain(dense.Of(b.Theta0)).Clone()
	away.Add(-1, b.uncertain(e.center))
	e.prior = w.Product(dense.N, away, dense.N, eigen.Z)
	n, p := away.Rows, away.Cols
	for j, value := range eigen.Re {
		length := beta / math.Sqrt(value)
		e.axes.View(j, 0, 1, p).Scale(length)
		e.prior.View(0, j, n, 1).Scale(1 / length)
		e.length2 = append(e.length2, length*length)
	}
	for start := range descentStarts {
		delta := dense.New(n, p)
		if start > 0 {
			delta = b.randomStart(w, n, eigen.Z)
		}
		if sol := e.descend(delta); sol != nil && (best == nil || b.cost(sol) < b.cost(best)) {
			best = sol
		}
	}
	return best
}

// randomStart draws in the plant's coordinates and turns the draw onto the axes.
// Where V has equal eigenvalues, as at the first plan, rounding chooses the axes,
// so a draw along them would differ between processors and between units.
func (b *Belief) randomStart(w *dense.Work, rows int, axes dense.Mat) dense.Mat {
	draw := b.normal(rows, axes.Rows)
	if b.version1 {
		return draw
	}
	return w.Product(dense.N, draw, dense.N, axes)
}

func (e *ellipsoid) descend(delta dense.Mat) *solver.Solution {
	if !e.project(delta) {
		return nil
	}
	sol, gradient := e.evaluate(delta)
	if sol == nil {
		return nil
	}
	for step, stride := 0, 1.0; step < descentSteps && stride > 1e-6 && gradient.Norm() > 0; step++ {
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
		if delta, sol, gradient, stride = trial, next, slope, min(2*stride, 16); gain < 1e-9 {
			break
		}
	}
	return sol
}

// evaluate returns LQR for a plant and the gradient of its cost in Δ, or nil.
func (e *ellipsoid) evaluate(delta dense.Mat) (*solver.Solution, dense.Mat) {
	w, n, k, p := e.w, e.center.Rows, delta.Rows, delta.Cols
	defer w.Release(w.Mark())
	theta := w.Clone(e.center)
	w.Mul(e.uncertain(theta), 1, dense.N, delta, dense.N, e.axes, 1)
	sol, err := e.lqr(theta)
	if err != nil {
		return nil, dense.Mat{}
	}
	lift := w.Mat(p, n) // z = lift·x
	lift.Identity()
	lift.View(n, 0, p-n, n).Add(-1, dense.Of(sol.K))
	loop := w.Product(dense.N, theta, dense.N, lift)
	noise := w.Zeros(n, n)
	noise.View(0, 0, k, k).Identity()
	sigma, err := solver.Lyapunov(loop.Matrix(), noise.Matrix(), &e.Solver)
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
		return distance2 <= e.radius*e.radius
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
		if high > 1e30 {
			return high, false
		}
	}
	for range 36 {
		if mid := (low + high) / 2; enough(mid) {
			high = mid
		} else {
			low = mid
		}
	}
	return high, enough(high)
}
