package learner

import (
	"math/rand/v2"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/adapt"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/law"
)

// Controller is an online controller for one goroutine. Between replans, Act, Observe, Step
// and StepWith allocate nothing, and take O(p²(n+d)²) operations with p lags while no limit is in the way.
//
// With lags, disturbances, a rate limit, the predictive law, or any of Config's switches for real plants but
// TrackOffset, it remembers the last samples. It then expects each state once in Act, and once as Observe's next.
type Controller struct {
	// A sample passes through these parts in turn. None of them calls back.
	checker checker        // refuses what cannot be used
	monitor *fault.Monitor // decides what to believe, and keeps the history
	models  *adapt.Models  // learn from it
	planner *planner       // makes a new law when an episode ends
	runner  *law.Runner    // applies that law

	episode episode
	loop    loop
	journal journal

	frame     arx.Frame
	padded    arx.Layout // of the public matrices
	remembers bool       // an input depends on more than the present state
	names     []string
	format    int // the version that it was made or restored in

	// Scratch memory.
	work      dense.Work
	situation fault.Situation
	sample    law.Situation
	random    *rand.Rand // on episode.source
}

// Act writes the input for the state x into u. If x cannot be used, it returns
// an error and changes nothing. Any disturbances keep their last values.
func (c *Controller) Act(u, x []float64) error {
	if err := c.checkAction(u, x); err != nil {
		return err
	}
	c.collectPlan()
	if c.remembers {
		c.arriveAt(x)
		c.loop.inputGiven = false
	}
	c.sample.SetPointsAhead, c.sample.DisturbancesAhead = c.sample.SetPointsAhead[:0], c.sample.DisturbancesAhead[:0]
	c.act(u, x)
	return nil
}

// arriveAt makes x the newest reading of the history, unless Observe has.
func (c *Controller) arriveAt(x []float64) {
	switch h := c.monitor.History(); {
	case h.Started && h.Acted:
		c.monitor.Believe(x)
	case !h.EndsAt(x):
		c.monitor.Restart(x, h.Input(h.Window))
		if c.format >= 3 && c.models.Samples() > 0 {
			c.monitor.DoubtFirst(c.runner.SetPoint())
		}
	}
}

// act applies the law to the history, or to x if there is none.
func (c *Controller) act(u, x []float64) {
	s, last := &c.sample, c.lastInput()
	s.Window, s.Previous = x, nil
	if c.loop.inputKnown {
		s.Previous = last
	}
	if !c.remembers {
		c.journal.noteOutcome(c.runner.Act(u, s))
		return
	}
	h := c.monitor.History()
	s.Window = h.Window
	if c.monitor.State() == fault.Unconfirmed {
		copy(u, last)
		c.runner.Clip(u, nil)
	} else {
		c.journal.noteOutcome(c.runner.Act(u, s))
	}
	copy(last, u)
	h.Acted, c.loop.inputKnown = true, true
}

// lastInput returns the memory of the input that was last chosen or applied.
func (c *Controller) lastInput() []float64 {
	if !c.remembers {
		return c.loop.last[c.frame.Outputs:]
	}
	return c.frame.Input(c.monitor.History().Window)
}

// disturbances returns the memory of those that were last measured.
func (c *Controller) disturbances() []float64 {
	return c.frame.Disturbance(c.monitor.History().Window)
}

// Observe learns that the input u, as it was applied, took the plant from x to next. When that ends an episode,
// it replans before it returns, or with Realtime starts to. A sample that cannot be used is an error, and changes nothing.
func (c *Controller) Observe(x, u, next []float64) error {
	if err := c.checker.transition(x, u, next); err != nil {
		return err
	}
	c.observe(x, u, next)
	return nil
}

func (c *Controller) observe(x, u, next []float64) {
	c.models.Age()
	replaced := false
	if c.remembers {
		replaced = c.learn(c.examine(x, u, next))
	} else {
		c.models.Learn(c.frame.LoadOneLag(x, u, next))
	}
	c.journal.status.Steps++
	if replaced || c.episodeOver() {
		c.replan(replaced)
	} else if c.models.Drift > 0 || c.monitor.InTrial() {
		c.follow()
	}
}

// examine takes a transition into the history, and returns what it means.
func (c *Controller) examine(x, u, next []float64) *fault.Finding {
	h, s := c.monitor.History(), &c.situation
	if !h.EndsAt(x) {
		c.monitor.Restart(x, u)
	}
	copy(h.Input(h.Window), u)
	c.loop.inputKnown = true
	s.SetPoint, s.Rate, s.Frozen = c.runner.SetPoint(), c.models.Rate(), c.models.Frozen()
	if c.loop.manual {
		clear(s.Limited) // where another controller holds its input says nothing of this one's model
	} else {
		c.runner.Limited(s.Limited, u)
	}
	return c.monitor.Examine(c.models, next, s)
}

// learn carries out a finding, and reports whether another model is now in charge.
func (c *Controller) learn(found *fault.Finding) (replaced bool) {
	if found.Actions&fault.Restore != 0 {
		c.episode.newPace = true
		c.journal.report(Event{Kind: ModelRestored})
	}
	return c.models.Apply(&c.work, found)
}

// follow moves the law's equilibrium to the present offset, set point and disturbances.
func (c *Controller) follow() { c.runner.Follow(c.models.InCharge().Means(), c.disturbances()) }

// SetTarget moves the set point, with effect on the next input.
func (c *Controller) SetTarget(setPoint []float64) error {
	if err := c.checker.state("SetPoint", setPoint, c.frame.Center); err != nil {
		return err
	}
	c.setTarget(setPoint)
	return nil
}

func (c *Controller) setTarget(setPoint []float64) {
	copy(c.runner.SetPoint(), setPoint)
	if c.planner.keepsEquilibrium() || c.models.Frozen() {
		c.follow()
	} else {
		c.solveEquilibrium(false)
	}
}
