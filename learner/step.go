package learner

import "github.com/laglq/laglq/internal/dense"

// stepper is Step's memory.
type stepper struct {
	last     []float64 // the state and the input it suggested
	pending  bool      // last is valid
	surprise float64   // the largest squared innovation so far, in variances
	doubtful bool      // time may have passed since last; not saved
}

// Step is Observe and Act for a loop that reads one state after another. It
// learns from the transition since the last Step, and writes the input for x
// into u. The last input is taken to be the suggested one, unless applied is
// not nil. If an argument cannot be used, it returns an error and learns nothing.
//
// After such an error or a Restore, samples may have been lost. The next
// transition is then skipped, with a Gap event, if it misses the prediction by
// ten times the noise and ten times any miss before.
func (c *Controller) Step(u, x, applied []float64) error {
	s := &c.stepper
	from, previous := s.last[:c.n], s.last[c.n:]
	if applied == nil {
		applied = previous
	}
	err := c.checkAction(u, x, c.law.rest)
	if err == nil {
		err = c.loadTransition(from, applied, x)
	}
	if err == nil {
		err = c.catchUp(from, applied, x)
	}
	if err == nil {
		err = c.Act(u, x)
	}
	if s.doubtful = err != nil; err != nil {
		return err
	}
	s.pending = true
	copy(from, x)
	copy(previous, u)
	return nil
}

// Interrupt says that the next state does not follow the last.
func (c *Controller) Interrupt() { c.stepper.pending, c.history.started = false, false }

// catchUp observes the loaded transition, unless there is none or it seems to span lost samples.
func (c *Controller) catchUp(from, applied, x []float64) error {
	s := &c.stepper
	copy(c.history.input(), applied)
	if !s.pending {
		return nil
	}
	surprise := c.surprise(x)
	if s.doubtful && !(surprise <= 100*max(1, s.surprise)) {
		c.Interrupt()
		c.report(Event{Kind: Gap})
		return nil
	}
	err := c.Observe(from, applied, x)
	if surprise > s.surprise && dense.Finite(surprise) && c.watch.monitor.held == 0 && !c.history.lone {
		s.surprise = surprise
	}
	return err
}

// surprise returns the mean squared innovation of the loaded transition to x, in
// variances, or zero where the past allows no prediction.
func (c *Controller) surprise(x []float64) (sum float64) {
	if c.remembers() {
		if !c.watch.calm(&c.history) {
			return 0
		}
		c.load(c.history.z, x)
	}
	variance := c.estimator.innovate(c.sample) * float64(c.n)
	miss, whiten := c.sample[len(c.sample)-c.n:], c.newest(c.toNatural)
	for i := range miss {
		v := dense.Dot(miss, whiten.Row(i))
		sum += v * v / variance
	}
	return sum
}
