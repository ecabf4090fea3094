package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// policy is a stabilizing feedback (u, w) = Fx with its averages.
type policy struct {
	feedback           dense.Mat
	loop, sigma        dense.Mat // Ac, and the covariance Σ of the state
	cost, push, budget float64   // J, E‖w‖² and E zᵀΩz
}

func (p *policy) constraint() float64 { return p.push - p.budget }

// evaluate returns the policy of a feedback on the heap, or nil if it does not stabilize.
func (pl *planner) evaluate(feedback dense.Mat) *policy {
	w, n, d := &pl.work, pl.n, pl.d
	defer w.Release(w.Mark())
	p := &policy{feedback: feedback, loop: pl.closedLoop(feedback)}
	noise := w.Mat(n, n)
	noise.Identity()
	if p.sigma = pl.stationary(p.loop, noise); !p.sigma.Present() {
		return nil
	}
	// Σ = AcΣAcᵀ + I is positive definite exactly when Ac is stable.
	root := w.Clone(p.sigma)
	if !w.Cholesky(root) {
		return nil
	}
	root.ZeroBelow(0)
	spread := w.Mat(2*n+d, n) // a root of the covariance of (x, u, w)
	spread.View(0, 0, n, n).CopyT(root)
	w.Mul(spread.View(n, 0, d+n, n), 1, asIs, feedback, trans, root, 0)
	z, push := spread.View(0, 0, n+d, n), spread.View(n+d, 0, n, n)
	doubt := w.Product(asIs, pl.width, asIs, z)
	p.cost, p.push, p.budget = z.Dot(w.Product(asIs, pl.cost, asIs, z)), push.Dot(push), doubt.Dot(doubt)
	if !dense.Finite(p.cost, p.push, p.budget) || p.budget == 0 {
		return nil
	}
	return p
}

// closedLoop returns A + B·Fu + Fw.
func (pl *planner) closedLoop(feedback dense.Mat) dense.Mat {
	n, d := pl.n, pl.d
	loop := pl.theta.View(0, 0, n, n).Clone()
	loop.Add(1, feedback.View(d, 0, n, n))
	pl.work.Mul(loop, 1, asIs, pl.theta.View(0, n, n, d), asIs, feedback.View(0, 0, d, n), 1)
	return loop
}

// stationary solves X = aXaᵀ + q. It returns the zero Mat if that fails.
func (pl *planner) stationary(a, q dense.Mat) dense.Mat {
	var sol solver.Solution
	if pl.fast.Lyapunov(&sol, a.Matrix(), q.Matrix()) != nil {
		return dense.Mat{}
	}
	return dense.Of(sol.X)
}
