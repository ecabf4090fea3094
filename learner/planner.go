package learner

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/rls"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

// planner holds what all plans have in common. It is immutable, so a plan is a pure function
// from a snapshot to a law, and can run on any goroutine.
type planner struct {
	units    *natural.Units
	center   []float64
	settings *law.Settings

	strategy Strategy
	solver   solver.Options // as they are saved; see options
	realtime bool

	// What a Belief passes on.
	delta, costBound       float64
	horizon, priorSamples  int
	theta0                 dense.Mat // in natural units
	radius, ridge, logDet0 float64
}

// snapshot is all that a plan reads of a running Controller. The plan changes none of it.
type snapshot struct {
	model    *rls.Estimator
	setPoint []float64
	last     *law.Law
	steps    int

	source     rand.PCG
	multiplier float64
	findPace   bool // of the integral action
	complete   bool // the law must hold its model
	vet        bool // the gain must be compared with the prior's
	onTrial    bool
	version1   bool
}

// result is what a plan gives. If the strategy failed, err says why, and the law has the last gain.
type result struct {
	law    law.Loaded
	length int // of the episode; zero to end it when det V has doubled
	err    error
	// The model asks for so large a gain that it cannot be true, and law is not to be used.
	implausible bool

	source     rand.PCG
	multiplier float64
	drift      float64 // zero unless the pace was asked for
}

// options returns those for a solve. In real time they select the Go backend, which leaves the host's BLAS threads alone.
func (p *planner) options() solver.Options {
	options := p.solver
	if p.realtime {
		options.Backend = lapack.Go
	}
	return options
}

// repeatably runs f so that its rounding does not depend on what else the process is solving.
func (p *planner) repeatably(f func()) {
	if p.realtime {
		f()
	} else {
		native.Serial(f)
	}
}

// keepsEquilibrium reports whether a new set point only moves along the law's affine map.
// Otherwise it is solved for anew, with all that has been learned since the last plan.
func (p *planner) keepsEquilibrium() bool { return p.realtime || p.settings.Foresees(p.units) }

// plan returns the law for the next episode.
func (p *planner) plan(w *dense.Work, s *snapshot) result {
	defer w.Release(w.Mark())
	estimate := s.model.Solve(w)
	equilibrium := p.equilibrium(w, s, estimate)
	source := s.source
	belief := p.belief(w, s, estimate)
	belief.Rand = rand.New(&source)

	var out result
	if s.findPace {
		rate := belief.offsetRate(w)
		out.drift = rate * rate
	}
	gain, dither := s.last.Gain, s.last.Dither
	policy, err := p.strategy.Decide(belief)
	if err == nil {
		var chosen dense.Mat
		chosen, err = p.userGain(w, policy)
		if err == nil {
			gain, dither, out.length = chosen, policy.Dither, policy.Steps
			out.implausible = s.vet && belief.implausible(policy.K)
		}
	}
	out.source, out.multiplier, out.err = source, belief.multiplier, err

	next, err := law.New(w, p.units, p.settings, equilibrium, gain, dither)
	if err == nil && next.Predictive() == nil && p.settings.LimitsStates() {
		// This gain does not stabilize the model, so nothing can be foreseen under it. The limits come before exploration.
		if best, failure := belief.lqr(belief.theta()); failure == nil {
			next, err = law.New(w, p.units, p.settings, equilibrium, p.units.UserGain(w, dense.Of(best.K)).Clone(), dither)
		}
	}
	if err != nil {
		next, out.err = s.last, err
	}
	out.law = next.Load()
	return out
}

// equilibrium returns the equilibrium of an estimate. A set point at the origin of a model
// without an offset needs no solve, unless the law must follow new set points by itself.
func (p *planner) equilibrium(w *dense.Work, s *snapshot, e rls.Estimate) law.Equilibrium {
	atOrigin := s.model.Constant() == 0 && slices.Max(s.setPoint) == 0 && slices.Min(s.setPoint) == 0
	if atOrigin && !p.keepsEquilibrium() && !s.complete {
		return law.Fixed(p.units, s.setPoint, make([]float64, p.units.Inputs))
	}
	return law.Solve(w, p.units, e, p.center, s.setPoint, &s.last.Equilibrium)
}

// belief returns the Belief of an estimate. The caller sets its Rand.
func (p *planner) belief(w *dense.Work, s *snapshot, e rls.Estimate) *Belief {
	u := p.units
	order, d := u.Order(), u.Inputs
	theta := u.Companion(w, u.Dynamics(w, e.Theta))
	b := &Belief{
		A: theta.View(0, 0, order, order).Dense(), B: theta.View(0, order, order, d).Dense(),
		Q: u.StateCost(w).Dense(), R: natural.Identity(w, d).Dense(),
		V: u.Information(w, e.Root).Dense(), LogDetGrowth: max(0, s.model.LogDet()-p.logDet0), Ridge: p.ridge,
		Theta0: u.Companion(w, p.theta0).Dense(), Radius: p.radius, Steps: s.steps, Samples: p.priorSamples + s.steps,
		Delta: p.delta, Horizon: p.horizon, CostBound: p.costBound * float64(u.InputDepth), Solver: p.options(),
		multiplier: s.multiplier, onTrial: s.onTrial, version1: s.version1,
	}
	if order > u.Outputs {
		b.Outputs = u.Outputs
	}
	return b
}

// largestGainRatio limits a gain after an alarm, as a multiple of the prior's. A plant that is ten times as strong or as weak stays
// within it. A model of a fault may not: it can have an unstable pole that a zero all but cancels. The loop
// then swings wildly, in a way that this very model predicts best, so that no comparison of misses refutes it.
const largestGainRatio = 30

func (b *Belief) implausible(gain mat.Matrix) bool {
	prior, err := b.lqr(dense.Of(b.Theta0))
	return err == nil && dense.From(gain).Norm() > largestGainRatio*dense.Of(prior.K).Norm()
}

// userGain checks a policy, and returns its gain in the user's units.
func (p *planner) userGain(w *dense.Work, policy Policy) (dense.Mat, error) {
	l := input.Loader{Work: w}
	gain := l.Load("K", policy.K, p.units.Inputs, p.units.Order(), 0)
	if l.Err != nil {
		return gain, fmt.Errorf("the strategy's policy: %w", l.Err)
	}
	gain = p.units.UserGain(w, gain)
	if !gain.Finite() || !(policy.Dither >= 0 && policy.Dither <= natural.MaxSample) || policy.Steps < 0 {
		return gain, input.Errorf(input.ErrValue, "the strategy's policy", "has a gain, dither or length out of range")
	}
	return gain.Clone(), nil
}
