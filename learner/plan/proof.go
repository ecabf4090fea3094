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
	proved := pl.prove(best.dual)
	// Where a pole of the worst loop is near the unit circle, a margin has no room
	// unless μ retreats. That raises the bound by at most the same share.
	for retreat := 1e-10; proved == nil && retreat < 10; retreat *= 100 {
		if p := pl.solve(weights{cost: 1, nu: -best.dual.mu * (1 + retreat)}); p != nil {
			proved = pl.prove(p)
		}
	}
	if proved != nil {
		pl.best = candidate{proved.policy, proved, best.gap + max(0, 1-best.dual.bound/proved.bound)}
	}
	return proved != nil
}

// prove returns a point near p that passes the check, or nil.
func (pl *planner) prove(p *point) *point {
	w := &pl.work
	defer w.Release(w.Mark())
	extra := w.Zeros(pl.n, pl.n)
	for i := range pl.n {
		extra.Set(i, i, p.value.At(i, i))
	}
	// The first margin raises the bound by a part of the default aim.
	margin := max(defaultAim/4*p.bound/extra.Dot(p.sigma), dense.Eps*dense.Eps)
	for extra.Scale(margin); margin < maxMargin; margin *= 4 {
		if near := pl.withMargin(p, extra); near == nil || pl.proves(near) {
			return near
		}
		extra.Scale(4)
	}
	return nil
}

// withMargin returns the point near p at which Q is larger by extra, or nil.
func (pl *planner) withMargin(p *point, extra dense.Mat) *point {
	mu := p.mu
	// The margin raises GᵀPG by at most tr(extra·Σ). Near the edge, μ must make room for that.
	if v, rate, ok := pl.edge(p); ok {
		mu += max(0, 2*extra.Dot(p.sigma)*v.Dot(v)-1) / rate
	}
	if p = pl.sharpened(p, mu, extra); p != nil {
		p = pl.sharpened(p, mu, extra)
	}
	return p
}

// proves checks the inequality in Robust's description for the gain, value and
// multiplier of p. Its variables are x and the push's distance from the worst.
func (pl *planner) proves(p *point) bool {
	w, n, k := &pl.work, pl.n, pl.k
	defer w.Release(w.Mark())
	loop, pulled := pl.preciseLoop(p.feedback), w.Double(n, n, dense.Mat{})
	w.AddProduct(pulled, 1, asIs, dense.Exact(p.value), loop)
	residual := pl.preciseStage(p.feedback, -p.mu, dense.Mat{})
	residual.Add(-1, p.value)
	w.AddProductSym(residual, 1, trans, loop, pulled)
	cross, mu := dense.Double{Hi: pulled.Hi.View(0, 0, k, n), Lo: pulled.Lo.View(0, 0, k, n)}, w.Zeros(k, k)
	mu.Shift(p.mu)
	w.AddProduct(cross, -1, asIs, dense.Exact(mu), dense.Exact(p.feedback.View(pl.d, 0, k, n)))

	slack := w.Zeros(k+n, k+n)
	slack.View(0, 0, k, k).Add(-1, p.value.View(0, 0, k, k))
	slack.View(0, 0, k, k).Add(1, mu)
	slack.View(0, k, k, n).Add(-1, cross.Hi)
	slack.View(k, k, n, n).Add(-1, residual.Hi)
	for j := range n {
		slack.Set(k+j, k+j, slack.At(k+j, k+j)-pl.allowance(p, j))
	}
	slack.Mirror()
	return w.Cholesky(slack) && w.Cholesky(w.Clone(p.value))
}

// allowance is the rounding error to allow for in the stage cost of state j,
// whose factors are only float64.
func (pl *planner) allowance(p *point, j int) float64 {
	var effort, push, doubt, terms float64
	for i := range pl.d {
		effort += math.Abs(p.feedback.At(i, j)) * math.Sqrt(pl.r.At(i, i))
	}
	for i := range pl.k {
		push = math.Hypot(push, p.feedback.At(pl.d+i, j))
	}
	for row := range pl.n + pl.d {
		sum := pl.width.At(row, j)
		size := math.Abs(sum)
		for i := range pl.d {
			term := pl.width.At(row, pl.n+i) * p.feedback.At(i, j)
			sum, size = sum+term, size+math.Abs(term)
		}
		doubt, terms = math.Hypot(doubt, sum), math.Hypot(terms, size)
	}
	return 4 * math.Sqrt(float64(pl.n+pl.d)) * dense.Eps * (effort*effort + p.mu*(push*push+doubt*terms))
}
