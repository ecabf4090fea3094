package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// point is an admissible multiplier with the policy at which its Lagrangian is stationary.
type point struct {
	*policy
	hessian
	mu, bound float64   // μ and 𝒟(μ) = tr GᵀPG
	value     dense.Mat // P, the solution of the Riccati equation
	method    solver.Method

	// Filled in by dualFunction.differentiate.
	valueRate    dense.Mat // dP/dν
	gradient     dense.Mat // E: a change δF changes g by 2·tr(δFᵀEΣ)
	feedbackRate dense.Mat // −dF/dν
	curvature    float64   // −dg/dμ
}

// imbalance is how far g is from zero, relative to the budget and to the cost.
func (p *point) imbalance() float64 {
	return math.Abs(p.constraint()) * max(1/p.budget, p.mu/p.cost)
}

// hessian is D, the second derivative of the Lagrangian in (u, w).
type hessian struct {
	// root is the Cholesky factor of what must be positive definite: D in an
	// optimistic plan, and μI − GᵀPG in a robust one.
	root dense.Mat
	// saddle is D where it is indefinite, and otherwise absent.
	saddle dense.Mat
}

// factorHessian factors d in scratch memory, and reports whether it is admissible.
func factorHessian(m *model, d dense.Mat) (h hessian, ok bool) {
	if m.robust() {
		h = hessian{root: m.work.Clone(m.perturbationBlock(d)), saddle: d}
		h.root.Scale(-1)
	} else {
		h.root = m.work.Clone(d)
	}
	return h, m.work.Cholesky(h.root)
}

// solve returns D⁻¹b in scratch memory, or the zero Mat if D is singular.
func (h *hessian) solve(w *dense.Work, b dense.Mat) dense.Mat {
	b = w.Clone(b)
	defer w.Release(w.Mark())
	if !h.saddle.Present() {
		w.SolveCholesky(h.root, b)
		return b
	}
	lu, ok := w.Factor(w.Clone(h.saddle))
	if !ok {
		return dense.Mat{}
	}
	w.Solve(lu, asIs, b)
	return b
}

// incumbent is the best policy so far, with the point whose bound leaves it a gap.
type incumbent struct {
	policy *policy
	dual   *point
	gap    float64
}

func (b *incumbent) consider(p *policy, dual *point, gap float64) {
	gap = min(max(gap, dense.Eps), math.MaxFloat64)
	if gap < b.gap || b.policy == nil {
		*b = incumbent{p, dual, gap}
	}
}

// offer considers an optimistic policy, whose gap is that of Plan.Gap.
func (b *incumbent) offer(p *policy, dual *point) {
	b.consider(p, dual, max(math.Abs(p.cost-dual.bound)/p.cost, p.constraint()/p.budget))
}
