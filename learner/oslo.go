package learner

import (
	"errors"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// OSLO is the relaxed semidefinite program of A. Cohen, T. Koren and Y. Mansour,
// ICML 2019. It is solved as the root of s = tr P(s), where P(s) ⪰ 0 solves the
// Riccati equation for the cost diag(Q, R) − μ·s·V⁻¹. Where there is no such
// root, as after a short warm-up, the plan fails.
type OSLO struct {
	// Weight is μ. Zero selects n + 2‖[A B]‖√(n‖V‖), which makes the relaxation
	// optimistic over an ellipsoid of radius √n.
	Weight float64
}

var errNoRoot = errors.New("OSLO's relaxation has no solution with P ⪰ 0: too little is known for its weight")

// Decide implements Strategy.
func (s OSLO) Decide(b *Belief) (Policy, error) {
	w, theta, v := b.work(), b.theta(), dense.Of(b.V)
	n, rows := float64(b.outputs()), b.uncertain(theta)
	weight, err := setting("Weight", s.Weight, n+2*math.Sqrt(n*spectralNorm(w, v)*spectralNorm(w, w.Product(dense.N, rows, dense.T, rows))))
	if err != nil {
		return Policy{}, err
	}
	root, ok := w.Root(v)
	if !ok {
		return Policy{}, errInformation
	}
	bonus := w.Zeros(v.Rows, v.Rows)
	bonus.Shift(weight)
	w.SolveCholesky(root, bonus)
	bonus.Symmetrize()

	sol, err := b.lqr(theta)
	if err != nil {
		return Policy{}, err
	}
	// A root is good to half of float64's digits. A bracket that closes without one has a jump in it.
	const rootTolerance, narrowest = 1e-8, 1e-12
	// tr P(s) falls as s grows, so the root lies below tr P(0).
	for low, high := 0.0, b.cost(sol); high-low > narrowest*high; {
		mid := (low + high) / 2
		sol := b.relaxed(w, theta, bonus, mid)
		if sol != nil && math.Abs(b.cost(sol)-mid) <= rootTolerance*mid {
			return Policy{K: sol.K}, nil
		}
		if sol != nil && b.cost(sol) > mid {
			low = mid
		} else {
			high = mid
		}
	}
	return Policy{}, errNoRoot
}

// relaxed returns P(s), or nil if there is none that is a minimum and semidefinite.
func (b *Belief) relaxed(w *dense.Work, theta, bonus dense.Mat, s float64) *solver.Solution {
	defer w.Release(w.Mark())
	n, d := b.B.Dims()
	cost := w.Clone(bonus)
	cost.Scale(-s)
	q, r := cost.View(0, 0, n, n), cost.View(n, n, d, d)
	q.Add(1, dense.Of(b.Q))
	r.Add(1, dense.Of(b.R))
	p := b.problem(theta)
	p.Q, p.R, p.S = q.Matrix(), r.Matrix(), cost.View(0, n, n, d).Matrix()
	sol, err := solver.DARE(p, &b.Solver)
	if err != nil {
		return nil
	}
	w.Congruence(r, 1, dense.Of(b.B), dense.Of(sol.X), 1)
	if !w.Cholesky(r) || !(slices.Min(eigenvalues(w, dense.Of(sol.X))) >= 0) {
		return nil
	}
	return sol
}
