package learner

import (
	"math"
	"math/rand/v2"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// Controller is an online controller for one goroutine. Between replans, Act,
// Observe and Step take O((n+d)²) operations and allocate nothing.
type Controller struct {
	units
	strategy         Strategy
	solver           solver.Options
	delta, costBound float64
	horizon          int

	// The prior.
	constant               int       // 1 if the regressor starts with a 1, for the offset
	center                 []float64 // subtracted from every sample
	theta0                 dense.Mat // in natural units
	radius, ridge, logDet0 float64
	priorSamples           int

	setPoint, minInput, maxInput, bound []float64
	safeGain                            dense.Mat

	// The episode in progress: u = rest[n:] − gain·(x − rest[:n]) + dither.
	gain       dense.Mat
	rest       []float64
	dither     float64
	growth     float64 // of det V
	episodeEnd int     // the step of the next replan; 0 while growth decides

	estimator estimator
	source    rand.PCG
	status    Status

	// Step's memory.
	last     []float64 // the state and the input it suggested
	pending  bool      // last is valid
	surprise float64   // the largest squared innovation so far, in variances
	doubtful bool      // time may have passed since last; not saved

	onEvent       func(Event)
	work          dense.Work
	rand          *rand.Rand
	sample, limit []float64
}

// maxSample, in natural units, keeps the estimator far from overflow.
const maxSample = 1e50

// prepare makes what is derived rather than saved.
func (c *Controller) prepare() {
	c.rand = rand.New(&c.source)
	c.sample, c.limit = make([]float64, c.constant+2*c.n+c.d), make([]float64, c.n+c.d)
	for i := range c.limit {
		c.limit[i] = min(maxSample*math.Abs(c.toUser.At(i, i)), math.MaxFloat64)
	}
}

// Act writes the input for the state x into u. If x cannot be used, it returns
// an error and changes nothing.
func (c *Controller) Act(u, x []float64) error {
	deviation := c.sample[:c.n]
	if len(u) != c.d {
		return input.Vector("u", u, c.d)
	}
	if !shift(deviation, x, c.rest, c.limit) {
		return c.refuse("x", x, 0, c.n)
	}
	outside := c.status.Outside
	for i, v := range x {
		outside = outside || math.Abs(v-c.setPoint[i]) > c.bound[i]
	}
	gain := c.gain.Data
	if outside && c.watchBound(x) && c.safeGain.Present() {
		gain = c.safeGain.Data
	} else if c.dither != 0 {
		c.actWithDither(u, deviation)
		return nil
	}
	within := true
	for i := range u {
		v := c.rest[len(deviation)+i] - dense.Dot(deviation, gain[i*len(deviation):])
		u[i], within = v, within && c.minInput[i] <= v && v <= c.maxInput[i]
	}
	if !within {
		c.clip(u)
	}
	return nil
}

func (c *Controller) actWithDither(u, deviation []float64) {
	draw, spread := c.sample[c.n:][:c.d], c.inputs(c.toUser)
	for i := range draw {
		draw[i] = c.dither * c.rand.NormFloat64()
	}
	for i := range u {
		u[i] = c.rest[c.n+i] - dense.Dot(deviation, c.gain.Row(i)) + dense.Dot(draw, spread.Row(i))
	}
	c.clip(u)
}

// watchBound is called with a state that is outside its bound or follows one
// that was, and reports whether it still counts as outside.
func (c *Controller) watchBound(x []float64) bool {
	if !c.status.Outside {
		c.status.Outside = true
		c.status.Excursions++
		c.emit(BoundExceeded, nil)
		return true
	}
	for i, v := range x {
		if math.Abs(v-c.setPoint[i]) > c.bound[i]/2 {
			return true
		}
	}
	c.status.Outside = false
	c.emit(Recovered, nil)
	return false
}

func (c *Controller) clip(u []float64) {
	clipped := false
	for i, v := range u {
		if math.IsNaN(v) {
			u[i] = c.rest[c.n+i]
		}
		u[i] = min(max(u[i], c.minInput[i]), c.maxInput[i])
		clipped = clipped || u[i] != v
	}
	if clipped {
		c.status.Clipped++
		c.emit(InputClipped, nil)
	}
}

// doubled allows for rounding, so that an exact doubling is not missed.
const doubled = 2 * (1 - 16*dense.Eps)

// Observe learns that the input u, as it was applied, took the plant from x to
// next. When that ends an episode, it replans before it returns. A sample that
// cannot be used is an error, and changes nothing.
func (c *Controller) Observe(x, u, next []float64) error {
	if err := c.loadSample(x, u, next); err != nil {
		return err
	}
	c.growth *= c.estimator.add(c.sample)
	c.status.Steps++
	if c.episodeEnd == 0 && c.growth >= doubled || c.status.Steps == c.episodeEnd {
		if err := c.replan(); err != nil {
			c.planFailed(err)
		}
	}
	return nil
}

func (c *Controller) loadSample(x, u, next []float64) error {
	n, p := c.n, c.n+c.d
	c.sample[0] = 1
	sample := c.sample[c.constant:]
	switch {
	case !shift(sample[:n], x, c.center, c.limit):
		return c.refuse("x", x, 0, n)
	case !shift(sample[n:p], u, c.center[n:], c.limit[n:]):
		return c.refuse("u", u, n, c.d)
	case !shift(sample[p:], next, c.center, c.limit):
		return c.refuse("next", next, 0, n)
	}
	return nil
}

// shift sets dst = x − origin, and reports whether x has the right length and is within the limits.
func shift(dst, x, origin, limit []float64) bool {
	if len(x) != len(dst) {
		return false
	}
	for i, v := range x {
		v -= origin[i]
		if dst[i] = v; !(v <= limit[i] && -v <= limit[i]) {
			return false
		}
	}
	return true
}

// refuse says why shift did not take x, which stands at an offset in z.
func (c *Controller) refuse(name string, x []float64, offset, length int) error {
	if err := input.Vector(name, x, length); err != nil {
		return err
	}
	worst := 0
	for i, v := range x {
		if math.Abs(v)/c.limit[offset+i] > math.Abs(x[worst])/c.limit[offset+worst] {
			worst = i
		}
	}
	return input.Errorf(input.ErrValue, name, "has %v as entry %d, which is over %g times the noise", x[worst], worst+1, maxSample)
}
