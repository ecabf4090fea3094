package radi

import (
	"fmt"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// reworded is one of package solver's errors, in words that fit here.
type reworded struct {
	reason error
	text   string
}

func (e *reworded) Error() string { return e.text }
func (e *reworded) Unwrap() error { return e.reason }

// Package lowrank exports and documents these.
var (
	ErrNotLowRank error = &reworded{solver.ErrNoConvergence, "no solution of low rank"}
	ErrUnstable   error = &reworded{solver.ErrNoConvergence, "no Gramian: the plant is not stable"}
)

var (
	errImaginaryAxis error = &reworded{solver.ErrUnitCircle, "no stabilizing solution: an eigenvalue lies on the imaginary axis"}

	errUnproven = fmt.Errorf("%w: stability could not be shown, as happens with many lightly damped modes", solver.ErrNoConvergence)
	errSingular = fmt.Errorf("%w: the shifted plant is singular to working precision", solver.ErrNoConvergence)
	errTooSlow  = fmt.Errorf("%w: a mode is too slow beside the others to bound the error in float64", solver.ErrNoConvergence)
)

func notLowRank(steps int, residual float64) error {
	return fmt.Errorf("%w: after %d steps the relative residual is still %.1e, as happens with many lightly damped or unstable modes; a dense solve has no such limit",
		ErrNotLowRank, steps, residual)
}

// inaccurateError is a factor that more steps do not improve.
type inaccurateError struct{ residual, estimate, tolerance float64 }

func (e *inaccurateError) Unwrap() error { return solver.ErrNoConvergence }
func (e *inaccurateError) Error() string {
	return fmt.Sprintf("%v: the factor has a relative residual of %.1e and an estimated error of %.1e, but the tolerance is %.1e",
		solver.ErrNoConvergence, e.residual, e.estimate, e.tolerance)
}

// modeError is the failure that a mode of the closed loop, on or beyond the boundary, accounts for.
func (p *plant) modeError(m *mode) error {
	reason := solver.ErrUnitCircle
	switch {
	case p.inputs == 0:
		reason = ErrUnstable
	case !m.reachable:
		reason = solver.ErrNotStabilizable
	case !p.discrete:
		reason = errImaginaryAxis
	}
	return &solver.ModeError{Mode: m.pole, Err: reason}
}

// breakdown is the error for a small system, made from m, that could not be solved.
func (p *plant) breakdown(m dense.Mat) error {
	if m.Finite() {
		return errSingular
	}
	return solver.ErrOverflow
}
