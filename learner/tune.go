package learner

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/record"
)

// Freeze stops learning, or lets it go on. A frozen Controller keeps its model and its gain, and adds no dither. It
// still follows the offset, replaces outliers and stuck readings, keeps its limits and reports a pinned input.
func (c *Controller) Freeze(frozen bool) {
	switch {
	case frozen == c.models.Frozen():
	case frozen:
		c.abandonPlan()
		if !c.runner.Law().Complete() {
			c.solveEquilibrium(true)
		}
		c.models.Freeze(c.runner.Law().Theta)
		c.sample.Random = nil
	default:
		c.models.Freeze(dense.Mat{})
		c.monitor.Thaw()
		c.sample.Random = c.random
	}
}

// Tune changes the settings, keeps all that was learned, and replans. Edit the result of Config, and pass it
// back. Tune reads Q, R, SetPoint, MinInput, MaxInput, MaxRate, MinState, MaxState, StateBound, SafeGain, Predictive
// and Lookahead. A nil SetPoint stays as it is, and a nil limit is none. On an error, nothing changes.
//
// The transfer is bumpless: the next input is the last one, as far as the new limits allow, and the new law takes over within ten samples.
func (c *Controller) Tune(cfg Config) error {
	w := &c.work
	defer w.Release(w.Mark())
	s := c.snapshot()
	if cfg.SetPoint != nil {
		if err := c.checker.state("SetPoint", cfg.SetPoint, c.frame.Center); err != nil {
			return err
		}
		s.setPoint = cfg.SetPoint
	}
	var p *planner
	var err error
	c.planner.repeatably(func() { p, err = c.retuned(&cfg) })
	if err != nil {
		return err
	}
	s.multiplier, s.findPace, s.vet, s.version1 = 0, c.models.Drift > 0, false, false
	r := c.planWith(p, s)
	// Under the same weights the last gain will do, as after any plan that fails.
	if r.err != nil && (p.units != c.planner.units || r.law.Law == s.last) {
		return fmt.Errorf("no law for the new settings: %w", r.err)
	}

	last, remembered := c.lastInput(), c.remembers
	c.planner, c.format = p, record.Latest
	copy(c.runner.SetPoint(), s.setPoint)
	c.configure()
	if c.remembers != remembered {
		copy(c.lastInput(), last)
		c.Interrupt()
	}
	c.adoptNow(&r)
	c.noteFailure(r.err)
	c.transfer()
	return nil
}

// retuned returns the planner for other settings.
func (c *Controller) retuned(cfg *Config) (*planner, error) {
	if err := (&Config{Lookahead: cfg.Lookahead}).checkScalars(); err != nil {
		return nil, err
	}
	w, old, p := &c.work, c.planner, *c.planner
	var err error
	p.settings, err = loadSettings(w, cfg, c.frame.Layout, &c.padded)
	if err != nil {
		return nil, err
	}
	if !mat.Equal(cfg.Q, old.settings.Q.Matrix()) || !mat.Equal(cfg.R, old.settings.R.Matrix()) {
		p.units, err = old.units.Reweighted(w, w.Clone(p.settings.Q), p.settings.R)
		if err != nil {
			return nil, err
		}
		p.theta0 = p.units.Dynamics(w, c.models.Prior().Solve(w).Theta).Clone()
		p.costBound = 0 // it bounded another cost
	}
	return &p, p.settings.Check(p.units)
}

// Rollback discards what was learned of the plant's dynamics, puts the Prior's model back in charge, and
// replans. It keeps the present operating point, so that a load is not forgotten, and is bumpless as Tune is.
// If the plan fails, the model is back all the same, and the last gain stays.
func (c *Controller) Rollback() error {
	c.format = record.Latest
	c.learn(c.monitor.Rollback())
	c.episode.multiplier = 0
	err := c.planNow()
	c.noteFailure(err)
	c.configure()
	c.transfer()
	return err
}

// transfer makes the next input follow on from the last, if there has been one.
func (c *Controller) transfer() {
	if c.loop.inputKnown {
		c.runner.Transfer()
	}
}
