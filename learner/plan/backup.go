package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// The backup procedure starts from the last admissible point, where g is still
// positive. D is nearly singular there, so some change of the feedback leaves
// the Lagrangian almost as it is, and can be sized to bring g to zero.

// trim brings a g that is nearly zero to zero along dF/dμ. That changes the
// Lagrangian only to second order, and needs no further Riccati equation.
func (pl *planner) trim(p *point) {
	if pl.done() || !pl.differentiate(p) {
		return
	}
	defer pl.work.Release(pl.work.Mark())
	feedback := pl.work.Clone(p.feedback)
	for g, step := p.constraint(), 0; step < maxPolish && !pl.done(); step++ {
		feedback.Add(-g/p.curvature, p.turn)
		moved := pl.evaluate(feedback)
		if moved == nil || math.Abs(moved.constraint()) > math.Abs(g)/2 {
			return
		}
		pl.offer(moved, p)
		g = moved.constraint()
	}
}

// stepInKernel is branch A: the change η·v·xᵀ, where w cancels the effect of u
// in v. The closed loop stays the same, so g is a quadratic in η.
func (pl *planner) stepInKernel(p *point) {
	w, n, d, k := &pl.work, pl.n, pl.d, pl.k
	if k < n && pl.theta.View(k, n, n-k, d).MaxAbs() > 0 || !pl.differentiate(p) {
		return
	}
	defer w.Release(w.Mark())
	kernel := w.Zeros(d+k, d)
	kernel.View(0, 0, d, d).Identity()
	kernel.View(d, 0, k, d).Add(-1, pl.theta.View(0, n, k, d))
	// On the kernel the value drops out: D = R + μ·bend, with bend = BᵀB − Ωuu.
	bend, hessian := w.Clone(pl.omega.View(n, n, d, d)), w.Clone(pl.r)
	w.Gram(bend, 1, kernel.View(d, 0, k, d), -1)
	hessian.Add(p.mu, bend)
	if !w.Cholesky(hessian) {
		return
	}
	u, rate, ok := pl.weakest(hessian, bend)
	variance, x, found := w.Top(p.sigma)
	if !ok || !found {
		return
	}
	v := w.Product(asIs, kernel, asIs, u)
	// g + 2η·slope − η²·rate·variance = 0, and the shorter root costs less.
	g, slope := p.constraint(), variance*v.Dot(w.Product(asIs, p.gradient, asIs, x))
	eta := -g / (slope + math.Copysign(math.Sqrt(slope*slope+g*rate*variance), slope))
	if moved := pl.move(p, eta, v, x); moved != nil {
		pl.offer(moved, p)
	}
}

// regularize is branch B: a small cost on the change of state moves the root
// of g into the admissible set, where a second search finds it.
func (pl *planner) regularize(p *point) {
	if p.mu == 0 {
		return
	}
	// A larger η biases the plan, and a smaller one puts the root beyond float64.
	eta := max(10*pl.aim, 1e-7) * p.cost / p.sigma.Trace()
	pl.search(newBracket(&point{policy: p.policy}, 2*pl.muMax), p.mu, &regularizer{eta, p})
}

// stepRankOne is the last resort, for any v: the closed loop moves with η, so
// a scalar search finds the root of g.
func (pl *planner) stepRankOne(p *point) {
	w := &pl.work
	defer w.Release(w.Mark())
	v, rate, ok := pl.edge(p)
	_, widest, found := w.Top(p.sigma)
	if !ok || !found {
		return
	}
	// The second choice serves where the states that matter are not the largest.
	for _, x := range [...]dense.Mat{widest, w.Product(trans, p.gradient, asIs, v)} {
		spread := w.Product(asIs, p.sigma, asIs, x)
		slope := v.Dot(w.Product(asIs, p.gradient, asIs, spread))
		guess := math.Copysign(math.Sqrt(p.constraint()/rate/x.Dot(spread)), -slope)
		for _, eta := range [...]float64{guess, -guess} {
			if !pl.done() && dense.Finite(eta) {
				pl.searchLine(p, eta, v, x)
			}
		}
	}
}

// searchLine finds a root of g along F + η·v·xᵀ, on the side of the first guess.
// g falls without bound before the loop turns unstable.
func (pl *planner) searchLine(p *point, eta float64, v, x dense.Mat) {
	inner, outer := 0.0, math.Inf(1)
	gInner, gOuter := p.constraint(), math.Inf(-1)
	for step := range maxSearchSteps {
		g := math.Inf(-1)
		if moved := pl.move(p, eta, v, x); moved != nil {
			g = moved.constraint()
			pl.offer(moved, p)
			if pl.done() || math.Abs(g) <= dense.Eps*moved.budget {
				return
			}
		}
		if g > 0 {
			inner, gInner = eta, g
		} else {
			outer, gOuter = eta, g
		}
		switch {
		case math.IsInf(outer, 0) && step < 40:
			eta *= 2
		case math.IsInf(outer, 0) || math.Abs(outer-inner) <= 2*dense.Eps*math.Abs(outer):
			return
		case step%2 == 0 && !math.IsInf(gOuter, 0):
			eta = inner + (outer-inner)*gInner/(gInner-gOuter)
		default:
			eta = (inner + outer) / 2
		}
	}
}

// move returns the policy of F + η·v·xᵀ, or nil if it is unstable.
func (pl *planner) move(p *point, eta float64, v, x dense.Mat) *policy {
	defer pl.work.Release(pl.work.Mark())
	feedback := pl.work.Clone(p.feedback)
	pl.work.Mul(feedback, eta, asIs, v, trans, x, 1)
	return pl.evaluate(feedback)
}
