package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// leastRegularization is the least part of the cost that branch B's term may make up.
	// A larger one biases the plan, and a smaller one puts the root beyond float64.
	leastRegularization = 1e-7
	// maxDoublings lets a line search's first guess be too short by twelve orders.
	maxDoublings = 40
)

// backup is the paper's BackupProc. It starts from the last admissible point, where g is
// still positive. D is nearly singular there, so some change of the feedback leaves the
// Lagrangian almost as it is, and can be sized to bring g to zero.
type backup struct {
	model    *model
	dual     *dualFunction
	policies *evaluator
	best     *incumbent // receives every policy that is found
	method   Search
	aim      float64 // the gap that is sought
}

func (b *backup) done() bool { return b.best.gap <= b.aim }

// run tries each branch in turn from p, until a policy is certified.
func (b *backup) run(p *point) {
	for _, branch := range [...]func(*backup, *point){(*backup).stepInKernel, (*backup).regularize, (*backup).stepRankOne} {
		if !b.done() {
			branch(b, p)
		}
	}
}

// stepAlongPath brings a g that is nearly zero to zero along dF/dμ. That changes
// the Lagrangian only to second order, and needs no further Riccati equation.
func (b *backup) stepAlongPath(p *point) {
	if b.done() || !b.dual.differentiate(p) {
		return
	}
	w := b.model.work
	defer w.Release(w.Mark())
	feedback := w.Clone(p.feedback)
	for g, step := p.constraint(), 0; step < maxNewtonSteps && !b.done(); step++ {
		feedback.Add(-g/p.curvature, p.feedbackRate)
		moved := b.policies.evaluate(feedback)
		if moved == nil || math.Abs(moved.constraint()) > math.Abs(g)/2 {
			return
		}
		b.best.offer(moved, p)
		g = moved.constraint()
	}
}

// stepInKernel is branch A: the change η·v·xᵀ, with v in the kernel of [B G], so that w
// cancels the effect of u. The closed loop stays the same, so g is a quadratic in η.
func (b *backup) stepInKernel(p *point) {
	m := b.model
	w, n, d, k := m.work, m.n, m.d, m.k
	if k < n && m.theta.View(k, n, n-k, d).MaxAbs() > 0 || !b.dual.differentiate(p) {
		return
	}
	defer w.Release(w.Mark())
	kernel := w.Zeros(d+k, d)
	kernel.View(0, 0, d, d).Identity()
	kernel.View(d, 0, k, d).Add(-1, m.theta.View(0, n, k, d))
	// On the kernel the value drops out: D = R + μ·D′, with D′ = BᵀB − Ωuu.
	derivative, hessian := w.Clone(m.omega.View(n, n, d, d)), w.Clone(m.r)
	w.Gram(derivative, 1, kernel.View(d, 0, k, d), -1)
	hessian.Add(p.mu, derivative)
	if !w.Cholesky(hessian) {
		return
	}
	u, rate, ok := fastestDecline(b.dual.memory, hessian, derivative)
	variance, x, found := w.Top(p.sigma)
	if !ok || !found {
		return
	}
	v := w.Product(asIs, kernel, asIs, u)
	// g + 2η·slope − η²·rate·variance = 0, and the shorter root costs less.
	g, slope := p.constraint(), variance*v.Dot(w.Product(asIs, p.gradient, asIs, x))
	eta := -g / (slope + math.Copysign(math.Sqrt(slope*slope+g*rate*variance), slope))
	b.offerMove(p, eta, v, x)
}

// regularize is branch B: a small cost η‖x − y‖² on the change of state moves the
// root of g into the admissible set, where a second search finds it.
func (b *backup) regularize(p *point) {
	if p.mu == 0 {
		return
	}
	s := search{dual: b.dual, best: b.best, method: b.method, aim: b.aim}
	s.reset(&point{policy: p.policy}, 2*b.model.muMax)
	s.eta, s.judge = max(10*b.aim, leastRegularization)*p.cost/p.sigma.Trace(), p
	s.run(p.mu)
}

// stepRankOne is the last resort, the change η·v·xᵀ for any v. The closed loop
// moves with η, so a line search finds the root of g.
func (b *backup) stepRankOne(p *point) {
	w := b.model.work
	defer w.Release(w.Mark())
	v, rate, ok := b.dual.edge(p)
	_, widest, found := w.Top(p.sigma)
	if !ok || !found {
		return
	}
	// The second choice serves where the states that matter are not the largest.
	for _, x := range [...]dense.Mat{widest, w.Product(trans, p.gradient, asIs, v)} {
		sigmaX := w.Product(asIs, p.sigma, asIs, x)
		slope := v.Dot(w.Product(asIs, p.gradient, asIs, sigmaX))
		guess := math.Copysign(math.Sqrt(p.constraint()/rate/x.Dot(sigmaX)), -slope)
		for _, eta := range [...]float64{guess, -guess} {
			if !b.done() && dense.Finite(eta) {
				b.lineSearch(p, eta, v, x)
			}
		}
	}
}

// lineSearch finds a root of g along F + η·v·xᵀ, on the side of the first guess, by regula
// falsi and bisection in turn. g falls without bound before the loop turns unstable.
func (b *backup) lineSearch(p *point, eta float64, v, x dense.Mat) {
	inner, outer := 0.0, math.Inf(1)
	gInner, gOuter := p.constraint(), math.Inf(-1)
	for step := range maxSearchSteps {
		g := math.Inf(-1)
		moved := b.offerMove(p, eta, v, x)
		if moved != nil {
			g = moved.constraint()
			if b.done() || math.Abs(g) <= dense.Eps*moved.budget {
				return
			}
		}
		if g > 0 {
			inner, gInner = eta, g
		} else {
			outer, gOuter = eta, g
		}
		switch {
		case math.IsInf(outer, 0) && step < maxDoublings:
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

// offerMove offers the policy of F + η·v·xᵀ and returns it, or nil if it is unstable.
func (b *backup) offerMove(p *point, eta float64, v, x dense.Mat) *policy {
	w := b.model.work
	defer w.Release(w.Mark())
	feedback := w.Clone(p.feedback)
	w.Mul(feedback, eta, asIs, v, trans, x, 1)
	moved := b.policies.evaluate(feedback)
	if moved != nil {
		b.best.offer(moved, p)
	}
	return moved
}
