package learner

import (
	"fmt"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// This file holds the constants of the paper's sections 2 and 3, with σ = 1.

// noiseRadius is the part of β that the noise accounts for, at confidence δ/4.
func noiseRadius(n int, logDetGrowth, delta float64) float64 {
	return math.Sqrt(2 * float64(n) * (logDetGrowth/2 + math.Log(4*float64(n)/delta)))
}

// priorRadius returns ε₀ = β/√λmin(V) for a fit with a unit ridge around zero.
// The estimate's norm stands in for the true plant's in β.
func priorRadius(w *dense.Work, theta, v dense.Mat, delta float64) float64 {
	defer w.Release(w.Mark())
	root, ok := w.Root(v)
	if !ok {
		return math.Inf(1)
	}
	var logDet float64
	for i := range root.Rows {
		logDet += 2 * math.Log(root.At(i, i))
	}
	inverse := w.Mat(v.Rows, v.Rows)
	inverse.Identity()
	w.SolveCholesky(root, inverse)
	return (noiseRadius(theta.Rows, max(0, logDet), delta) + theta.Norm()) * math.Sqrt(spectralNorm(w, inverse))
}

// eigenvalues returns those of a symmetric matrix, or NaN if they cannot be found.
func eigenvalues(w *dense.Work, m dense.Mat) []float64 {
	if s, ok := w.Schur(m); ok {
		return s.Re
	}
	return []float64{math.NaN()}
}

// spectralNorm is for a positive semidefinite m.
func spectralNorm(w *dense.Work, m dense.Mat) float64 { return slices.Max(eigenvalues(w, m)) }

// uncertain returns the rows of a matrix like [A B] that are estimated.
func (b *Belief) uncertain(theta dense.Mat) dense.Mat {
	return theta.View(0, 0, b.outputs(), theta.Cols)
}

// cost returns the average cost that belongs to a Riccati solution.
func (b *Belief) cost(sol *solver.Solution) float64 {
	return dense.Of(sol.X).View(0, 0, b.outputs(), b.outputs()).Trace()
}

// kappa returns κ = D/λmin(C).
func (b *Belief) kappa() (float64, error) {
	bound := b.CostBound
	if bound == 0 {
		sol, err := b.lqr(dense.Of(b.Theta0))
		if err != nil {
			return 0, fmt.Errorf("the prior gives no bound on the optimal cost, so CostBound is needed: %w", err)
		}
		bound = 2 * b.cost(sol)
	}
	w := b.work()
	least := min(slices.Min(eigenvalues(w, dense.Of(b.Q))), slices.Min(eigenvalues(w, dense.Of(b.R))))
	return bound / max(least, dense.Eps), nil
}

// paperRidge returns λ. With D bounding ‖P*‖, the bound on the state is X = 20κ√log(4T/δ).
func (b *Belief) paperRidge() (float64, error) {
	kappa, err := b.kappa()
	n, p := b.outputs(), b.Theta0.RawMatrix().Cols
	horizon := float64(b.Horizon)
	stateBound2 := 400 * kappa * kappa * math.Log(4*horizon/b.Delta)
	logs := math.Log(4*float64(n)/b.Delta) + float64(p)*math.Log1p(kappa*stateBound2*horizon)
	return 2 * float64(n) / (b.Radius * b.Radius) * logs, err
}

func (b *Belief) paperBeta() float64 {
	return noiseRadius(b.outputs(), b.LogDetGrowth, b.Delta) + math.Sqrt(b.Ridge)*b.Radius
}

// Guarantee says whether a prior is accurate enough for the paper's bound on LagLQ's regret.
type Guarantee struct {
	Radius   float64 // ε₀
	Required float64 // 1/(64κ^(5/2)); zero if there is no bound on the cost
	Holds    bool    // Radius ≤ Required
}

// Guarantee judges the Controller's prior. No practical warm-up meets the condition.
func (c *Controller) Guarantee() Guarantee {
	defer c.work.Release(c.work.Mark())
	g, s := Guarantee{Radius: c.planner.radius}, c.snapshot()
	if kappa, err := c.planner.belief(&c.work, &s, s.model.Solve(&c.work)).kappa(); err == nil {
		g.Required = 1 / (64 * math.Pow(kappa, 2.5))
		g.Holds = g.Radius <= g.Required
	}
	return g
}
