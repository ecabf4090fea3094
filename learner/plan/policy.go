package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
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
	noise := w.Zeros(n, n)
	noise.View(0, 0, pl.k, pl.k).Identity()
	if !pl.stable(p.loop) {
		return nil
	}
	if p.sigma = pl.stationary(p.loop, noise); !p.sigma.Present() {
		return nil
	}
	z := w.Mat(n+d, n) // z = (x, u) as a function of x
	z.View(0, 0, n, n).Identity()
	z.View(n, 0, d, n).Copy(feedback.View(0, 0, d, n))
	mean := func(a, b dense.Mat) float64 { return a.Dot(w.Product(asIs, b, asIs, p.sigma)) }
	push, doubt := feedback.View(d, 0, pl.k, n), w.Product(asIs, pl.width, asIs, z)
	p.cost, p.push, p.budget = mean(w.Product(asIs, pl.cost, asIs, z), z), mean(push, push), mean(doubt, doubt)
	if !dense.Finite(p.cost, p.push, p.budget) || p.budget <= 0 {
		return nil
	}
	return p
}

// closedLoop returns A + B·Fu + G·Fw.
func (pl *planner) closedLoop(feedback dense.Mat) dense.Mat {
	n, d := pl.n, pl.d
	loop := pl.theta.View(0, 0, n, n).Clone()
	loop.View(0, 0, pl.k, n).Add(1, feedback.View(d, 0, pl.k, n))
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

// stable reports whether some power of a is a contraction.
func (pl *planner) stable(a dense.Mat) bool {
	w := &pl.work
	defer w.Release(w.Mark())
	power, next := w.Clone(a), w.Mat(a.Rows, a.Rows)
	for range doubling.MaxSteps {
		if size := power.Norm(); size < 0.5 || !dense.Finite(size) {
			return size < 0.5
		}
		w.Mul(next, 1, asIs, power, asIs, power, 0)
		power, next = next, power
	}
	return false
}
