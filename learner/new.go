package learner

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

// New returns a Controller with its first gain. If the strategy finds none,
// that is an error, or with a SafeGain a PlanFailed event.
func New(cfg Config) (*Controller, error) {
	c, err := assemble(&cfg)
	if err != nil {
		return nil, err
	}
	if err := c.replan(); err != nil && !c.law.safeGain.Present() {
		return nil, fmt.Errorf("no first gain, and no safe gain to start with: %w", err)
	} else if err != nil {
		c.report(Event{Kind: PlanFailed, Err: err})
	}
	if c.remembers() {
		// Until told otherwise, the plant has had the input that holds the set point.
		held := c.stepper.last[c.n:]
		copy(held, c.law.rest[c.order():])
		c.law.clip(held)
		copy(c.history.input(), held)
	}
	return c, nil
}

// assemble returns a Controller that has not planned yet.
func assemble(cfg *Config) (c *Controller, err error) {
	if err := cfg.checkScalars(); err != nil {
		return nil, err
	}
	c = &Controller{format: stateVersion, journal: journal{onEvent: cfg.OnEvent}, episodes: episodes{
		strategy: cfg.Strategy, solver: solver.Options{Method: cfg.Method, Backend: cfg.Backend},
		delta: cmp.Or(cfg.Delta, 0.05), horizon: cmp.Or(cfg.Horizon, 1e6), priorSamples: cfg.Prior.Samples,
	}}
	if c.strategy == nil {
		c.strategy = Practical{}
	}
	c.source.Seed(cfg.Seed, 0x6c61676c71)
	if c.work.Kernels, err = cfg.Backend.Kernels(); err != nil {
		return nil, err
	}
	native.Serial(func() { err = c.configure(cfg) })
	return c, err
}

func (c *Controller) configure(cfg *Config) error {
	defer c.work.Release(c.work.Mark())
	theta, v, err := c.loadMatrices(cfg)
	if err != nil {
		return err
	}
	mean, err := c.loadVectors(cfg)
	if err != nil {
		return err
	}
	if cfg.DetectChanges {
		c.stiffen(v)
	}
	c.costBound, c.history, c.stepper.last = cfg.CostBound/c.cost, newHistory(c.layout), make([]float64, c.n+c.d)
	c.prepare()
	if err := c.adopt(&cfg.Prior, theta, v, mean); err != nil {
		return err
	}
	return c.equip(cfg, v)
}

// stiffen adds to V what sensor noise of a small share of each state's steps would.
// A log without noise says nothing of the combinations of lags that only noise moves.
// The first noisy readings would then rewrite the model, and not even seem to miss.
func (l layout) stiffen(v dense.Mat) {
	const share = 0.03
	for i := 0; i < l.n && l.lags > 1; i++ {
		before := l.column(i, 1)
		steps := max(0, v.At(i, i)+v.At(before, before)-2*v.At(i, before))
		for lag := range l.lags {
			j := l.column(i, lag)
			v.Set(j, j, v.At(j, j)+share*share*steps)
		}
	}
}

// prepare makes what is derived rather than saved.
func (c *Controller) prepare() {
	c.rand = rand.New(&c.source)
	c.frame = newFrame(&c.units, c.estimator.constant, c.center)
	c.law.units, c.law.scratch = &c.units, make([]float64, c.width())
	c.history.layout = c.layout
	c.watch.prepare(c.n)
}

// layout checks the shapes of A and B.
func (p *Prior) layout() (l layout, err error) {
	if l.lags = max(1, p.Lags); l.lags == 1 {
		l.n, l.d, err = input.Plant(p.A, p.B)
	} else {
		l.n, l.d, err = input.Dims("B", p.B, input.MaxOrder)
	}
	if err != nil {
		return l, err
	}
	return l, l.check()
}

// loadMatrices settles the units and the gains, and returns the prior's [A B] and V in scratch memory.
func (c *Controller) loadMatrices(cfg *Config) (theta, v dense.Mat, err error) {
	w, prior := &c.work, &cfg.Prior
	shape, err := prior.layout()
	if err != nil {
		return theta, v, err
	}
	n, d, order := shape.n, shape.d, shape.order()
	l := input.Loader{Work: w}
	a, b := l.Load("A", prior.A, n, order, 0), l.Load("B", prior.B, n, d, 0)
	q, r := l.Load("Q", cfg.Q, n, n, input.Symmetric), l.Load("R", cfg.R, d, d, input.Definite)
	noise := l.Load("Noise", prior.Noise, n, n, input.Optional|input.Symmetric)
	v = l.Load("V", prior.V, order+d, order+d, input.Optional|input.Symmetric)
	c.law.safeGain = loadSafeGain(&l, shape, cfg.SafeGain)
	if l.Err != nil {
		return theta, v, l.Err
	}
	if !noise.Present() {
		noise = identity(w, n)
	}
	if c.units, err = newUnits(w, shape.lags, q, r, noise); err != nil {
		return theta, v, err
	}
	if v.Present() {
		c.fillGaps(w, v)
	} else {
		v = c.ridgeMatrix(w, 1)
	}
	if c.law.gain = dense.New(d, order); c.law.safeGain.Present() {
		c.law.gain.Copy(c.law.safeGain)
	}
	theta = w.Mat(n, order+d)
	theta.View(0, 0, n, order).Copy(a)
	theta.View(0, order, n, d).Copy(b)
	return theta, v, nil
}

// loadSafeGain returns a gain on the whole state, given one on that or on the newest x.
func loadSafeGain(l *input.Loader, shape layout, gain mat.Matrix) dense.Mat {
	if dense.Absent(gain) {
		return dense.Mat{}
	}
	_, cols := gain.Dims()
	if cols != shape.n {
		cols = shape.order()
	}
	full := dense.New(shape.d, shape.order())
	if given := l.Load("SafeGain", gain, shape.d, cols, 0); given.Present() {
		full.View(0, 0, shape.d, cols).Copy(given)
	}
	return full
}

// loadVectors settles the center, the set point and the limits, and returns the prior's mean of z.
func (c *Controller) loadVectors(cfg *Config) (mean []float64, err error) {
	var v vectors
	n, d, prior, l := c.n, c.d, &cfg.Prior, &c.law
	v.load("Offset", prior.Offset, n, 0)
	mean, l.setPoint = v.load("Center", prior.Center, c.width(), 0), v.load("SetPoint", cfg.SetPoint, n, 0)
	l.minInput, l.maxInput = v.load("MinInput", cfg.MinInput, d, -math.MaxFloat64), v.load("MaxInput", cfg.MaxInput, d, math.MaxFloat64)
	l.bound = v.load("StateBound", cfg.StateBound, n, math.MaxFloat64)
	if err := cmp.Or(v.err, l.checkLimits()); err != nil {
		return nil, err
	}
	if prior.Offset != nil || cfg.TrackOffset {
		c.estimator.constant = 1
	}
	switch {
	case prior.Offset == nil && prior.Center != nil:
		return nil, input.Errorf(input.ErrValue, "Center", "needs an Offset, which may be zero")
	case prior.Offset == nil:
	case prior.Center == nil:
		c.fill(mean, l.setPoint, make([]float64, d))
	case cfg.SetPoint == nil:
		copy(l.setPoint, mean)
	}
	c.center, l.rest = make([]float64, c.width()), make([]float64, c.width())
	c.fill(c.center, mean[:n], mean[c.order():])
	c.fill(l.rest, l.setPoint, mean[c.order():])
	l.base, l.response = slices.Concat(l.setPoint, mean[c.order():]), dense.New(n+d, c.width()+n)
	return mean, nil
}

func (l *law) checkLimits() error {
	for i, low := range l.minInput {
		if low > l.maxInput[i] {
			return input.Errorf(input.ErrValue, "MinInput", "has %v as entry %d, above the maximum of %v", low, i+1, l.maxInput[i])
		}
	}
	if least := slices.Min(l.bound); least <= 0 {
		return input.Errorf(input.ErrValue, "StateBound", "holds %v but must be positive", least)
	}
	return nil
}

// adopt starts the estimator from the prior, and settles Θ₀.
func (c *Controller) adopt(prior *Prior, theta, v dense.Mat, mean []float64) error {
	w := &c.work
	if err := c.startEstimator(theta, v, prior.Offset, mean); err != nil {
		return err
	}
	c.theta0, c.radius = c.dynamics(w, theta).Clone(), prior.Radius
	if c.radius == 0 {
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
	return c.startEstimator(theta, c.ridgeMatrix(w, lambda), prior.Offset, mean)
}

func (c *Controller) startEstimator(theta, v dense.Mat, offset, mean []float64) error {
	w, k, p := &c.work, c.estimator.constant, c.width()
	root, full := w.Zeros(k+p, k+p), w.Zeros(c.n, k+p)
	root.Set(0, 0, float64(max(1, c.priorSamples)))
	root.View(k, k, p, p).Copy(v)
	if !w.Cholesky(root) {
		return input.Errorf(input.ErrIndefinite, "V", "has a negative eigenvalue")
	}
	full.View(0, k, c.n, p).Copy(theta)
	if offset != nil {
		for i := range c.n {
			full.Set(i, 0, offset[i]+dense.Dot(theta.Row(i), c.center)-c.center[i])
		}
		for j, origin := range c.center {
			root.Set(0, 1+j, root.At(0, 0)*(mean[j]-origin))
		}
	}
	c.estimator.reset(w, full, root)
	if c.logDet0 = c.estimator.logDet(); !c.estimator.factor.Finite() || !dense.Finite(c.logDet0) {
		return solver.ErrOverflow
	}
	return nil
}

// equip adds the remedies that cfg asks for, given the prior's V.
func (c *Controller) equip(cfg *Config, v dense.Mat) error {
	var given vectors
	resolution := given.load("Resolution", cfg.Prior.Resolution, c.n, 0)
	if given.err != nil {
		return given.err
	} else if least := slices.Min(resolution); least < 0 {
		return input.Errorf(input.ErrValue, "Resolution", "holds %v but must not be negative", least)
	}
	if cfg.TrackOffset {
		c.drift = fastestRate * fastestRate
	}
	if cfg.DetectChanges {
		c.trial = trial{shape: c.estimator.clone(), samples: c.priorSamples, rival: c.estimator.clone()}
	}
	c.watch.monitor = monitor{gates: cfg.RejectOutliers, detects: cfg.DetectChanges, span: noiseSpan}
	for i := range c.n {
		noise := c.deviation(i)
		c.watch.monitor.channels = append(c.watch.monitor.channels, channel{noise: noise, excess: 1})
		c.watch.leeway = append(c.watch.leeway, math.Sqrt(v.At(i, i)/float64(max(1, c.priorSamples))))
		if cfg.DetectStuck {
			c.watch.sensors = append(c.watch.sensors, newSensor(c.layout, c.estimator.constant, resolution[i], noise))
		}
	}
	return nil
}
