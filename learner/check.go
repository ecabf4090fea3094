package learner

import (
	"math"
	"strconv"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/natural"
)

// checker refuses vectors of the wrong length, and values that are not finite or would overflow.
type checker struct{ x, u, d signals }

// signals holds the center of each signal of one kind, and how far from it a value may be.
type signals struct{ center, reach []float64 }

func newChecker(units *natural.Units, f *arx.Frame) checker {
	reach := make([]float64, f.Signals())
	for i := range reach {
		reach[i] = units.Largest(i)
	}
	n, d := f.Outputs, f.Inputs
	return checker{signals{f.Center[:n], reach[:n]}, signals{f.Input(f.Center), reach[n : n+d]}, signals{f.Disturbance(f.Center), reach[n+d:]}}
}

// admit reports whether x is within reach of origin.
func (s *signals) admit(x, origin []float64) bool {
	if len(x) != len(s.reach) {
		return false
	}
	for i, v := range x {
		if !(math.Abs(v-origin[i]) <= s.reach[i]) {
			return false
		}
	}
	return true
}

// refuse says why x was not admitted.
func (s *signals) refuse(name string, x []float64) error {
	if err := input.Vector(name, x, len(s.reach)); err != nil {
		return err
	}
	worst := 0
	for i, v := range x {
		if math.Abs(v)/s.reach[i] > math.Abs(x[worst])/s.reach[worst] {
			worst = i
		}
	}
	return input.Errorf(input.ErrValue, name, "has %v as entry %d, which is over %g times the noise", x[worst], worst+1, natural.MaxSample)
}

func (k *checker) state(name string, x, origin []float64) error {
	if !k.x.admit(x, origin) {
		return k.x.refuse(name, x)
	}
	return nil
}

func (k *checker) transition(x, u, next []float64) error {
	switch {
	case !k.x.admit(x, k.x.center):
		return k.x.refuse("x", x)
	case !k.u.admit(u, k.u.center):
		return k.u.refuse("u", u)
	case !k.x.admit(next, k.x.center):
		return k.x.refuse("next", next)
	}
	return nil
}

// disturbances admits NaN, which marks a missing value.
func (k *checker) disturbances(d []float64) bool {
	if len(d) != len(k.d.reach) {
		return false
	}
	for i, v := range d {
		if math.Abs(v-k.d.center[i]) > k.d.reach[i] {
			return false
		}
	}
	return true
}

func (k *checker) refuseDisturbances(name string, d []float64) error {
	if len(k.d.reach) == 0 {
		return input.Errorf(input.ErrShape, name, "is given, but the model has no measured disturbances")
	}
	present := make([]float64, len(d))
	for i, v := range d {
		if !math.IsNaN(v) {
			present[i] = v
		}
	}
	return k.d.refuse(name, present)
}

// extras checks what a Sample holds beside the transition.
func (k *checker) extras(s *Sample) error {
	switch {
	case s.Manual && s.Applied == nil:
		return input.Errorf(input.ErrValue, "a manual sample", "needs the input that is applied")
	case s.SetPoint != nil && !k.x.admit(s.SetPoint, k.x.center):
		return k.x.refuse("SetPoint", s.SetPoint)
	case s.Disturbances != nil && !k.disturbances(s.Disturbances):
		return k.refuseDisturbances("d", s.Disturbances)
	}
	for i, row := range s.SetPointsAhead {
		if !k.x.admit(row, k.x.center) {
			return k.x.refuse("row "+strconv.Itoa(i+1)+" of the set points ahead", row)
		}
	}
	for i, row := range s.DisturbancesAhead {
		if !k.disturbances(row) {
			return k.refuseDisturbances("row "+strconv.Itoa(i+1)+" of the disturbances ahead", row)
		}
	}
	return nil
}

// checkAction checks a state, and the room for its input.
func (c *Controller) checkAction(u, x []float64) error {
	if len(u) != c.frame.Inputs {
		return input.Vector("u", u, c.frame.Inputs)
	}
	rest, _ := c.runner.Rest()
	return c.checker.state("x", x, rest)
}
