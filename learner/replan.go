package learner

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/native"
)

// estimate is the estimator's present state in the user's units, about the
// center: δx⁺ = θ·δz + drift.
type estimate struct {
	theta, root dense.Mat // root is that of V about the mean
	drift, mean dense.Mat // columns; zero without an offset
}

// estimate returns its result in scratch memory.
func (c *Controller) estimate() estimate {
	w, k, n, p := &c.work, c.constant, c.n, c.n+c.d
	theta, root := c.estimator.solve(w)
	e := estimate{theta.View(0, k, n, p), root.View(k, k, p, p), w.Zeros(n, 1), w.Zeros(p, 1)}
	if k == 1 {
		// With the constant first, the rest of the factorization is already centred.
		e.drift.Copy(theta.View(0, 0, n, 1))
		e.mean.CopyT(c.estimator.factor.View(0, 1, 1, p))
	}
	return e
}

func (c *Controller) belief(e estimate) *Belief {
	w, n, d := &c.work, c.n, c.d
	theta, r := c.dynamics(w, e.theta), dense.New(d, d)
	r.Identity()
	return &Belief{
		A: theta.View(0, 0, n, n).Dense(), B: theta.View(0, n, n, d).Dense(), Q: c.q.Dense(), R: r.Matrix(),
		V: c.information(w, e.root).Dense(), LogDetGrowth: max(0, c.estimator.logDet()-c.logDet0), Ridge: c.ridge,
		Theta0: c.theta0.Dense(), Radius: c.radius, Steps: c.status.Steps, Samples: c.priorSamples + c.status.Steps,
		Delta: c.delta, Horizon: c.horizon, CostBound: c.costBound, Solver: c.solver, Rand: c.rand,
	}
}

// replan starts an episode. If the strategy fails, the gain stays. One thread
// keeps the result the same whatever else the process is solving.
func (c *Controller) replan() (err error) {
	defer c.work.Release(c.work.Mark())
	c.growth, c.episodeEnd = 1, 0
	c.status.Episodes++
	native.Serial(func() {
		e := c.estimate()
		c.settle(e)
		var policy Policy
		if policy, err = c.strategy.Decide(c.belief(e)); err == nil {
			err = c.follow(policy)
		}
	})
	return err
}

func (c *Controller) follow(p Policy) error {
	w := &c.work
	l := input.Loader{Work: w}
	gain := l.Load("K", p.K, c.d, c.n, 0)
	if l.Err != nil {
		return fmt.Errorf("the strategy's policy: %w", l.Err)
	}
	gain = w.Product(asIs, c.inputs(c.toUser), asIs, w.Product(asIs, gain, asIs, c.states(c.toNatural)))
	if !gain.Finite() || !(p.Dither >= 0 && p.Dither <= maxSample) || p.Steps < 0 {
		return input.Errorf(input.ErrValue, "the strategy's policy", "has a gain, dither or length out of range")
	}
	c.gain.Copy(gain)
	if c.dither = p.Dither; p.Steps > 0 {
		c.episodeEnd = c.status.Steps + min(p.Steps, math.MaxInt-c.status.Steps)
	}
	return nil
}

// settle chooses the equilibrium to hold. Among those of the estimate, it
// minimizes the distance from the set point plus the variance of the prediction
// there, which fades as data arrive: a poorly known input is not driven far.
// If the estimate has no such equilibrium, the last one stays.
func (c *Controller) settle(e estimate) {
	w, n, p := &c.work, c.n, c.n+c.d
	if c.constant == 0 && slices.Max(c.setPoint) == 0 && slices.Min(c.setPoint) == 0 {
		clear(c.rest)
		return
	}
	system, side := w.Zeros(p+n, p+n), w.Zeros(p+n, 1)
	hessian, balance, z := system.View(0, 0, p, p), system.View(p, 0, n, p), side.View(0, 0, p, 1)
	width, target := w.Clone(c.toUser), w.Mat(n, 1)
	w.Trsm(dense.Upper, trans, e.root, width)
	w.Gram(hessian, float64(n), width, 0)
	// Enough to keep rounding from choosing among inputs that do the same.
	c.inputs(hessian).Shift(1e-10)
	w.Mul(z, 1, asIs, hessian, asIs, w.Product(asIs, c.toNatural, asIs, e.mean), 0)
	for i, v := range c.setPoint {
		target.Set(i, 0, v-c.center[i])
	}
	w.Mul(z.View(0, 0, n, 1), 1, asIs, c.q, asIs, w.Product(asIs, c.states(c.toNatural), asIs, target), 1)
	c.states(hessian).Add(1, c.q)

	balance.Copy(c.dynamics(w, e.theta))
	balance.Shift(-1)
	system.View(0, p, p, n).CopyT(balance)
	w.Mul(side.View(p, 0, n, 1), -1, asIs, c.states(c.toNatural), asIs, e.drift, 0)
	lu, ok := w.Factor(system)
	if !ok {
		return
	}
	if w.Solve(lu, asIs, side); side.Finite() && z.MaxAbs() < maxSample/1e10 {
		for i := range c.rest {
			c.rest[i] = c.center[i] + dense.Dot(c.toUser.Row(i), z.Data)
		}
	}
}

// SetTarget moves the set point, with effect on the next input.
func (c *Controller) SetTarget(setPoint []float64) error {
	if !shift(c.sample[:c.n], setPoint, c.center, c.limit) {
		return c.refuse("SetPoint", setPoint, 0, c.n)
	}
	copy(c.setPoint, setPoint)
	defer c.work.Release(c.work.Mark())
	native.Serial(func() { c.settle(c.estimate()) })
	return nil
}

// Gain returns the K of the present episode's law, u = ū − K(x − x̄).
func (c *Controller) Gain() *mat.Dense { return c.gain.Dense() }

// Equilibrium returns the x̄ and ū of that law.
func (c *Controller) Equilibrium() (x, u []float64) {
	return slices.Clone(c.rest[:c.n]), slices.Clone(c.rest[c.n:])
}

// Model returns what is known now, from which another Controller could start.
func (c *Controller) Model() Prior {
	w, n, d := &c.work, c.n, c.d
	defer w.Release(w.Mark())
	e := c.estimate()
	v, noise := dense.New(n+d, n+d), dense.New(n, n)
	w.Gram(v, 1, e.root, 0)
	w.Gram(noise, 1, w.CloneT(c.states(c.toUser)), 0)
	model := Prior{
		A: e.theta.View(0, 0, n, n).Dense(), B: e.theta.View(0, n, n, d).Dense(),
		Noise: noise.Matrix(), V: v.Matrix(), Samples: c.priorSamples + c.status.Steps,
	}
	if c.constant == 1 {
		for i := range n {
			model.Offset = append(model.Offset, c.center[i]+e.drift.At(i, 0)-dense.Dot(c.center, e.theta.Row(i)))
		}
		for i, origin := range c.center {
			model.Center = append(model.Center, origin+e.mean.At(i, 0))
		}
	}
	return model
}
