package learner

import (
	"fmt"
	"math"
	"strings"

	"github.com/laglq/laglq/internal/dense"
)

// Warnings says, in sentences for people, whether the present model cannot hold
// the set point, and why. It is empty if all is well.
func (c *Controller) Warnings() (warnings []string) {
	x, u := c.Equilibrium()
	var missed []string
	for i, v := range x {
		if c.misses(i) {
			missed = append(missed, fmt.Sprintf("state %d at %.4g, not %.4g", i+1, v, c.law.setPoint[i]))
		}
	}
	if missed != nil {
		warnings = append(warnings, fmt.Sprintf("the set point cannot be held: the model has %s, because %s", strings.Join(missed, " and "), c.obstacle()))
	}
	for i, v := range u {
		if limit := min(max(v, c.law.minInput[i]), c.law.maxInput[i]); limit != v {
			warnings = append(warnings, fmt.Sprintf("the set point cannot be held: input %d would have to be %.4g, which is beyond its limit of %.4g", i+1, v, limit))
		}
	}
	return warnings
}

// misses reports whether a state rests noticeably far from its set point: at a greater
// cost than the noise's, by more than the noise, and by a twentieth of the way there.
func (c *Controller) misses(state int) bool {
	w := &c.work
	defer w.Release(w.Mark())
	weights := w.Mat(c.n, c.n) // Q, up to a factor
	w.Congruence(weights, 1, c.newest(c.toNatural), c.q, 0)
	target, noise := c.law.setPoint[state], c.deviation(state)
	gap := math.Abs(c.law.rest[state] - target)
	return weights.At(state, state)*gap*gap > 1 && gap > max(3*noise, math.Abs(target-c.center[state])/20)
}

// obstacle says why the equilibrium is not the set point.
func (c *Controller) obstacle() string {
	w := &c.work
	defer w.Release(w.Mark())
	e := c.estimate()
	var idle []string
	for i := range c.d {
		if c.effect(e, c.n+i) < 2 {
			idle = append(idle, fmt.Sprint(i+1))
		}
	}
	switch {
	case idle != nil:
		return fmt.Sprintf("too little is known of the lasting effect of input %s. Log it at more levels; until then the controller has to find that out as it runs", strings.Join(idle, " and "))
	case c.d < c.n:
		return "there are fewer inputs than states, and no input holds them all there. That is the nearest rest in Q"
	}
	return "the inputs' effects are too alike or too poorly known to reach it at once. It comes closer as it learns, if the plant allows"
}

// effect returns the largest effect that a lasting change of a signal has on a prediction, in standard errors.
func (c *Controller) effect(e estimate, signal int) float64 {
	w := &c.work
	change := w.Clone(c.steady(w).View(0, signal, c.width(), 1))
	response := w.Product(asIs, c.newest(c.toNatural), asIs, w.Product(asIs, e.theta, asIs, change))
	w.Trsm(dense.Upper, trans, e.root, change)
	return response.MaxAbs() / change.Norm()
}
