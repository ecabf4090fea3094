// Package mpc is the predictive law: model predictive control that keeps a given gain K
// whenever no limit is in the way.
//
// Let ζₖ = (x̄ₖ, ūₖ, dₖ) be the equilibrium for the set point and the disturbance of sample k,
// and eₖ the distance of the model's state from it. The law applies
//
//	uₖ = ūₖ − Keₖ + cₖ,
//
// the closed-loop form of J. A. Rossiter, B. Kouvaritakis and M. J. Rice (Automatica 34, 1998).
// With F = A − BK, X the cost matrix of K and H = R + BᵀXB, the cost of all the future is
//
//	Σ (cₖ − c*ₖ)ᵀH(cₖ − c*ₖ) + a constant,
//
// where c* is the best response to the known changes of ζ (feedforward.go). The law minimizes that
// under the limits over a horizon (grid.go, rows.go), which is a least-distance problem for
// package qp. A set point that the limits do not allow is replaced first (target.go).
//
// A Law is immutable, and a pure function of its Spec. A State carries the warm start from one
// sample to the next, and a Workspace is scratch memory. All is in the user's units.
package mpc

import (
	"errors"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/qp"
)

// Spec is all that a Law is made from, for n outputs, m inputs and k disturbances.
type Spec struct {
	Layout arx.Layout
	Theta  dense.Mat // n×Width: predicts xₜ₊₁ from the window
	Gain   dense.Mat // m×Order: K
	Q, R   dense.Mat // positive definite weights of x and u
	// Doubt, if present, is added to diag(Q, 0) as the Hessian in (x̄, ū) of the cost that
	// chooses among equilibria. It keeps a poorly known input from being driven far.
	Doubt dense.Mat
	// Sensitivity is the (n+m)×(n+k) derivative of (x̄, ū) by the set point and the
	// disturbances. Without it, previews are ignored.
	Sensitivity dense.Mat
	Noise       []float64 // the standard deviation of each output's noise
	Limits
	Horizon int // in samples; zero to choose it from the model
}

// ErrUnstable says that the gain does not stabilize the model, so that it has no cost matrix.
var ErrUnstable = errors.New("the gain does not stabilize the model")

// Law is the predictive law for one model, gain and set of limits.
type Law struct {
	Tables
	grid    grid
	delays  []int     // of each output, from the quickest input
	loop    loop      // for the response to a preview
	preview dense.Mat // the gains of feedforward.go
	sense   dense.Mat // Spec.Sensitivity
	noise   []float64
}

// Tables is what a step without a preview reads, and so what an exported controller holds.
// The matrices act on the deviation
//
//	e = (window − its value at the equilibrium, μ),
//
// which has the bias in place of uₜ, and ends with the multipliers μ of the target's limits.
type Tables struct {
	Layout arx.Layout
	Limits Limits // with infinities for none
	// Bands lists the limited signals: the Levels first ones are outputs and inputs, and the
	// others rates. Band b has the Blocks rows from b·Blocks on in Program.
	Bands          []Band
	Levels, Blocks int
	// The share of the way from the target to a limit that each block may use.
	LevelRoom, RateRoom []float64

	Gain dense.Mat // u = ū − Gain·e while no limit is in the way
	Free dense.Mat // eᵀ·Free is each row's distance from the equilibrium then
	Peak dense.Mat // for each band and entry of e, the largest magnitude in Free

	Program *qp.Program // for the change v that keeps the limits; nil without bands
	Move    dense.Mat   // from the first entries of v to the change of uₜ

	Target *qp.Program // for the best equilibrium, with a row for each level; nil without levels
	Shift  dense.Mat   // from its solution to the change of (x̄, ū)
}

// New returns the law. It takes O(Order³) operations, on w's backend.
func New(w *dense.Work, s Spec) (*Law, error) {
	defer w.Release(w.Mark())
	n, m := s.Layout.Outputs, s.Layout.Inputs
	err := s.Check(n, m)
	if err == nil {
		err = CheckSize(&s.Layout, s.Limits, s.Horizon)
	}
	if err != nil {
		return nil, err
	}
	l := &Law{noise: filled(s.Noise, n, 0)}
	l.Layout, l.Limits = s.Layout, s.complete(n, m)
	l.Bands, l.Levels = l.Limits.bands()
	l.loop = newLoop(&s)
	cost, err := l.loop.cost(w, &s)
	if err != nil {
		return nil, err
	}
	l.delays = l.loop.delays()
	horizon := s.Horizon
	if horizon == 0 {
		horizon = l.chooseHorizon(cost)
	}
	l.grid = newGrid(horizon, blocks(horizon, m))
	l.Blocks = len(l.grid)
	err = l.addFeedforward(w, &s, cost)
	if err != nil {
		return nil, err
	}
	softness := l.addRows(w, cost)
	err = l.addTarget(w, &s, softness)
	if err != nil {
		return nil, err
	}
	return l, nil
}

// Horizon returns the number of samples over which the law keeps the limits.
func (l *Law) Horizon() int { return l.grid.samples() }

// State is the warm start: the limits that were active at the last sample.
type State struct{ moves, target *qp.ActiveSet }

// NewState returns a state in which no limit is active.
func (l *Law) NewState() *State {
	s := &State{new(qp.ActiveSet), new(qp.ActiveSet)}
	if l.Program != nil {
		s.moves = l.Program.NewActiveSet()
	}
	if l.Target != nil {
		s.target = l.Target.NewActiveSet()
	}
	return s
}

// Marshal returns the finite numbers from which LoadState restores s bit for bit.
func (s *State) Marshal() []float64 { return s.target.Append(s.moves.Append(nil)) }

// LoadState reads what Marshal wrote for a law with the same Spec.
func (l *Law) LoadState(data []float64) (*State, error) {
	var sets [2]*qp.ActiveSet
	for i, p := range []*qp.Program{l.Program, l.Target} {
		if p == nil {
			p = new(qp.Program)
		}
		var err error
		sets[i], data, err = p.Load(data)
		if err != nil {
			return nil, err
		}
	}
	if len(data) > 0 {
		return nil, qp.ErrDamaged
	}
	return &State{sets[0], sets[1]}, nil
}
