package ident

import (
	"math"

	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

const (
	// guaranteeTolerance is the share by which the guaranteed cost may exceed the least one. A looser
	// one saves nothing: the solves are then too rough for the proof, which has to be tried again.
	guaranteeTolerance = 1e-6
	// hugeMultiplier makes the cost drop out of the robust Riccati equation. What is left
	// has a solution if any multiplier has, so one solve tells whether a radius is feasible.
	hugeMultiplier = 1e12
	// radiusRatio is the width of the last bracket on the largest feasible radius. The data
	// that a guarantee needs go as its inverse square, and so are known to about 10%.
	radiusRatio = 1.1
	// hopelessRadius is the share of the radius below which the model counts as not stabilizable.
	hopelessRadius = 1e-9
)

// Guarantee is plan.Robust, except that the Largest of a *plan.RadiusError is only an estimate.
// plan.Robust proves that radius to six digits, which takes many times as many Riccati solves.
func Guarantee(p plan.Problem, options solver.Options) (*plan.Plan, error) {
	var err error
	feasible := func(radius float64) bool {
		at := p
		at.Beta = radius
		var points []plan.Point
		points, err = plan.RobustDual(at, []float64{hugeMultiplier}, &plan.Options{Tolerance: 0.1, Method: solver.Fast, Backend: options.Backend})
		return err != nil || points[0].Admissible
	}
	if feasible(p.Beta) {
		return plan.Robust(p, &plan.Options{Tolerance: guaranteeTolerance, Method: options.Method, Backend: options.Backend})
	}
	low, high := p.Beta/2, p.Beta
	for factor := 0.25; !feasible(low); factor *= factor {
		low, high = low*factor, low
		if low < hopelessRadius*p.Beta {
			return nil, &plan.RadiusError{Beta: p.Beta}
		}
	}
	for high > radiusRatio*low && err == nil {
		if middle := math.Sqrt(low * high); feasible(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	if err != nil {
		return nil, err
	}
	return nil, &plan.RadiusError{Beta: p.Beta, Largest: math.Sqrt(low * high)}
}
