package plan

import "github.com/laglq/laglq/internal/dense"

// policy is a stabilizing feedback (u, w) = Fx with its averages.
type policy struct {
	feedback           dense.Mat
	loop, sigma        dense.Mat // Ac, and the covariance Σ of the state
	cost, push, budget float64   // J, E‖w‖² and E zᵀΩz
}

func (p *policy) constraint() float64 { return p.push - p.budget }

// evaluate returns the policy of a feedback, or nil if that does not stabilize.
func (pl *planner) evaluate(feedback dense.Mat) *policy {
	w := &pl.work
	defer w.Release(w.Mark())
	loop, sigma := pl.closedLoop(feedback), pl.noise()
	if !pl.accumulate(sigma, w.CloneT(loop), pl.aim/64) {
		return nil
	}
	p := &policy{feedback: pl.keep(feedback), loop: pl.keep(loop), sigma: pl.keep(sigma)}
	if pl.precise {
		return pl.refined(p)
	}
	signals := pl.signals(feedback)
	if !pl.average(p, pl.q.Dot(sigma), signals, w.Product(asIs, signals, asIs, sigma)) {
		return nil
	}
	return p
}

// noise returns GGᵀ in scratch memory.
func (pl *planner) noise() dense.Mat {
	noise := pl.work.Zeros(pl.n, pl.n)
	noise.View(0, 0, pl.k, pl.k).Shift(1)
	return noise
}

// signals returns, in scratch memory, the rows that give u, w and width·z from x.
func (pl *planner) signals(feedback dense.Mat) dense.Mat {
	w, n, d := &pl.work, pl.n, pl.d
	signals := w.Mat(feedback.Rows+n+d, n)
	signals.View(0, 0, feedback.Rows, n).Copy(feedback)
	u, _, doubt := pl.split(signals)
	doubt.Copy(pl.width.View(0, 0, n+d, n))
	w.Mul(doubt, 1, asIs, pl.width.View(0, n, n+d, d), asIs, u, 1)
	return signals
}

func (pl *planner) split(signals dense.Mat) (u, push, doubt dense.Mat) {
	n, d, k := pl.n, pl.d, pl.k
	return signals.View(0, 0, d, n), signals.View(d, 0, k, n), signals.View(d+k, 0, n+d, n)
}

// average fills in p's averages from E xᵀQx and spread = signals·Σ, and reports whether they make sense.
func (pl *planner) average(p *policy, stateCost float64, signals, spread dense.Mat) bool {
	u, push, doubt := pl.split(signals)
	uSpread, pushSpread, doubtSpread := pl.split(spread)
	p.cost = stateCost + pl.work.Product(asIs, pl.r, asIs, u).Dot(uSpread)
	p.push, p.budget = push.Dot(pushSpread), doubt.Dot(doubtSpread)
	return dense.Finite(p.cost, p.push, p.budget) && p.budget > 0 && p.cost > 0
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
