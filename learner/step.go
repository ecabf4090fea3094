package learner

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// Step is Observe and Act for a loop that reads one state after another. It
// learns from the transition since the last Step, and writes the input for x
// into u. The last input is taken to be the suggested one, unless applied is
// not nil. If an argument cannot be used, it returns an error and learns nothing.
//
// After such an error or a Restore, samples may have been lost. The next
// transition is then skipped, with a Gap event, if it misses the prediction by
// ten times the noise and ten times any miss before.
func (c *Controller) Step(u, x, applied []float64) error {
	from, previous := c.last[:c.n], c.last[c.n:]
	if applied == nil {
		applied = previous
	}
	var err error
	switch {
	case len(u) != c.d:
		err = input.Vector("u", u, c.d)
	case !shift(c.sample[:c.n], x, c.rest, c.limit):
		err = c.refuse("x", x, 0, c.n)
	default:
		err = c.loadSample(from, applied, x)
	}
	if err == nil && c.pending && c.plausible() {
		err = c.Observe(from, applied, x)
	}
	if err == nil {
		err = c.Act(u, x)
	}
	if c.doubtful = err != nil; err != nil {
		return err
	}
	c.pending = true
	copy(from, x)
	copy(previous, u)
	return nil
}

// Interrupt says that the next state given to Step does not follow the last.
func (c *Controller) Interrupt() { c.pending = false }

// plausible judges the loaded sample.
func (c *Controller) plausible() bool {
	variance := c.estimator.innovate(c.sample) * float64(c.n)
	miss, whiten := c.sample[len(c.sample)-c.n:], c.states(c.toNatural)
	var surprise float64
	for i := range miss {
		v := dense.Dot(miss, whiten.Row(i))
		surprise += v * v / variance
	}
	if c.doubtful && !(surprise <= 100*max(1, c.surprise)) {
		c.status.Gaps++
		c.emit(Gap, nil)
		return false
	}
	if surprise > c.surprise && dense.Finite(surprise) {
		c.surprise = surprise
	}
	return true
}
