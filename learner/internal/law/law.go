// Package law turns the believed past into an input.
//
// A Law is what one plan returns, and is immutable. With the state s of the ARX model, it is
//
//	u = ū − K(s − s̄) + dither
//
// about an equilibrium (s̄, ū). The linear law clips that to the limits. The predictive law,
// from package mpc, foresees them. A Runner applies one Law after another, and holds all that changes.
package law

import (
	"errors"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/mpc"
	"github.com/laglq/laglq/learner/internal/natural"
)

// Settings is what the user asks of every law. It is immutable. A limit of ±math.MaxFloat64 is none.
type Settings struct {
	Q, R dense.Mat // as the user gave them
	mpc.Limits
	Bound      []float64 // on each output's distance from the set point
	SafeGain   dense.Mat // may be absent
	Predictive bool
	Lookahead  int // zero to choose the horizon from the model
}

// Check reports settings that contradict each other, or that are too large for the model.
func (s *Settings) Check(units *natural.Units) error {
	for i, low := range s.MinInput {
		if low > s.MaxInput[i] {
			return input.Errorf(input.ErrValue, "MinInput", "has %v as entry %d, above the maximum of %v", low, i+1, s.MaxInput[i])
		}
	}
	if err := s.Limits.Check(units.Outputs, units.Inputs); err != nil {
		return err
	}
	if least := slices.Min(s.Bound); least <= 0 {
		return input.Errorf(input.ErrValue, "StateBound", "holds %v but must be positive", least)
	}
	if s.Predictive {
		return mpc.CheckSize(units.Layout, s.Limits, s.Lookahead)
	}
	if s.LimitsStates() {
		return input.Errorf(input.ErrValue, "a limit of the states", "needs the predictive law, with a horizon above 0")
	}
	return nil
}

// IsLimit reports whether an entry of the Settings limits anything.
func IsLimit(v float64) bool { return -math.MaxFloat64 < v && v < math.MaxFloat64 }

// LimitsStates reports whether any state has a limit.
func (s *Settings) LimitsStates() bool {
	return slices.ContainsFunc(s.MinState, IsLimit) || slices.ContainsFunc(s.MaxState, IsLimit)
}

// Foresees reports whether the laws look ahead: for limits, or for the disturbances that are on their way.
func (s *Settings) Foresees(units *natural.Units) bool { return s.Predictive || units.Disturbances > 0 }

// Law is the control law of one episode.
type Law struct {
	Equilibrium
	Gain   dense.Mat // K, in the user's units
	Dither float64   // its standard deviation, in natural units

	predictive *mpc.Law // nil for the linear law
}

// New returns a law, and keeps its arguments. Nothing can be foreseen under a gain that
// does not stabilize the model, as an exploring one may not, so that law is the linear one.
func New(w *dense.Work, units *natural.Units, s *Settings, e Equilibrium, gain dense.Mat, dither float64) (*Law, error) {
	l := &Law{Equilibrium: e, Gain: gain, Dither: dither}
	if !s.Foresees(units) || !e.Complete() {
		return l, nil
	}
	defer w.Release(w.Mark())
	q, r := units.Weights(w)
	spec := mpc.Spec{
		Layout: *units.Layout, Theta: units.Spread(w, e.Theta).Clone(), Gain: gain, Q: q.Clone(), R: r.Clone(), Doubt: e.Doubt, Sensitivity: e.Sensitivity,
	}
	for i := range units.Outputs {
		spec.Noise = append(spec.Noise, units.Deviation(i))
	}
	if s.Predictive {
		spec.Limits, spec.Horizon = s.Limits, s.Lookahead
	}
	var err error
	l.predictive, err = mpc.New(w, spec)
	if err != nil && !errors.Is(err, mpc.ErrUnstable) {
		return nil, err
	}
	return l, nil
}

// Predictive returns the law's predictive part, or nil if it is linear.
func (l *Law) Predictive() *mpc.Law { return l.predictive }

// Loaded is a Law with the memory to run it, so that a Runner can take it over without allocating.
type Loaded struct {
	*Law
	warmStart *mpc.State
	workspace *mpc.Workspace
}

// Load returns the law with fresh memory.
func (l *Law) Load() Loaded {
	if l.predictive == nil {
		return Loaded{Law: l}
	}
	return Loaded{l, l.predictive.NewState(), l.predictive.NewWorkspace()}
}
