package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// A Riccati solution meets the robust plan's inequality with equality, which
// rounding can tip either way. So the plan is solved once more with a margin
// added to Q, and the strict inequality is then checked without it.

// maxMargin is the largest margin, as a share of P's diagonal, that is worth trying.
const maxMargin = 1e-4

// secure replaces the best point by one whose bound is proved, and reports whether it could.
func (pl *planner) secure() bool {
	best := pl.best
	// A margin raises P, so on the edge μ must retreat too, by a factor that is not known.
	for margin, retreat := 4*pl.rounding(), 2.0; margin < maxMargin; margin, retreat = 4*margin, 4*retreat {
		if p := pl.withMargin(best.dual, margin, retreat); p != nil && pl.proves(p) {
			pl.best = candidate{p.policy, p, best.gap + max(0, 1-best.dual.bound/p.bound)}
			return true
		}
	}
	return false
}

// rounding is the relative error to allow for in a form, and in its Cholesky factor.
func (pl *planner) rounding() float64 { return math.Sqrt(float64(pl.n+pl.d+pl.k)) * dense.Eps }

// withMargin returns the point near p at which Q is larger by margin·diag(P), or nil.
func (pl *planner) withMargin(p *point, margin, retreat float64) *point {
	w := &pl.work
	defer w.Release(w.Mark())
	extra := w.Zeros(pl.n, pl.n)
	for i := range pl.n {
		extra.Set(i, i, margin*p.value.At(i, i))
	}
	k, value := weights{cost: 1, nu: -p.mu}, w.Clone(p.value)
	if pl.kind == Boundary && pl.differentiate(p) {
		step := retreat * extra.Dot(p.sigma)
		k.nu -= step
		value.Add(-step, p.rise)
	}
	const newtonSteps = 2
	for step := 0; ; step++ {
		r, ok := pl.respond(k, value)
		if !ok {
			return nil
		}
		if step == newtonSteps {
			return pl.newPoint(p.method, k, value, r.feedback, r.hessian)
		}
		if r.residual.Add(1, extra); !pl.accumulate(r.residual, pl.closedLoop(r.feedback)) {
			return nil
		}
		value.Add(1, r.residual)
	}
}

// proves checks the inequality in Robust's description for the gain, value and multiplier of p.
func (pl *planner) proves(p *point) bool {
	w, n, d, k := &pl.work, pl.n, pl.d, pl.k
	defer w.Release(w.Mark())
	// The variables are x and the push's distance from the worst, which keeps the
	// form nearly block diagonal.
	all := w.Zeros(n+d+k, n+k)
	all.View(0, 0, n, n).Identity()
	all.View(n, 0, d+k, n).Copy(p.feedback)
	all.View(n+d, n, k, k).Identity()
	x, u, push := all.View(0, 0, n, n+k), all.View(n, 0, d, n+k), all.View(n+d, 0, k, n+k)

	slack := w.Zeros(n+k, n+k)
	slack.View(0, 0, n, n).Copy(p.value)
	w.Gram(slack, p.mu, push, 1)
	for i := range n + k {
		slack.Set(i, i, (1-pl.rounding())*slack.At(i, i))
	}
	w.Congruence(slack, -1, w.Product(asIs, pl.dynamics, asIs, all), p.value, 1)
	w.Congruence(slack, -1, x, pl.q, 1)
	w.Congruence(slack, -1, u, pl.r, 1)
	w.Gram(slack, -p.mu, w.Product(asIs, pl.width, asIs, all.View(0, 0, n+d, n+k)), 1)
	return w.Cholesky(slack) && w.Cholesky(w.Clone(p.value))
}
