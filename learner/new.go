package learner

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/adapt"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/prior"
	"github.com/laglq/laglq/learner/internal/record"
	"github.com/laglq/laglq/learner/internal/valid"
	"github.com/laglq/laglq/solver"
)

const (
	defaultDelta, defaultHorizon = 0.05, 1e6
	// The second half of the random source's seed: "laglq" in ASCII.
	seedStream = 0x6c61676c71
)

// New returns a Controller with its first gain. If the strategy finds none,
// that is an error, or with a SafeGain a PlanFailed event.
func New(cfg Config) (*Controller, error) {
	if err := cfg.checkScalars(); err != nil {
		return nil, err
	}
	p := &planner{
		strategy: cfg.Strategy, solver: solver.Options{Method: cfg.Method, Backend: cfg.Backend}, realtime: cfg.Realtime,
		delta: cmp.Or(cfg.Delta, defaultDelta), horizon: cmp.Or(cfg.Horizon, defaultHorizon), priorSamples: cfg.Prior.Samples,
	}
	if p.strategy == nil {
		p.strategy = Practical{}
	}
	c := &Controller{planner: p, format: record.Latest, journal: journal{onEvent: cfg.OnEvent}}
	c.episode.source.Seed(cfg.Seed, seedStream)
	if err := c.start(func() error { return c.assemble(&cfg) }); err != nil {
		return nil, err
	}
	err := c.planNow()
	if err != nil && !p.settings.SafeGain.Present() {
		return nil, fmt.Errorf("no first gain, and no safe gain to start with: %w", err)
	}
	c.noteFailure(err)
	if c.remembers {
		// Until told otherwise, the plant has had the input that holds the set point.
		_, held := c.runner.Rest()
		copy(c.lastInput(), held)
		c.runner.Clip(c.lastInput(), nil)
		copy(c.loop.last[c.frame.Outputs:], c.lastInput())
	}
	return c, nil
}

// start makes the parts with build, on the planner's backend, and joins them.
func (c *Controller) start(build func() error) error {
	_, err := c.planner.solver.Backend.Kernels()
	if err != nil {
		return err
	}
	c.work.Kernels, _ = c.planner.options().Backend.Kernels() // that one, or the Go backend
	defer c.work.Release(c.work.Mark())
	c.planner.repeatably(func() { err = build() })
	if err != nil {
		return err
	}
	c.monitor.Report = c.journal.noteNews
	c.random = rand.New(&c.episode.source)
	c.situation.Limited = make([]int, c.frame.Inputs)
	c.sample.Random = c.random
	if c.planner.realtime {
		c.episode.background = c.newBackground()
	}
	c.configure()
	return nil
}

// configure derives what depends on the planner's units and settings.
func (c *Controller) configure() {
	p, w := c.planner, &c.work
	defer w.Release(w.Mark())
	s := p.settings
	c.checker.x, c.checker.u, c.checker.d = valid.New(p.units, &c.frame)
	c.remembers = c.frame.Lags() > 1 || c.monitor.Active() || s.Foresees(p.units) || slices.ContainsFunc(s.MaxRate, law.IsLimit)
	c.monitor.SetUnits(p.units)
	c.models.Guard(func(j int) bool { return law.IsLimit(s.MinInput[j]) || law.IsLimit(s.MaxInput[j]) })

	// The safe gain acts about the equilibrium of the log's model. A prior that is only a guess has none
	// worth holding, and before version 3 a file kept the log's model only if it detected changes.
	var anchor *law.Anchor
	if s.SafeGain.Present() && p.priorSamples > 0 && (c.format >= 3 || c.monitor.Options().DetectChanges) {
		log, x := c.models.Prior(), p.center[:c.frame.Outputs]
		fallback := law.Fixed(p.units, x, c.frame.Input(p.center))
		anchor = &law.Anchor{Means: log.Means()}
		p.repeatably(func() { anchor.Equilibrium = law.Solve(w, p.units, log.Solve(w), p.center, x, &fallback) })
	}
	c.runner.Configure(p.units, s, anchor)
}

// assemble makes the parts from a Config, with a law that has not been planned yet.
func (c *Controller) assemble(cfg *Config) error {
	w, p := &c.work, c.planner
	given, err := prior.Load(w, (*prior.Prior)(&cfg.Prior))
	if err != nil {
		return err
	}
	l := given.Layout
	if cfg.Names != nil && len(cfg.Names) != l.Signals() {
		return input.Errorf(input.ErrShape, "Names", "has %d entries but must have %d", len(cfg.Names), l.Signals())
	}
	c.padded, c.names = given.Padded, slices.Clone(cfg.Names)
	p.settings, err = loadSettings(w, cfg, l, &c.padded)
	if err != nil {
		return err
	}
	p.units, err = natural.New(w, l, w.Clone(p.settings.Q), p.settings.R, given.Noise)
	if err != nil {
		return err
	}
	if err := p.settings.Check(p.units); err != nil {
		return err
	}
	setPoint, err := given.Locate(cfg.SetPoint)
	if err != nil {
		return err
	}
	constant := 0
	if given.Offset != nil || cfg.TrackOffset {
		constant = 1
	}
	p.center, p.costBound = given.Center, cfg.CostBound/p.units.Cost
	c.frame = arx.NewFrame(l, p.center, constant)
	given.CompleteWeight(w, p.units, cfg.DetectChanges)
	c.runner = law.NewRunner(p.units, p.center, setPoint, l.Input(p.center))
	unplanned := &law.Law{Equilibrium: law.Fixed(p.units, setPoint, l.Input(p.center)), Gain: p.settings.SafeGain}
	if !unplanned.Gain.Present() {
		unplanned.Gain = dense.New(l.Inputs, l.Order())
	}
	c.runner.Use(unplanned.Load())

	if err := c.startModels(cfg, given); err != nil {
		return err
	}
	options := fault.Options{RejectOutliers: cfg.RejectOutliers, DetectChanges: cfg.DetectChanges, DetectStuck: cfg.DetectStuck, Resolution: given.Resolution}
	for i := range l.Outputs {
		options.Spread = append(options.Spread, math.Sqrt(given.V.At(i, i)/float64(max(1, p.priorSamples))))
	}
	c.monitor = fault.New(p.units, arx.NewFrame(l, p.center, constant), options)
	c.loop.last = make([]float64, l.Outputs+l.Inputs)
	return nil
}

// startModels starts the estimate from the prior, and sets Θ₀.
func (c *Controller) startModels(cfg *Config, given *prior.Loaded) error {
	w, p := &c.work, c.planner
	model, err := given.Estimator(w, given.V, c.frame.Constant)
	if err != nil {
		return err
	}
	p.theta0, p.radius, p.logDet0 = p.units.Dynamics(w, given.Theta).Clone(), cfg.Prior.Radius, model.LogDet()
	if p.radius == 0 {
		root, _ := w.Root(given.V)
		p.radius = priorRadius(w, p.theta0, p.units.Information(w, root), p.delta)
	}
	if !p.theta0.Finite() || !dense.Finite(p.radius, p.costBound) {
		return solver.ErrOverflow
	}
	if regularizer, ok := p.strategy.(Regularizer); ok {
		belief := p.belief(w, &snapshot{model: model}, model.Solve(w))
		belief.Rand = rand.New(&c.episode.source)
		p.ridge, err = regularizer.Ridge(belief)
		if err != nil {
			return err
		}
		if !(p.ridge > 0 && dense.Finite(p.ridge)) {
			return input.Errorf(input.ErrValue, "the strategy's ridge", "is %v but must be positive and finite", p.ridge)
		}
		model, err = given.Estimator(w, p.units.Ridge(w, p.ridge, given.Theta), c.frame.Constant)
		if err != nil {
			return err
		}
		p.logDet0 = model.LogDet()
	}
	c.models = adapt.New(p.units, arx.NewFrame(given.Layout, p.center, c.frame.Constant), model, p.priorSamples, cfg.DetectChanges)
	if cfg.TrackOffset {
		c.models.Drift = fastestRate * fastestRate
	}
	return nil
}
