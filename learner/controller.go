package learner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/native"
)

// Controller is an online controller for one goroutine. Between replans, Act,
// Observe and Step allocate nothing, and take O(p²(n+d)²) operations with p lags.
//
// With lags, or any of Config's remedies but TrackOffset, it remembers the last
// samples. It then expects each state once in Act, and once as Observe's next.
type Controller struct {
	units
	frame     // checks samples, and centres them for the estimator
	history   history
	watch     watch // decides which readings to believe
	estimator estimator
	drift     float64 // the variance that the offset gains in a step, over the noise's
	trial     trial
	episodes  // asks the strategy for gains
	law       law
	stepper   stepper
	journal

	format int // the version that it is saved in
	work   dense.Work
}

// remembers reports whether an input depends on more than the present state.
func (c *Controller) remembers() bool { return c.lags > 1 || c.watch.active() }

// Act writes the input for the state x into u. If x cannot be used, it returns
// an error and changes nothing.
func (c *Controller) Act(u, x []float64) error {
	if err := c.checkAction(u, x, c.law.rest); err != nil {
		return err
	}
	if !c.remembers() {
		c.law.act(u, x, c.rand, &c.journal)
		return nil
	}
	switch h := &c.history; {
	case h.started && h.acted:
		c.watch.monitor.release()
		h.push(x, x)
	case !h.endsAt(x):
		c.restart(x, h.input())
	}
	c.law.act(u, c.history.state(), c.rand, &c.journal)
	copy(c.history.input(), u)
	c.history.acted = true
	return nil
}

func (c *Controller) restart(x, u []float64) {
	c.watch.restart(&c.history, x, &c.journal)
	c.history.restart(x, u)
}

// Observe learns that the input u, as it was applied, took the plant from x to
// next. When that ends an episode, it replans before it returns. A sample that
// cannot be used is an error, and changes nothing.
func (c *Controller) Observe(x, u, next []float64) error {
	if err := c.loadTransition(x, u, next); err != nil {
		return err
	}
	overdue := false
	if c.drift > 0 {
		c.growth *= c.estimator.loosenOffset(c.drift)
	}
	if c.remembers() {
		overdue = c.digest(x, u, next)
	} else {
		c.growth *= c.estimator.add(c.sample)
	}
	c.status.Steps++
	if overdue || c.due(c.status.Steps) {
		if err := c.replan(); err != nil {
			c.report(Event{Kind: PlanFailed, Err: err})
		}
	} else if c.drift > 0 || c.trial.running() {
		c.law.follow(c.estimator.means())
	}
	return nil
}

// digest takes a transition into the history and learns what it safely can.
// It reports whether another estimator is now in charge.
func (c *Controller) digest(x, u, next []float64) (swapped bool) {
	h := &c.history
	if !h.endsAt(x) {
		c.restart(x, u)
	}
	copy(h.input(), u)
	before := c.watch.monitor.loudness()
	found := c.watch.examine(h, &c.estimator, &c.frame, next, &c.journal)
	// Samples from quieter times count for more, or the first loud ones would overrule them.
	loudness := c.watch.monitor.loudness()
	c.estimator.reweigh(loudness / before)
	c.trial.rival.reweigh(loudness / before)
	if found.restart {
		c.restart(next, u)
		return false
	}
	if found.changed {
		if !c.trial.running() {
			c.report(Event{Kind: PlantChanged})
		}
		c.trial.open(&c.work, &c.estimator, &c.units, c.center, loudness)
	}
	switch {
	case found.stuck:
		swapped = c.trial.abandon(&c.estimator) // what a fresh one learned came from that sensor
		c.watch.unlearn(&c.estimator)
	case h.guessed > 0:
	case c.trial.running():
		swapped = c.contest(found)
	case found.genuine:
		c.growth *= c.estimator.add(c.load(h.z, next))
	default:
		c.estimator.track(c.load(h.z, found.believed))
	}
	h.push(next, found.believed)
	return swapped
}

// contest takes a sample into both estimators of a trial, and reports whether they swapped.
func (c *Controller) contest(found finding) (swapped bool) {
	z, t := c.history.z, &c.trial
	t.rival.loosenOffset(c.drift)
	proven, fresh := t.roles(&c.estimator)
	if !found.genuine {
		proven.track(c.load(z, found.believed))
		fresh.track(c.sample)
		return false
	}
	advantage := c.watch.advantage(&t.rival, &c.frame, z)
	proven.track(c.load(z, found.believed))
	if growth := fresh.add(c.sample); t.adopted {
		c.growth *= growth
	}
	return t.score(&c.estimator, advantage, c.lags)
}

// SetTarget moves the set point, with effect on the next input.
func (c *Controller) SetTarget(setPoint []float64) error {
	if err := c.checkState("SetPoint", setPoint, c.center); err != nil {
		return err
	}
	copy(c.law.setPoint, setPoint)
	defer c.work.Release(c.work.Mark())
	native.Serial(func() { c.law.settle(&c.work, c.estimate(), c.center, c.estimator.means()) })
	return nil
}

// Status returns the counts.
func (c *Controller) Status() Status { return c.status }

// Gain returns the K of the present episode's law, u = ū − K(x − x̄). With lags
// it is as wide as Prior.A, and acts on the same state.
func (c *Controller) Gain() *mat.Dense { return c.law.gain.Dense() }

// Equilibrium returns the x̄ and ū of that law.
func (c *Controller) Equilibrium() (x, u []float64) {
	return slices.Clone(c.law.rest[:c.n]), slices.Clone(c.law.rest[c.order():])
}

// Model returns what is known now, from which another Controller could start.
func (c *Controller) Model() Prior {
	w, n := &c.work, c.n
	defer w.Release(w.Mark())
	e := c.estimate()
	v, noise := dense.New(c.width(), c.width()), dense.New(n, n)
	w.Gram(v, 1, e.root, 0)
	w.Gram(noise, 1, w.CloneT(c.newest(c.toUser)), 0)
	model := Prior{
		A: e.theta.View(0, 0, n, c.order()).Dense(), B: e.theta.View(0, c.order(), n, c.d).Dense(), Lags: c.lags,
		Noise: noise.Matrix(), V: v.Matrix(), Samples: c.priorSamples + min(c.status.Steps, math.MaxInt-c.priorSamples),
	}
	for _, s := range c.watch.sensors {
		model.Resolution = append(model.Resolution, s.resolution)
	}
	if c.estimator.constant == 1 {
		for i := range n {
			model.Offset = append(model.Offset, c.center[i]+e.offset.At(i, 0)-dense.Dot(c.center, e.theta.Row(i)))
		}
		for i, origin := range c.center {
			model.Center = append(model.Center, origin+e.mean.At(i, 0))
		}
	}
	return model
}
