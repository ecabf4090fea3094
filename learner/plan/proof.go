package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// A Riccati solution meets the robust plan's inequality with equality, which
// rounding can tip either way. So the plan is solved once more with a margin
// added to Q, and the strict inequality is then checked without it.

const (
	// maxMargin is the largest margin, as a part of P's diagonal, that is worth trying.
	maxMargin = 1e-4
	// The least and the largest relative steps of μ away from the edge. The least is far within
	// the tolerance; past the largest the bound would be of no use.
	leastRetreat, maxRetreat = 1e-10, 10
)

// proveNear returns a point near p whose bound is proved, or nil.
func proveNear(f *dualFunction, p *point) *point {
	proved := proveWithMargin(f, p)
	// Where a pole of the worst loop is near the unit circle, a margin has no room
	// unless μ retreats. That raises the bound by at most the same share.
	for retreat := leastRetreat; proved == nil && retreat < maxRetreat; retreat *= 100 {
		safer := f.riccati.solve(f.model.lagrangian(p.mu * (1 + retreat)))
		if safer != nil {
			proved = proveWithMargin(f, safer)
		}
	}
	return proved
}

// proveWithMargin tries growing margins, and returns the first point that passes the check, or nil.
func proveWithMargin(f *dualFunction, p *point) *point {
	w, n := f.model.work, f.model.n
	defer w.Release(w.Mark())
	extra := w.Zeros(n, n)
	for i := range n {
		extra.Set(i, i, p.value.At(i, i))
	}
	// The first margin raises the bound by a part of the default aim.
	margin := max(defaultAim/4*p.bound/extra.Dot(p.sigma), dense.Eps*dense.Eps)
	extra.Scale(margin)
	for ; margin < maxMargin; margin *= 4 {
		near := withMargin(f, p, extra)
		if near == nil || proves(f.model, near) {
			return near
		}
		extra.Scale(4)
	}
	return nil
}

// withMargin returns the point near p at which Q is larger by extra, or nil.
func withMargin(f *dualFunction, p *point, extra dense.Mat) *point {
	mu := p.mu
	// The margin raises GᵀPG by at most tr(extra·Σ). Near the edge, μ must make room for that.
	v, rate, ok := f.edge(p)
	if ok {
		mu += max(0, 2*extra.Dot(p.sigma)*v.Dot(v)-1) / rate
	}
	p = f.riccati.preciseStep(p, mu, extra)
	if p == nil {
		return nil
	}
	return f.riccati.preciseStep(p, mu, extra)
}

// proves checks the inequality in Robust's description for the gain, value and
// multiplier of p. Its variables are x and the perturbation's distance from the worst.
func proves(m *model, p *point) bool {
	w, n, k := m.work, m.n, m.k
	defer w.Release(w.Mark())
	loop, valueLoop := m.preciseLoop(p.feedback), w.Double(n, n, dense.Mat{})
	w.AddProduct(valueLoop, 1, asIs, dense.Exact(p.value), loop)
	residual := m.preciseStage(p.feedback, -p.mu, dense.Mat{})
	residual.Add(-1, p.value)
	w.AddProductSym(residual, 1, trans, loop, valueLoop)
	cross, mu := dense.Double{Hi: valueLoop.Hi.View(0, 0, k, n), Lo: valueLoop.Lo.View(0, 0, k, n)}, w.Zeros(k, k)
	mu.Shift(p.mu)
	w.AddProduct(cross, -1, asIs, dense.Exact(mu), dense.Exact(p.feedback.View(m.d, 0, k, n)))

	slack := w.Zeros(k+n, k+n)
	slack.View(0, 0, k, k).Add(-1, p.value.View(0, 0, k, k))
	slack.View(0, 0, k, k).Add(1, mu)
	slack.View(0, k, k, n).Add(-1, cross.Hi)
	slack.View(k, k, n, n).Add(-1, residual.Hi)
	for j := range n {
		slack.Set(k+j, k+j, slack.At(k+j, k+j)-roundingAllowance(m, p, j))
	}
	slack.Mirror()
	return w.Cholesky(slack) && w.Cholesky(w.Clone(p.value))
}

// roundingAllowance is the error to allow for in the stage cost of state j,
// whose factors are only float64.
func roundingAllowance(m *model, p *point, j int) float64 {
	var effort, perturbation, uncertainty, terms float64
	for i := range m.d {
		effort += math.Abs(p.feedback.At(i, j)) * math.Sqrt(m.r.At(i, i))
	}
	for i := range m.k {
		perturbation = math.Hypot(perturbation, p.feedback.At(m.d+i, j))
	}
	for row := range m.n + m.d {
		sum := m.width.At(row, j)
		size := math.Abs(sum)
		for i := range m.d {
			term := m.width.At(row, m.n+i) * p.feedback.At(i, j)
			sum, size = sum+term, size+math.Abs(term)
		}
		uncertainty, terms = math.Hypot(uncertainty, sum), math.Hypot(terms, size)
	}
	return 4 * math.Sqrt(float64(m.n+m.d)) * dense.Eps * (effort*effort + p.mu*(perturbation*perturbation+uncertainty*terms))
}
