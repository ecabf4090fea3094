package solver

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// FilterProblem is a plant with n states and p measurements,
//
//	x⁺ = Ax + w  or  dx/dt = Ax + w      y = Cx + v
//
// whose white noises w and v are independent. In continuous time their
// covariances are spectral densities. W may be singular. For noise that
// enters as Gw, give GWGᵀ.
type FilterProblem struct {
	A mat.Matrix // n×n
	C mat.Matrix // p×n
	W mat.Matrix // n×n covariance of w
	V mat.Matrix // p×p covariance of v
}

// Filter is a steady Kalman filter.
type Filter struct {
	// P and L belong to the predictor, whose estimate x̂ has not yet seen the
	// present measurement. P is the covariance of x − x̂, and
	//
	//	x̂⁺ = Ax̂ + L(y − Cx̂)  or  dx̂/dt = Ax̂ + L(y − Cx̂)
	P, L *mat.Dense

	// PUpdated and M belong to the measurement update x̂ + M(y − Cx̂). PUpdated
	// is the covariance of its error, and L = AM. In continuous time, which has
	// no such step, they are nil.
	PUpdated, M *mat.Dense

	// Dual is the solution of the Riccati equation, with X = P and K = Lᵀ. Its
	// poles are those of A − LC.
	Dual *Solution
}

// ErrNotDetectable means that no measurement shows a mode that is not stable.
// It comes in a *ModeError, and errors.Is takes it for ErrNotStabilizable too.
var ErrNotDetectable error = &reworded{ErrNotStabilizable, "the pair (A, C) is not detectable"}

// Kalman returns the steady filter of a discrete plant. P is the stabilizing
// solution of
//
//	P = APAᵀ − APCᵀ(V + CPCᵀ)⁻¹CPAᵀ + W
//
// and M = PCᵀ(V + CPCᵀ)⁻¹. The options and the errors are those of DARE, and P,
// L and M are certified as its X and K are. A covariance with a clearly negative eigenvalue is refused
// with ErrIndefinite. With an *UncertifiedError, and no other error, the filter
// that its candidate gives is returned too.
func Kalman(p FilterProblem, options *Options) (*Filter, error) {
	return KalmanContext(context.Background(), p, options)
}

// KalmanContext is Kalman, stopped by ctx as Solver.SetContext describes.
func KalmanContext(ctx context.Context, p FilterProblem, options *Options) (*Filter, error) {
	s := newOrDefault(options)
	s.SetContext(ctx)
	return s.filter(p, form{filter: true})
}

// ContinuousKalman returns the steady Kalman-Bucy filter of a continuous plant.
// P is the stabilizing solution of
//
//	AP + PAᵀ − PCᵀV⁻¹CP + W = 0
//
// and L = PCᵀV⁻¹, so V must be nonsingular. In all else it is like Kalman.
func ContinuousKalman(p FilterProblem, options *Options) (*Filter, error) {
	return ContinuousKalmanContext(context.Background(), p, options)
}

// ContinuousKalmanContext is ContinuousKalman, stopped by ctx as Solver.SetContext describes.
func ContinuousKalmanContext(ctx context.Context, p FilterProblem, options *Options) (*Filter, error) {
	s := newOrDefault(options)
	s.SetContext(ctx)
	return s.filter(p, form{continuous: true})
}

// filter solves the dual regulator problem.
func (s *Solver) filter(p FilterProblem, f form) (*Filter, error) {
	s.options.OmitGain = false // a filter is its gains
	sol := new(Solution)
	if err := s.ready(sol); err != nil {
		return nil, err
	}
	if err := p.check(&s.work, s.options.Method); err != nil {
		return nil, err
	}
	return newFilter(sol, s.solve(sol, &Problem{A: p.A.T(), B: p.C.T(), Q: p.W, R: p.V}, f), f.continuous)
}

// newFilter turns the outcome of the dual problem into that of the filter.
func newFilter(sol *Solution, err error, continuous bool) (*Filter, error) {
	if uncertified, ok := errors.AsType[*UncertifiedError](err); ok {
		sol = uncertified.Candidate
	} else if err != nil {
		return nil, filterFailure(err, continuous)
	}
	f := &Filter{P: sol.X, L: mat.DenseCopyOf(sol.K.T()), Dual: sol}
	if sol.update != nil {
		f.M, f.PUpdated = mat.DenseCopyOf(sol.update.T()), sol.updated
		sol.update, sol.updated = nil, nil
	}
	return f, err
}

func filterFailure(err error, continuous bool) error {
	var mode *ModeError
	switch {
	case errors.As(err, &mode) && errors.Is(err, ErrNotStabilizable):
		return &ModeError{Mode: mode.Mode, Err: ErrNotDetectable}
	case mode != nil && mode.states != "":
		return &ModeError{Mode: mode.Mode, Err: mode.Err, states: mode.states, filter: true}
	case errors.Is(err, ErrUnitCircle):
		return fmt.Errorf("%w; a filter needs the noise W to drive every mode of A that lies there", err)
	case errors.Is(err, ErrSingularGain) && continuous:
		return &reworded{ErrSingularGain, "no unique gain: V is singular"}
	case errors.Is(err, ErrSingularGain):
		return &reworded{ErrSingularGain, "no unique gain: V + CPCᵀ is singular"}
	}
	return err
}

// check finds the faults of the arguments while they still have the caller's names and shapes.
func (p FilterProblem) check(w *dense.Work, method Method) error {
	n, err := input.Order("A", p.A)
	if err != nil {
		return err
	}
	outputs, cols, err := input.Dims("C", p.C, MaxOrder)
	if err != nil {
		return err
	}
	if cols != n {
		return input.Errorf(ErrShape, "C", "is %d×%d but must have %d columns, as A has", outputs, cols, n)
	}
	if err := reserve(w, form{}, method, n, outputs); err != nil {
		return err
	}
	w.Kernels.Enter(max(n, outputs))
	defer w.Kernels.Leave(max(n, outputs))
	defer w.Release(w.Mark())
	l := input.Loader{Work: w}
	l.Load("A", p.A, n, n, 0)
	l.Load("C", p.C, outputs, n, 0)
	l.Load("W", p.W, n, n, input.Covariance)
	l.Load("V", p.V, outputs, outputs, input.Covariance)
	return l.Err
}
