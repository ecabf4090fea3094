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
	ErrIndefinite = input.ErrIndefinite // a covariance, or a weight of the learner, is not as definite as it must be
	ErrTooLarge   = input.ErrTooLarge   // a dimension exceeds MaxOrder
	ErrValue      = input.ErrValue      // an option or scalar is out of range
)

// InputError is an argument that cannot be used. Its fields are
//
//	Name     string // the matrix or option
//	Row, Col int    // the entry, counted from 0; −1 where the whole argument is at fault
//	Err      error  // ErrShape, ErrNotFinite, …
type InputError = input.Error

// Reasons why well-formed arguments have no answer. Each of the first five holds
// to working precision: of the data as given, or of data that differ from them
// by rounding in each entry. In continuous time, read the imaginary axis for the
// unit circle.
var (
	// ErrSingularE means that E is singular.
	ErrSingularE = errors.New("the descriptor matrix E is singular")
	// ErrNotStabilizable means that no input reaches an eigenvalue of the plant
	// on or outside the unit circle. It comes in a *ModeError.
	ErrNotStabilizable = errors.New("the pair (A, B) is not stabilizable")
	// ErrUnitCircle means that the pencil has an eigenvalue on the unit circle.
	// It comes in a *ModeError.
	ErrUnitCircle = errors.New("no stabilizing solution: an eigenvalue lies on the unit circle")
	// ErrSingularGain means that R + BᵀXB, or in continuous time R, is singular,
	// so that K is not defined.
	ErrSingularGain = errors.New("no unique gain: R + BᵀXB is singular")
	// ErrNotUnique means that a Lyapunov equation is singular. It comes in a *ModeError.
	ErrNotUnique = errors.New("no unique solution: two eigenvalues of A have the product 1")
	// ErrOverflow means that the answer, or a step towards it, is beyond float64.
	ErrOverflow = errors.New("overflow: the problem exceeds the range of float64")
	// ErrNoConvergence means that the problem is too ill-conditioned: no route
	// gave an answer that could be certified, or a proof that there is none. It
	// may come in an *UncertifiedError.
	ErrNoConvergence = errors.New("no convergence")
)

// ModeError is a failure that one eigenvalue accounts for.
type ModeError struct {
	Mode complex128
	Err  error // for errors.Is: ErrNotStabilizable, ErrUnitCircle or ErrNotUnique

	states string // for a mode that costs nothing, those that it moves, such as "states 1 and 3"
	filter bool
}

func (e *ModeError) Error() string {
	const marginal = "or ask for the marginal solution, which leaves that pole where it is"
	switch {
	case e.states == "":
		return e.describe()
	case e.filter:
		return fmt.Sprintf("%s; the noise W does not drive this mode of %s: add some, %s", e.describe(), e.states, marginal)
	}
	return fmt.Sprintf("%s; this motion of %s costs nothing: give it a weight in Q, %s", e.describe(), e.states, marginal)
}

func (e *ModeError) describe() string {
	if imag(e.Mode) == 0 {
		return fmt.Sprintf("%v (the mode at %.8g)", e.Err, real(e.Mode))
	}
	if e.Err == errImaginaryAxis || e.Err == errOppositeModes {
		return fmt.Sprintf("%v (the mode at %.8g%+.8gi)", e.Err, real(e.Mode), imag(e.Mode))
	}
	return fmt.Sprintf("%v (the mode at %.8g%+.8gi, of modulus %.8g)", e.Err, real(e.Mode), imag(e.Mode), cmplx.Abs(e.Mode))
}

// Unwrap returns e.Err.
func (e *ModeError) Unwrap() error { return e.Err }

// UncertifiedError is ErrNoConvergence with the best answer that was found.
type UncertifiedError struct {
	// Candidate has a gain whose computed closed loop is stable. Its ErrorBound
	// is only an estimate of its relative error.
	Candidate *Solution
}

func (e *UncertifiedError) Error() string {
	return fmt.Sprintf("%v; the best candidate has an estimated relative error of %.1e", errIllConditioned, e.Candidate.ErrorBound)
}

// Unwrap returns ErrNoConvergence.
func (e *UncertifiedError) Unwrap() error { return ErrNoConvergence }

// reworded is one of the reasons above in the words of continuous time.
type reworded struct {
	reason error
	text   string
}

func (e *reworded) Error() string { return e.text }
func (e *reworded) Unwrap() error { return e.reason }

var (
	errImaginaryAxis error = &reworded{ErrUnitCircle, "no stabilizing solution: an eigenvalue lies on the imaginary axis"}
	errSingularR     error = &reworded{ErrSingularGain, "no unique gain: R is singular, which continuous time does not allow"}
	errOppositeModes error = &reworded{ErrNotUnique, "no unique solution: two eigenvalues of A have the sum 0"}

	errIllConditioned = fmt.Errorf("%w: the problem is too ill-conditioned to certify in float64", ErrNoConvergence)
	errOutOfRange     = fmt.Errorf("%w; a solution exists, and other units would hold it", ErrOverflow)

	// errRoute is the failure of one route, which proves nothing about the problem.
	errRoute = errors.New("route failed")
)
