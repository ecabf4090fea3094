package learner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

// New returns a Controller with its first gain. If the strategy finds none,
// that is an error, or with a SafeGain a PlanFailed event.
func New(cfg Config) (c *Controller, err error) {
	if err := cfg.checkScalars(); err != nil {
		return nil, err
	}
	c = &Controller{
		strategy: cfg.Strategy, onEvent: cfg.OnEvent, solver: solver.Options{Method: cfg.Method, Backend: cfg.Backend},
		delta: cmp.Or(cfg.Delta, 0.05), horizon: cmp.Or(cfg.Horizon, 1e6), priorSamples: cfg.Prior.Samples,
	}
	if c.strategy == nil {
		c.strategy = Practical{}
	}
	c.source.Seed(cfg.Seed, 0x6c61676c71)
	if c.work.Kernels, err = cfg.Backend.Kernels(); err != nil {
		return nil, err
	}
	if native.Serial(func() { err = c.configure(&cfg) }); err != nil {
		return nil, err
	}
	if err := c.replan(); err != nil && !c.safeGain.Present() {
		return nil, fmt.Errorf("no first gain, and no safe gain to start with: %w", err)
	} else if err != nil {
		c.planFailed(err)
	}
	return c, nil
}

func (c *Controller) configure(cfg *Config) error {
	w, prior := &c.work, &cfg.Prior
	n, d, err := input.Plant(prior.A, prior.B)
	if err == nil {
		err = checkOrder(n, d)
	}
	if err != nil {
		return err
	}
	defer w.Release(w.Mark())
	l := input.Loader{Work: w}
	a, b := l.Load("A", prior.A, n, n, 0), l.Load("B", prior.B, n, d, 0)
	q, r := l.Load("Q", cfg.Q, n, n, input.Symmetric), l.Load("R", cfg.R, d, d, input.Definite)
	noise := l.Load("Noise", prior.Noise, n, n, input.Optional|input.Symmetric)
	v := l.Load("V", prior.V, n+d, n+d, input.Optional|input.Symmetric)
	c.safeGain = l.Load("SafeGain", cfg.SafeGain, d, n, input.Optional).Clone()
	if l.Err != nil {
		return l.Err
	}
	if !noise.Present() {
		noise = w.Mat(n, n)
		noise.Identity()
	}
	if c.units, err = newUnits(w, q, r, noise); err != nil {
		return err
	}
	if v.Present() {
		c.fillGaps(w, v)
	} else {
		v = c.ridgeMatrix(w, 1)
	}
	if err := c.loadVectors(cfg); err != nil {
		return err
	}
	c.costBound = cfg.CostBound / c.cost
	c.gain, c.rest = dense.New(d, n), slices.Concat(c.setPoint, c.center[n:])
	if c.safeGain.Present() {
		c.gain.Copy(c.safeGain)
	}
	c.last = make([]float64, n+d)
	c.prepare()

	theta := w.Mat(n, c.constant+n+d)
	theta.View(0, c.constant, n, n).Copy(a)
	theta.View(0, c.constant+n, n, d).Copy(b)
	for i, offset := range prior.Offset {
		theta.Set(i, 0, offset+dense.Dot(theta.Row(i)[1:], c.center)-c.center[i])
	}
	return c.adopt(theta, v, prior.Radius)
}

func checkOrder(n, d int) error {
	switch {
	case n < 1 || d < 1:
		return input.Errorf(input.ErrShape, "the plant", "has %d states and %d inputs, but needs one of each", n, d)
	case n > MaxOrder || d > MaxOrder-n:
		return input.Errorf(input.ErrTooLarge, "the plant", "has %d states and %d inputs, and the limit is %d together", n, d, MaxOrder)
	}
	return nil
}

func (c *Controller) loadVectors(cfg *Config) error {
	var v vectors
	n, d, prior := c.n, c.d, &cfg.Prior
	v.load("Offset", prior.Offset, n, 0)
	c.center, c.setPoint = v.load("Center", prior.Center, n+d, 0), v.load("SetPoint", cfg.SetPoint, n, 0)
	c.minInput, c.maxInput = v.load("MinInput", cfg.MinInput, d, -math.MaxFloat64), v.load("MaxInput", cfg.MaxInput, d, math.MaxFloat64)
	c.bound = v.load("StateBound", cfg.StateBound, n, math.MaxFloat64)
	if v.err != nil {
		return v.err
	}
	for i, low := range c.minInput {
		if low > c.maxInput[i] {
			return input.Errorf(input.ErrValue, "MinInput", "has %v as entry %d, above the maximum of %v", low, i+1, c.maxInput[i])
		}
	}
	if least := slices.Min(c.bound); least <= 0 {
		return input.Errorf(input.ErrValue, "StateBound", "holds %v but must be positive", least)
	}
	switch {
	case prior.Offset == nil && prior.Center != nil:
		return input.Errorf(input.ErrValue, "Center", "needs an Offset, which may be zero")
	case prior.Offset == nil:
		return nil
	case prior.Center == nil:
		copy(c.center, c.setPoint)
	case cfg.SetPoint == nil:
		copy(c.setPoint, c.center)
	}
	c.constant = 1
	return nil
}

// adopt starts the estimator from the prior, and settles Θ₀.
func (c *Controller) adopt(theta, v dense.Mat, radius float64) error {
	w, p := &c.work, c.n+c.d
	if err := c.startEstimator(theta, v); err != nil {
		return err
	}
	c.theta0, c.radius = c.dynamics(w, theta.View(0, c.constant, c.n, p)).Clone(), radius
	if radius == 0 {
		root, _ := w.Root(v)
		c.radius = priorRadius(w, c.theta0, c.information(w, root), c.delta)
	}
	if !c.theta0.Finite() || !dense.Finite(c.radius, c.costBound) {
		return solver.ErrOverflow
	}
	regularizer, ok := c.strategy.(Regularizer)
	if !ok {
		return nil
	}
	lambda, err := regularizer.Ridge(c.belief(c.estimate()))
	if err != nil {
		return err
	}
	if !(lambda > 0 && dense.Finite(lambda)) {
		return input.Errorf(input.ErrValue, "the strategy's ridge", "is %v but must be positive and finite", lambda)
	}
	c.ridge = lambda
	return c.startEstimator(theta, c.ridgeMatrix(w, lambda))
}

func (c *Controller) startEstimator(theta, v dense.Mat) error {
	w, k := &c.work, c.constant
	root := w.Zeros(k+v.Rows, k+v.Rows)
	root.Set(0, 0, float64(max(1, c.priorSamples)))
	root.View(k, k, v.Rows, v.Rows).Copy(v)
	if !w.Cholesky(root) {
		return input.Errorf(input.ErrIndefinite, "V", "has a negative eigenvalue")
	}
	c.estimator.reset(w, theta, root)
	if c.logDet0 = c.estimator.logDet(); !c.estimator.factor.Finite() || !dense.Finite(c.logDet0) {
		return solver.ErrOverflow
	}
	return nil
}
