package plan

import "github.com/laglq/laglq/internal/dense"

// policy is a stabilizing feedback (u, w) = Fx with its averages.
type policy struct {
	feedback           dense.Mat
	loop, sigma        dense.Mat // Ac, and the covariance Σ of the state
	excess             dense.Mat // ‖w‖² − zᵀΩz as a form in x
	cost, push, budget float64   // J, E‖w‖² and E zᵀΩz
}

func (p *policy) constraint() float64 { return p.push - p.budget }

// evaluate returns the policy of a feedback, or nil if that does not stabilize.
func (pl *planner) evaluate(feedback dense.Mat) *policy {
	w := &pl.work
	defer w.Release(w.Mark())
	loop := pl.closedLoop(feedback)
	sigma := pl.noise()
	if !pl.accumulate(sigma, w.CloneT(loop)) {
		return nil
	}
	return pl.average(feedback, loop, sigma)
}

// reevaluate is evaluate with a covariance that the solver has certified.
func (pl *planner) reevaluate(p *policy) *policy {
	w := &pl.work
	defer w.Release(w.Mark())
	sigma := pl.noise()
	if !pl.accumulateCertified(sigma, w.CloneT(p.loop)) {
		return nil
	}
	return pl.average(p.feedback, p.loop, sigma)
}

// noise returns GGᵀ in scratch memory.
func (pl *planner) noise() dense.Mat {
	noise := pl.work.Zeros(pl.n, pl.n)
	noise.View(0, 0, pl.k, pl.k).Shift(1)
	return noise
}

func (pl *planner) average(feedback, loop, sigma dense.Mat) *policy {
	w, n, d := &pl.work, pl.n, pl.d
	defer w.Release(w.Mark())
	gain := feedback.View(0, 0, d, n)
	doubt, push, budget := w.Clone(pl.width.View(0, 0, n+d, n)), w.Mat(n, n), w.Mat(n, n)
	w.Mul(doubt, 1, asIs, pl.width.View(0, n, n+d, d), asIs, gain, 1)
	w.Gram(budget, 1, doubt, 0)
	w.Gram(push, 1, feedback.View(d, 0, pl.k, n), 0)
	effort := w.Product(asIs, pl.r, asIs, gain).Dot(w.Product(asIs, gain, asIs, sigma))
	p := &policy{cost: pl.q.Dot(sigma) + effort, push: push.Dot(sigma), budget: budget.Dot(sigma)}
	if !dense.Finite(p.cost, p.push, p.budget) || p.budget <= 0 || p.cost <= 0 {
		return nil
	}
	push.Add(-1, budget)
	p.feedback, p.loop, p.sigma, p.excess = pl.keep(feedback), pl.keep(loop), pl.keep(sigma), pl.keep(push)
	return p
}

// closedLoop returns A + B·Fu + G·Fw in scratch memory.
func (pl *planner) closedLoop(feedback dense.Mat) dense.Mat {
	loop := pl.nominalLoop(feedback)
	loop.View(0, 0, pl.k, pl.n).Add(1, feedback.View(pl.d, 0, pl.k, pl.n))
	return loop
}

// nominalLoop returns A + B·Fu in scratch memory.
func (pl *planner) nominalLoop(feedback dense.Mat) dense.Mat {
	loop := pl.work.Clone(pl.a)
	pl.work.Mul(loop, 1, asIs, pl.b, asIs, feedback.View(0, 0, pl.d, pl.n), 1)
	return loop
}
