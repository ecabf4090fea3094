package solver

import (
	"errors"
	"fmt"
	"math/cmplx"

	"github.com/laglq/laglq/internal/input"
)

// Faults in the arguments, here and in the learner's packages. Each comes
// wrapped in an *InputError.
var (
	ErrShape      = input.ErrShape      // a matrix is missing or has the wrong size
	ErrNotFinite  = input.ErrNotFinite  // an entry is NaN or infinite
	ErrAsymmetric = input.ErrAsymmetric // a weight is asymmetric beyond rounding
	ErrIndefinite = input.ErrIndefinite // a weight or covariance of the learner is not positive definite
	ErrTooLarge   = input.ErrTooLarge   // a dimension exceeds MaxOrder
	ErrValue      = input.ErrValue      // an option or scalar is out of range
)

// InputError is an argument that cannot be used. Its fields are
//
//	Name     string // the matrix or option
//	Row, Col int    // the entry, counted from 0; −1 where the whole argument is at fault
//	Err      error  // ErrShape, ErrNotFinite, …
type InputError = input.Error

// Reasons why well-formed arguments have no answer.
var (
	// ErrSingularE means that E is singular to working precision.
	ErrSingularE = errors.New("the descriptor matrix E is singular")
	// ErrNotStabilizable means that no input reaches a mode on or outside the
	// unit circle. It comes in a *ModeError.
	ErrNotStabilizable = errors.New("the pair (A, B) is not stabilizable")
	// ErrUnitCircle means that the pencil has an eigenvalue on the unit circle,
	// or that rounding the data can put one there. It comes in a *ModeError.
	ErrUnitCircle = errors.New("no stabilizing solution: an eigenvalue lies on the unit circle")
	// ErrSingularGain means that R + BᵀXB is singular, so that K is not defined.
	ErrSingularGain = errors.New("no unique gain: R + BᵀXB is singular")
	// ErrNotUnique means that a Lyapunov equation is singular to working
	// precision. It comes in a *ModeError.
	ErrNotUnique = errors.New("no unique solution: two eigenvalues of A have the product 1")
	// ErrOverflow means that the answer, or a step towards it, is beyond float64.
	ErrOverflow = errors.New("overflow: the problem exceeds the range of float64")
	// ErrNoConvergence means that no route reached an answer that passes the
	// certificate, for none of the reasons above.
	ErrNoConvergence = errors.New("no convergence")
)

// ModeError is a failure that one eigenvalue accounts for.
type ModeError struct {
	Mode complex128
	Err  error // ErrNotStabilizable, ErrUnitCircle or ErrNotUnique
}

func (e *ModeError) Error() string {
	if imag(e.Mode) == 0 {
		return fmt.Sprintf("%v (the mode at %.8g)", e.Err, real(e.Mode))
	}
	return fmt.Sprintf("%v (the mode at %.8g%+.8gi, of modulus %.8g)", e.Err, real(e.Mode), imag(e.Mode), cmplx.Abs(e.Mode))
}

// Unwrap returns e.Err.
func (e *ModeError) Unwrap() error { return e.Err }

// Why one route failed. Made once, since falling back must not allocate.
var (
	errUnstable   = fmt.Errorf("%w: no computed gain is stabilizing; the problem is too ill-conditioned for float64", ErrNoConvergence)
	errResidual   = fmt.Errorf("%w: the residual stays large; the problem is too ill-conditioned for float64", ErrNoConvergence)
	errNewton     = fmt.Errorf("%w: Newton's method does not settle; the problem is too ill-conditioned for float64", ErrNoConvergence)
	errSplit      = fmt.Errorf("%w: the pencil's eigenvalues do not split evenly across the unit circle", ErrNoConvergence)
	errOutOfRange = fmt.Errorf("%w; a solution exists, and other units would hold it", ErrOverflow)
	errSchur      = fmt.Errorf("%w: the QR iteration failed", ErrNoConvergence)
	errDiverging  = fmt.Errorf("%w: doubling broke down", ErrNoConvergence)
)
