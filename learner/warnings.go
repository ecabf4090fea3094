package learner

import (
	"fmt"
	"math"
	"strings"
)

// Warnings says, in sentences for people, whether the present model cannot hold
// the set point, and why. It is empty if all is well.
func (c *Controller) Warnings() (warnings []string) {
	x, u := c.runner.Rest()
	setPoint, s := c.runner.SetPoint(), c.planner.settings
	var missed []string
	for i, v := range x {
		if c.misses(i, v) {
			missed = append(missed, fmt.Sprintf("state %d at %.4g, not %.4g", i+1, v, setPoint[i]))
		}
	}
	if missed != nil {
		warnings = append(warnings, fmt.Sprintf("the set point cannot be held: the model has %s, because %s", strings.Join(missed, " and "), c.obstacle()))
	}
	reached, _ := c.runner.Reachable()
	fallsShort := !s.Predictive
	for i, v := range reached {
		// Spare inputs may make up for one at its limit.
		fallsShort = fallsShort || v != x[i] && c.misses(i, v)
	}
	if fallsShort {
		warnings = append(warnings, beyondLimits("input", u, s.MinInput, s.MaxInput)...)
		warnings = append(warnings, beyondLimits("state", x, s.MinState, s.MaxState)...)
	}
	return warnings
}

func beyondLimits(kind string, values, low, high []float64) (warnings []string) {
	for i, v := range values {
		if limit := min(max(v, low[i]), high[i]); limit != v {
			warnings = append(warnings, fmt.Sprintf("the set point cannot be held: %s %d would have to be %.4g, which is beyond its limit of %.4g", kind, i+1, v, limit))
		}
	}
	return warnings
}

// misses reports whether a state that rests at a value is noticeably far from its set point:
// at a greater cost than the noise's, by well over the noise, and by a share of the way there.
func (c *Controller) misses(state int, value float64) bool {
	const deviations, shareOfTheWay = 3, 0.05
	w, units := &c.work, c.planner.units
	defer w.Release(w.Mark())
	q, _ := units.Weights(w)
	target := c.runner.SetPoint()[state]
	gap := math.Abs(value - target)
	return q.At(state, state)*gap*gap > units.Cost && gap > max(deviations*units.Deviation(state), shareOfTheWay*math.Abs(target-c.frame.Center[state]))
}

// obstacle says why the equilibrium is not the set point.
func (c *Controller) obstacle() string {
	const leastSignificance = 2 // standard errors
	var idle []string
	for i := range c.frame.Inputs {
		if c.models.Significance(c.models.InCharge(), i) < leastSignificance {
			idle = append(idle, fmt.Sprint(i+1))
		}
	}
	switch {
	case idle != nil:
		return fmt.Sprintf("too little is known of the lasting effect of input %s. Log it at more levels; until then the controller has to find that out as it runs", strings.Join(idle, " and "))
	case c.frame.Inputs < c.frame.Outputs:
		return "there are fewer inputs than states, and no input holds them all there. That is the nearest rest in Q"
	}
	return "the inputs' effects are too alike or too poorly known to reach it at once. It comes closer as it learns, if the plant allows"
}
