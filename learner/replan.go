package learner

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

// episodes holds the strategy, what it is told beside the estimate, and when it is next asked.
type episodes struct {
	strategy Strategy
	solver   solver.Options
	source   rand.PCG
	rand     *rand.Rand

	delta, costBound       float64
	horizon, priorSamples  int
	theta0                 dense.Mat // in natural units
	radius, ridge, logDet0 float64

	growth     float64 // of det V
	end        int     // the step of the next replan; 0 while growth decides
	multiplier float64 // of the last optimistic plan
}

// doubled allows for rounding, so that an exact doubling is not missed.
const doubled = 2 * (1 - 16*dense.Eps)

func (e *episodes) due(step int) bool { return e.end == 0 && e.growth >= doubled || step == e.end }

// estimate returns its result in scratch memory, in the user's units and about the center.
func (c *Controller) estimate() estimate { return c.estimator.solve(&c.work) }

func (c *Controller) belief(e estimate) *Belief {
	w, order := &c.work, c.order()
	theta := c.companion(w, c.dynamics(w, e.theta))
	b := &Belief{
		A: theta.View(0, 0, order, order).Dense(), B: theta.View(0, order, order, c.d).Dense(),
		Q: c.stateCost(w).Dense(), R: identity(w, c.d).Dense(),
		V: c.information(w, e.root).Dense(), LogDetGrowth: max(0, c.estimator.logDet()-c.logDet0), Ridge: c.ridge,
		Theta0: c.companion(w, c.theta0).Dense(), Radius: c.radius, Steps: c.status.Steps, Samples: c.priorSamples + c.status.Steps,
		Delta: c.delta, Horizon: c.horizon, CostBound: c.costBound * float64(c.lags), Solver: c.solver, Rand: c.rand,
		multiplier: c.multiplier, version1: c.format == 1,
	}
	if c.lags > 1 {
		b.Outputs = c.n
	}
	return b
}

// replan starts an episode. If the strategy fails, the gain stays. One thread
// keeps the result the same whatever else the process is solving.
func (c *Controller) replan() (err error) {
	defer c.work.Release(c.work.Mark())
	c.growth, c.end = 1, 0
	c.status.Episodes++
	native.Serial(func() {
		e := c.estimate()
		c.law.settle(&c.work, e, c.center, c.estimator.means())
		belief := c.belief(e)
		// The rate takes a Riccati solve, and changes little once the plant is known.
		if c.drift > 0 && bits.OnesCount(uint(c.status.Episodes)) == 1 {
			c.drift = square(belief.offsetRate(&c.work))
		}
		var policy Policy
		if policy, err = c.strategy.Decide(belief); err == nil {
			err = c.enact(policy)
		}
		if c.format > 1 { // version 1 has no room for it
			c.multiplier = belief.multiplier
		}
	})
	return err
}

func (c *Controller) enact(p Policy) error {
	l := input.Loader{Work: &c.work}
	gain := l.Load("K", p.K, c.d, c.order(), 0)
	if l.Err != nil {
		return fmt.Errorf("the strategy's policy: %w", l.Err)
	}
	gain = c.userGain(&c.work, gain)
	if !gain.Finite() || !(p.Dither >= 0 && p.Dither <= maxSample) || p.Steps < 0 {
		return input.Errorf(input.ErrValue, "the strategy's policy", "has a gain, dither or length out of range")
	}
	c.law.gain.Copy(gain)
	if c.law.dither = p.Dither; p.Steps > 0 {
		c.end = c.status.Steps + min(p.Steps, math.MaxInt-c.status.Steps)
	}
	return nil
}
