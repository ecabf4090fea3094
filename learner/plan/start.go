package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// origin returns the point μ = 0, where the perturbation is free. If that reaches every
// state, it cancels them: u = 0, w = −Ax and P = Q. It takes scratch memory.
func origin(r *riccatiSolver) (*point, error) {
	m := r.model
	w, n, d := m.work, m.n, m.d
	if m.k < n {
		free := weights{cost: 1}
		if p := r.solve(free); p != nil {
			return p, nil
		}
		return r.solveQZ(free) // for the reason
	}
	feedback, size := w.Zeros(d+n, n), m.a.Norm()
	feedback.View(d, 0, n, n).Add(-1, m.a)
	p := &policy{
		feedback: feedback, loop: w.Zeros(n, n), sigma: m.noise(),
		cost: m.q.Trace(), perturbation: size * size, budget: m.omega.View(0, 0, n, n).Trace(),
	}
	if !dense.Finite(p.cost, p.perturbation) || p.budget == 0 {
		return nil, solver.ErrOverflow
	}
	return &point{policy: p, bound: p.cost, value: m.q, method: r.lyapunov.method}, nil
}

// estimateFromLQR estimates the best μ from plain LQR, and returns that loop's cost too. A small
// perturbation is w = ∓GᵀP·Ac·x/μ, and the estimate lets it just use up its budget:
//
//	μ² = E‖GᵀP·Ac·x‖² / E zᵀΩz.
func estimateFromLQR(r *riccatiSolver) (mu, cost float64, err error) {
	m, memory := r.model, r.memory
	w, n, d := m.work, m.n, m.d
	defer w.Release(w.Mark())
	r.solves++
	lqr := solver.Problem{A: m.a.Matrix(), B: m.b.Matrix(), Q: m.q.Matrix(), R: m.r.Matrix()}
	sol, err := memory.candidate(memory.fast.DARE(&memory.solution, lqr))
	if err != nil {
		return 0, 0, err
	}
	feedback, value := w.Zeros(d+m.k, n), w.Clone(dense.Of(sol.X).View(0, 0, m.k, n))
	feedback.View(0, 0, d, n).Add(-1, dense.Of(sol.K))
	p := r.policies.evaluate(feedback)
	if p == nil {
		return 0, 0, solver.ErrNoConvergence
	}
	direction := w.Product(asIs, value, asIs, p.loop)
	size := direction.Norm()
	if size == 0 {
		return 0, p.cost, nil
	}
	direction.Scale(1 / size)
	mu = size * math.Sqrt(max(0, direction.Dot(w.Product(asIs, direction, asIs, p.sigma)))/p.budget)
	// To first order that perturbation changes the cost by 2μ·budget, and P and μ follow the cost.
	return mu * math.Pow(1+2*mu*p.budget/p.cost, -m.sign), p.cost, nil
}
