package plan

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// first returns the multiplier at which the optimist's search begins.
func (pl *planner) first(b *bracket) float64 {
	switch {
	case pl.options.Search == Bisect:
		return b.high / 2
	case b.holds(pl.options.Start):
		return pl.options.Start
	}
	if mu, _, _ := pl.start(); b.holds(mu) {
		return mu
	}
	return pl.next(b, b.inner, 0)
}

// The estimate of the edge costs an eigendecomposition, and is of no use where a
// pole of the loop reaches the unit circle first. After a miss it rests so many steps.
const probePause = 3

// next returns the multiplier to try after from, whose point p may be nil.
func (pl *planner) next(b *bracket, p *point, from float64) (mu float64) {
	if pl.options.Search == Bisect {
		return min((b.low+b.high)/2, b.ceiling())
	}
	defer func() { b.moves = [2]float64{b.moves[1], math.Abs(math.Log(mu / from))} }()
	if p != nil && pl.differentiate(p) {
		if mu = b.rootNearEdge(p); pl.robust() || !b.holds(mu) {
			mu = b.root(p)
		}
		if b.earlier = p; b.holds(mu) && math.Abs(math.Log(mu/from)) <= 2*b.moves[0]/3 {
			return mu
		}
	}
	if b.pause--; p == nil && from == b.probe {
		b.pause = probePause
	}
	if pl.probeEdge(b) {
		return b.probe
	}
	return b.split()
}

// probeEdge sets b.probe just short of the edge, if that is worth trying.
func (pl *planner) probeEdge(b *bracket) bool {
	if !b.walled || b.probed == b.inner || b.pause >= 0 {
		return false
	}
	b.probed = b.inner
	if _, rate, ok := pl.edge(b.inner); ok {
		if b.probe = b.inner.mu + pl.sign*0.99/rate; b.holds(b.probe) {
			return true
		}
	}
	b.pause = probePause
	return false
}

// split returns a multiplier that shrinks the bracket, on a logarithmic scale while that is wide.
func (b *bracket) split() (mu float64) {
	switch {
	case b.low == 0:
		mu, b.descent = b.high/b.descent, min(b.descent*b.descent, 256)
		return mu
	case b.high > 4*b.low:
		return min(math.Sqrt(b.low)*math.Sqrt(b.high), b.ceiling())
	}
	return (b.low + b.high) / 2
}

// root estimates the root of g from a differentiated point, and from the earlier one if that helps.
func (b *bracket) root(p *point) float64 {
	// h = √(budget/(g + budget)) − 1, with p's budget, is nearly linear in μ.
	at := func(q *point) (h, run float64) {
		push := q.constraint() + p.budget
		ratio := math.Sqrt(p.budget / push)
		return ratio - 1, 2 * push / (ratio * q.curvature)
	}
	h, run := at(p)
	mu := p.mu - h*run
	if plain := p.mu + p.constraint()/p.curvature; h > 0.4 && b.holds(plain) {
		// Far past the root it is the budget that moves, and Newton's step in h is too short.
		return plain
	}
	if b.earlier == nil {
		return mu
	}
	// Hermite's cubic for μ(h) adds two terms to Newton's step.
	far, farRun := at(b.earlier)
	span := far - h
	secant := (b.earlier.mu - p.mu) / span
	second, third := (secant-run)/span, (run+farRun-2*secant)/(span*span)
	if correction := h * h * (second - far*third); math.Abs(correction) <= math.Abs(h*run)/2 && b.holds(mu+correction) {
		return mu + correction
	}
	return mu
}

// rootNearEdge estimates the root of g where a pole of the optimist's loop is about to
// reach the unit circle, as on most slow plants. With that edge at e,
//
//	g(μ) ≈ α − c/√(e − μ),
//
// on which Newton's method overshoots from below and crawls from above. This fits the
// form to a differentiated point and one other. It returns NaN if g is not concave.
func (b *bracket) rootNearEdge(p *point) float64 {
	other := cmp.Or(b.earlier, b.inner)
	if other == nil || other == p {
		return math.NaN()
	}
	// With r² = (e − μ)/(e − μ of the other), the secant is 2r²/(1 + r) times the tangent.
	step := p.mu - other.mu
	secant := (other.constraint() - p.constraint()) / step / p.curvature
	r := (secant + math.Sqrt(secant*(secant+8))) / 4
	distance := step * r * r / (1 - r*r)
	drop := 2 * distance * p.curvature
	alpha := p.constraint() + drop
	if !(distance > 0 && alpha > 0) {
		return math.NaN()
	}
	// Right at the edge, rounding decides what is admissible. So no step goes all the way.
	const leastLeft = 0.25
	return p.mu + distance*(1-max(drop/alpha*(drop/alpha), leastLeft))
}

// ceiling limits a step while the bracket has no upper end.
func (b *bracket) ceiling() float64 {
	if math.IsInf(b.high, 1) {
		return 8 * b.low
	}
	return b.high
}

// start estimates the best μ from plain LQR, and returns that loop's cost too.
// A small push is w = ∓GᵀP·Ac·x/μ, and the estimate lets it just use up its budget.
func (pl *planner) start() (mu, cost float64, err error) {
	w, n, d := &pl.work, pl.n, pl.d
	defer w.Release(w.Mark())
	pl.solves++
	sol, err := pl.usable(pl.fast.DARE(&pl.solution, solver.Problem{A: pl.a.Matrix(), B: pl.b.Matrix(), Q: pl.q.Matrix(), R: pl.r.Matrix()}))
	if err != nil {
		return 0, 0, err
	}
	feedback, value := w.Zeros(d+pl.k, n), w.Clone(dense.Of(sol.X).View(0, 0, pl.k, n))
	feedback.View(0, 0, d, n).Add(-1, dense.Of(sol.K))
	p := pl.evaluate(feedback)
	if p == nil {
		return 0, 0, solver.ErrNoConvergence
	}
	pull := w.Product(asIs, value, asIs, p.loop)
	size := pull.Norm()
	if size == 0 {
		return 0, p.cost, nil
	}
	pull.Scale(1 / size)
	mu = size * math.Sqrt(max(0, pull.Dot(w.Product(asIs, pull, asIs, p.sigma)))/p.budget)
	// To first order that push changes the cost by 2μ·budget, and P and μ follow the cost.
	return mu * math.Pow(1+2*mu*p.budget/p.cost, -pl.sign), p.cost, nil
}
