package learner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/prior"
	"github.com/laglq/laglq/learner/internal/rls"
)

// Dims returns the numbers of measured states, inputs and measured disturbances.
func (c *Controller) Dims() (states, inputs, disturbances int) {
	return c.frame.Outputs, c.frame.Inputs, c.frame.Disturbances
}

// Status returns the counts.
func (c *Controller) Status() Status { return c.journal.status }

// Gain returns the K of the present episode's law, u = ū − K(x − x̄). With lags
// it is as wide as Prior.A, and acts on the same state.
func (c *Controller) Gain() *mat.Dense { return c.paddedGain(c.runner.Law().Gain) }

func (c *Controller) paddedGain(gain dense.Mat) *mat.Dense {
	wide := dense.New(gain.Rows, c.padded.Order())
	for j := range gain.Cols {
		wide.View(0, c.padded.Column(c.frame.Locate(j)), gain.Rows, 1).Copy(gain.View(0, j, gain.Rows, 1))
	}
	return wide.Matrix()
}

// Equilibrium returns the x̄ and ū of that law. For the predictive law they are the best
// within the limits. The linear law's may be beyond them.
func (c *Controller) Equilibrium() (x, u []float64) { return c.runner.Reachable() }

// Model returns what is known now, from which another Controller could start.
func (c *Controller) Model() Prior {
	samples := c.models.Samples()
	return c.priorOf(c.models.InCharge(), samples+min(c.journal.status.Steps, math.MaxInt-samples))
}

func (c *Controller) priorOf(model *rls.Estimator, samples int) Prior {
	p := Prior(prior.Of(&c.work, c.planner.units, &c.padded, c.frame.Center, model))
	p.Samples, p.Resolution = samples, c.monitor.Options().Resolution
	return p
}

// Config returns a copy of the present settings, to read or to edit for Tune. A missing limit
// is infinite. The Prior is the one that the Controller started from, and the Seed is zero.
func (c *Controller) Config() Config {
	p, faults := c.planner, c.monitor.Options()
	s := p.settings
	cfg := Config{
		Q: s.Q.Dense(), R: s.R.Dense(), Prior: c.priorOf(c.models.Prior(), p.priorSamples), Strategy: p.strategy, SetPoint: slices.Clone(c.runner.SetPoint()),
		MinInput: publicLimits(s.MinInput), MaxInput: publicLimits(s.MaxInput), MaxRate: publicLimits(s.MaxRate),
		MinState: publicLimits(s.MinState), MaxState: publicLimits(s.MaxState), StateBound: publicLimits(s.Bound),
		Predictive: s.Predictive, Lookahead: s.Lookahead, OnEvent: c.journal.onEvent, Realtime: p.realtime, Names: slices.Clone(c.names),
		TrackOffset: c.models.Drift > 0, DetectChanges: faults.DetectChanges, RejectOutliers: faults.RejectOutliers, DetectStuck: faults.DetectStuck,
		Delta: p.delta, Horizon: p.horizon, CostBound: p.costBound * p.units.Cost, Method: p.solver.Method, Backend: p.solver.Backend,
	}
	if s.SafeGain.Present() {
		cfg.SafeGain = c.paddedGain(s.SafeGain)
	}
	return cfg
}

func publicLimits(limits []float64) []float64 {
	limits = slices.Clone(limits)
	for i, v := range limits {
		if !law.IsLimit(v) {
			limits[i] = math.Copysign(math.Inf(1), v)
		}
	}
	return limits
}

// Inspection is what a Controller is doing, beyond its Config, Status and Model.
type Inspection struct {
	Format int // the version that it would be saved in
	// Mode is the state of its handling of faults: "normal", "trial", "adopted", "pinned", "starting",
	// "suspect", "unconfirmed" or "stuck". docs/learning.md explains them. Later releases may add some.
	Mode           string
	Frozen, Manual bool
	Lookahead      int // the horizon in use; zero for the linear law

	// How far a lasting unit change of each input moves each state: in the present model, and in the Prior's.
	// DisturbanceGain is the former for the disturbances. Each is nil where Fit.SteadyGain would be.
	SteadyGain, LogSteadyGain, DisturbanceGain *mat.Dense

	Input, Disturbances []float64 // the last; Input is nil before the first
}

// Inspect returns what the Controller is doing. It takes O(p³(n+d)³) operations, so it is not for every step.
func (c *Controller) Inspect() Inspection {
	present, log := Fit{Prior: c.Model()}, Fit{Prior: c.priorOf(c.models.Prior(), c.models.Samples())}
	in := Inspection{
		Format: c.record().Version, Mode: c.monitor.State().String(), Frozen: c.models.Frozen(), Manual: c.loop.manual,
		SteadyGain: present.SteadyGain(), LogSteadyGain: log.SteadyGain(), DisturbanceGain: present.DisturbanceGain(),
		Disturbances: slices.Clone(c.disturbances()),
	}
	if predictive := c.runner.Law().Predictive(); predictive != nil && c.planner.settings.Predictive {
		in.Lookahead = predictive.Horizon()
	}
	if c.loop.inputKnown {
		in.Input = slices.Clone(c.lastInput())
	}
	return in
}
