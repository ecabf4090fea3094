package learner

import (
	"cmp"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/valid"
)

// checker refuses the states, inputs and disturbances that cannot be used.
type checker struct{ x, u, d valid.Signals }

func (k *checker) state(name string, x, origin []float64) error {
	if !k.x.AdmitAbout(x, origin) {
		return k.x.Refuse(name, x)
	}
	return nil
}

func (k *checker) transition(x, u, next []float64) error {
	switch {
	case !k.x.Admit(x):
		return k.x.Refuse("x", x)
	case !k.u.Admit(u):
		return k.u.Refuse("u", u)
	case !k.x.Admit(next):
		return k.x.Refuse("next", next)
	}
	return nil
}

// extras checks what a Sample holds beside the transition.
func (k *checker) extras(s *Sample) error {
	if s.Manual && s.Applied == nil {
		return input.Errorf(input.ErrValue, "a manual sample", "needs the input that is applied")
	}
	return cmp.Or(
		k.x.Optional("SetPoint", s.SetPoint), k.d.Optional("d", s.Disturbances),
		k.x.Rows("the set points ahead", s.SetPointsAhead), k.d.Rows("the disturbances ahead", s.DisturbancesAhead),
	)
}

// checkAction checks a state, and the room for its input.
func (c *Controller) checkAction(u, x []float64) error {
	if len(u) != c.frame.Inputs {
		return input.Vector("u", u, c.frame.Inputs)
	}
	rest, _ := c.runner.Rest()
	return c.checker.state("x", x, rest)
}
