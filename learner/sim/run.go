package sim

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/learner"
)

// divergence is the cost of one step, in units of the optimal average, that ends a run.
const divergence = 1e12

// tally is the regret so far, in both forms.
type tally struct{ regret, paper float64 }

// trial is one learner's part of one run.
type trial struct {
	tally
	curve       []float64 // the regret at each checkpoint
	diverged    bool
	failedPlans int
	failure     error // of the first
}

// run is all learners on one warm-up and one sequence of noise.
type run struct {
	trials    []trial
	warmUp    tally
	guarantee learner.Guarantee
}

// stream returns the random numbers for one purpose in one run: the learner's
// own ('s'), the warm-up's ('w') or the plant's noise ('n').
func (e *Experiment) stream(index int, purpose byte) *rand.Rand {
	// ChaCha8 spreads neighbouring seeds apart, which PCG alone does not.
	seed := [32]byte{16: purpose}
	for i := range 8 {
		seed[i], seed[8+i] = byte(e.Seed>>(8*i)), byte(uint64(index)>>(8*i))
	}
	mixer := rand.NewChaCha8(seed)
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

func (e *Experiment) run(ctx context.Context, s *knownPlant, times []int, index int) (*run, error) {
	cfg := learner.Config{
		Q: e.Plant.Q, R: e.Plant.R, Prior: learner.Prior{Noise: s.statedNoise}, Horizon: e.Steps,
		Seed: e.stream(index, 's').Uint64(), Method: e.Method, Backend: e.Backend,
	}
	r := &run{trials: make([]trial, len(e.Learners))}
	var err error
	if cfg.Prior, err = s.warmUp(ctx, cfg, e.WarmUp, e.stream(index, 'w'), &r.warmUp); err != nil {
		return nil, err
	}
	// There is no bound on the state, so this gain serves only until a plan succeeds.
	cfg.SafeGain = e.Plant.K0
	if !s.k0.Present() {
		cfg.SafeGain = mat.NewDense(s.d, s.n, nil)
	}
	for i, l := range e.Learners {
		t := &r.trials[i]
		if e.CountWarmUp {
			t.tally = r.warmUp
		}
		cfg.Strategy = l.Strategy
		cfg.OnEvent = func(event learner.Event) {
			if event.Kind == learner.PlanFailed && t.failure == nil {
				t.failure = event.Err
			}
		}
		c, err := learner.New(cfg)
		if err != nil {
			// It cannot start from this warm-up, and is left with the first gain.
			cfg.Strategy = failing{err}
			if c, err = learner.New(cfg); err != nil {
				return nil, err
			}
		}
		if i == 0 {
			r.guarantee = c.Guarantee()
		}
		t.play(ctx, s.start(e.stream(index, 'n')), c, times)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		t.failedPlans = c.Status().FailedPlans
	}
	return r, nil
}

// failing is a strategy that never gives a gain.
type failing struct{ err error }

func (f failing) Decide(*learner.Belief) (learner.Policy, error) { return learner.Policy{}, f.err }

// pollEvery is how many steps pass between looks at the context.
const pollEvery = 256

func (t *trial) play(ctx context.Context, m *trajectory, c *learner.Controller, times []int) {
	step, limit := 0, divergence*m.optimalCost
	for _, checkpoint := range times {
		for ; step < checkpoint && !t.diverged; step++ {
			if step%pollEvery == 0 && ctx.Err() != nil {
				return
			}
			err := c.Act(m.u, m.x)
			cost := m.cost()
			m.advance()
			if err != nil || !(cost <= limit) || c.Observe(m.x, m.u, m.next) != nil {
				t.diverged, t.regret, t.paper = true, t.regret+limit, t.paper+limit
				break
			}
			m.charge(&t.tally, cost)
			copy(m.x, m.next)
		}
		t.curve = append(t.curve, t.regret)
	}
}
