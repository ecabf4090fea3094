package learner

import (
	"math"

	"github.com/laglq/laglq/learner/internal/fault"
)

// Sample is all that is known at one instant. Only X is required.
type Sample struct {
	X []float64 // the measured states
	// Applied is the input that has acted since the last sample; nil for the one that was
	// suggested. With the first sample, a controller that has TrackOffset takes the plant to
	// rest under it, and so takes over without a bump.
	Applied []float64
	// Disturbances holds their present values. With nil, or where one is NaN, the last value holds.
	Disturbances []float64
	SetPoint     []float64 // nil to keep it

	// SetPointsAhead and DisturbancesAhead have a row for each of the next samples, and the last
	// row holds from then on. They count for this sample alone, and only with the predictive law.
	SetPointsAhead, DisturbancesAhead [][]float64

	// Manual says that something else drives the plant, with the input in Applied. The controller
	// follows and learns, and suggests that same input. It takes over without a bump at the first
	// sample that is not manual.
	Manual bool
}

// loop is what Step remembers.
type loop struct {
	last    []float64 // the state and the input that was suggested for it
	pending bool      // last is valid
	manual  bool      // it was a manual sample

	inputKnown bool // an input has been suggested or given, so a rate limit and a transfer have one to start from
	inputGiven bool // the caller said under which input the history starts
	doubtful   bool // time may have passed since last; not saved
}

// Step is Observe and Act for a loop that reads one state after another. It
// learns from the transition since the last Step, and writes the input for x
// into u. The last input is taken to be the suggested one, unless applied is
// not nil. If an argument cannot be used, it returns an error and learns nothing.
//
// After such an error or a Restore, samples may have been lost. The next
// transition is then skipped, with a Gap event, if it misses the prediction by
// ten times the noise and ten times any miss before. With RejectOutliers, that
// reading first counts as an outlier, and the input is held until a second confirms it.
func (c *Controller) Step(u, x, applied []float64) error {
	return c.StepWith(u, Sample{X: x, Applied: applied})
}

// StepWith is Step with disturbances, a new set point, what is known ahead, or manual operation.
// If any part of the sample cannot be used, no part of it has an effect.
func (c *Controller) StepWith(u []float64, s Sample) error {
	loop, n := &c.loop, c.frame.Outputs
	from, suggested := loop.last[:n], loop.last[n:]
	applied := s.Applied
	if applied == nil {
		applied = suggested
	}
	err := c.CheckSample(s)
	if len(u) != len(suggested) {
		err = c.checkAction(u, s.X)
	}
	if err != nil {
		loop.doubtful = true
		return err
	}

	c.collectPlan()
	if s.SetPoint != nil {
		c.setTarget(s.SetPoint)
	}
	// A first reading may yet be replaced by the second, which then starts under the same input.
	undecided := loop.pending && (c.monitor.History().First || c.monitor.State() == fault.Unconfirmed)
	loop.inputGiven = s.Applied != nil || loop.inputGiven && undecided
	loop.inputKnown = loop.inputKnown || s.Applied != nil
	copy(c.lastInput(), applied)
	first := !loop.pending || !c.follows(from, applied, s.X)
	if !first {
		c.observe(from, applied, s.X)
	}
	copy(from, s.X)
	if c.remembers {
		c.arriveAt(s.X)
		c.lookAhead(&s)
		first = c.monitor.History().First
	}
	if first && loop.inputGiven && c.models.Drift > 0 && (c.format >= 3 || s.Manual) {
		c.takeOver(s.X)
	}

	if s.Manual {
		copy(u, s.Applied)
		c.monitor.History().Acted = c.remembers
		c.runner.Transfer()
	} else {
		c.act(u, from)
	}
	copy(suggested, u)
	loop.pending, loop.manual, loop.inputKnown, loop.doubtful = true, s.Manual, true, false
	return nil
}

// Interrupt says that the next state does not follow the last.
func (c *Controller) Interrupt() { c.loop.pending, c.monitor.History().Started = false, false }

// follows reports whether x is the sample after the last, as far as can be told.
func (c *Controller) follows(from, applied, x []float64) bool {
	if c.remembers {
		return c.monitor.Follows(c.models, x, c.loop.doubtful)
	}
	sample := c.frame.LoadOneLag(from, applied, x)
	variance := c.models.Innovate(sample)
	return c.monitor.Plausible(c.frame.Target(sample), variance, c.loop.doubtful)
}

// lookAhead takes in the disturbances, and lays out the previews for the law.
func (c *Controller) lookAhead(s *Sample) {
	if len(s.Disturbances) > 0 {
		c.monitor.History().Measure(s.Disturbances)
		c.follow()
	}
	setPoints, disturbances := c.sample.SetPointsAhead[:0], c.sample.DisturbancesAhead[:0]
	for _, row := range s.SetPointsAhead {
		setPoints = append(setPoints, row...)
	}
	before := c.disturbances()
	for _, row := range s.DisturbancesAhead {
		for i, v := range row {
			if math.IsNaN(v) {
				v = before[i]
			}
			disturbances = append(disturbances, v)
		}
		before = disturbances[len(disturbances)-len(row):]
	}
	c.sample.SetPointsAhead, c.sample.DisturbancesAhead = setPoints, disturbances
}

// takeOver supposes that the plant rests at x under the last input, and starts from that input.
func (c *Controller) takeOver(x []float64) {
	window := c.loop.last
	if c.remembers {
		window = c.monitor.History().Window
	}
	c.models.RestAt(window, x)
	c.follow()
	c.runner.Transfer()
}
