package solver

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
)

// Stage is one step of a time-varying problem with n states and m inputs:
//
//	x⁺ = Ax + Bu + Offset
//	cost = xᵀQx + 2xᵀSu + uᵀRu + 2·StateTermᵀx + 2·InputTermᵀu + Constant
//
// To track a reference r with the cost (x − r)ᵀQ(x − r), set StateTerm = −Qr and Constant = rᵀQr.
// Stages may share their matrices, which is faster than equal copies.
type Stage struct {
	A, B, Q, R mat.Matrix // as in Problem
	S          mat.Matrix // n×m; nil for zero

	Offset, StateTerm, InputTerm []float64 // of lengths n, n and m; each nil for zero
	Constant                     float64
}

// HorizonProblem is a linear-quadratic problem over N steps, which ends with the cost
//
//	xᵀQf·x + 2·FinalTermᵀx + FinalConstant.
type HorizonProblem struct {
	Stages        []Stage
	Qf            mat.Matrix // n×n; nil for zero
	FinalTerm     []float64  // nil for zero
	FinalConstant float64
}

// Schedule is a time-varying law with its cost to go:
//
//	uₜ = −K[t]·x − Feedforward[t]        Vₜ(x) = xᵀX[t]·x + 2·Linear[t]ᵀx + Constant[t]
//
// K and Feedforward have N entries. The others have N + 1 for a finite horizon, and N
// for a periodic problem. The last three are nil if the problem has only quadratic terms.
//
// When a Schedule is passed as dst, storage of the right size is used again. After an
// error its values mean nothing.
type Schedule struct {
	K, X                []*mat.Dense
	Feedforward, Linear [][]float64
	Constant            []float64

	// ErrorBound estimates the largest relative error of any X[t], in the Frobenius norm.
	ErrorBound float64
}

// StepError is a failure at one step of a time-varying problem.
type StepError struct {
	Step int // counted from 0
	Err  error
}

func (e *StepError) Error() string { return fmt.Sprintf("at step %d: %v", e.Step, e.Err) }

// Unwrap returns e.Err.
func (e *StepError) Unwrap() error { return e.Err }

var errHessian error = &reworded{ErrSingularGain, "no unique minimum: the Hessian R + BᵀXB is not positive definite"}

// FiniteHorizon returns the law of least cost by the Riccati recursion, from X[N] = Qf:
//
//	K[t] = (R + BᵀX[t+1]B)⁻¹(BᵀX[t+1]A + Sᵀ)
//	X[t] = Q − SK − KᵀSᵀ + KᵀRK + (A − BK)ᵀX[t+1](A − BK)
//
// The weights may be indefinite, but each Hessian R + BᵀXB must be positive definite.
// Otherwise the error is ErrSingularGain, in a *StepError.
//
// The recursion estimates its own rounding error. Where that passes 1e-12, or a Hessian is
// ill-conditioned, it is repeated in double-double arithmetic, and what is then not within
// 1e-9 is refused. Of the options, Backend, Tolerance and Refine apply; nil selects the defaults.
func FiniteHorizon(p HorizonProblem, options *Options) (*Schedule, error) {
	dst := new(Schedule)
	if err := newOrDefault(options).FiniteHorizon(dst, p); err != nil {
		return nil, err
	}
	return dst, nil
}

// FiniteHorizon is the function FiniteHorizon, with the result stored in dst.
// It does not allocate once the Solver and dst have served a problem of the same size.
func (s *Solver) FiniteHorizon(dst *Schedule, p HorizonProblem) error {
	r, err := s.newRecursion(dst, &p, len(p.Stages)+1)
	if err != nil {
		return err
	}
	defer r.close()

	if !s.options.Refine {
		err = r.sweepHorizon(dst, &p, max(s.options.Tolerance, recursionAim))
		if err == nil || r.w.Err() != nil {
			return r.w.Err()
		}
	}
	convex, err := r.checkStages(&p)
	if err != nil {
		return err
	}
	r.precise, r.semidefinite = true, convex
	err = r.sweepHorizon(dst, &p, s.options.acceptedError())
	if convex && (errors.Is(err, errLostDefiniteness) || errors.Is(err, errHessian)) {
		// A product such as CᵀC is semidefinite only up to rounding, and a mode
		// that it does not show can magnify the negative part without limit.
		r.raiseWeights, r.semidefinite = true, false
		err = r.sweepHorizon(dst, &p, s.options.acceptedError())
	}
	return err
}

// sweepHorizon runs the recursion from the final cost, and fails once its error passes the limit.
func (r *recursion) sweepHorizon(dst *Schedule, p *HorizonProblem, limit float64) error {
	last := len(p.Stages)
	if err := r.loadFinal(p); err != nil {
		return err
	}
	r.storeValue(dst, last)
	for t := last - 1; t >= 0; t-- {
		if err := r.step(p.Stages, t, limit); err != nil {
			return err
		}
		r.storeGain(dst, t)
		r.storeValue(dst, t)
	}
	dst.ErrorBound = r.worstError
	return nil
}

// affine reports whether the problem has any term that is not quadratic.
func (p *HorizonProblem) affine() bool {
	for t := range p.Stages {
		if s := &p.Stages[t]; s.Offset != nil || s.StateTerm != nil || s.InputTerm != nil || s.Constant != 0 {
			return true
		}
	}
	return p.FinalTerm != nil || p.FinalConstant != 0
}

// resize gives d room for so many gains and values. With a new size, it first checks that the whole work fits in memory.
func (d *Schedule) resize(gains, values, n, m int, affine bool) error {
	if !allHaveShape(d.K, gains, m, n) || !allHaveShape(d.X, values, n, n) {
		const (
			headerBytes = 64 // of a mat.Dense and the pointer to it
			scratch     = 24 // matrices of order n + m, in a step in double-double and its lifting
		)
		order := float64(n + m)
		if err := memory.Check("the recursion", float64(values)*(8*order*float64(n)+2*headerBytes)+8*scratch*order*order); err != nil {
			return err
		}
		d.K, d.X = newMatrices(gains, m, n), newMatrices(values, n, n)
	}
	if !affine {
		d.Feedforward, d.Linear, d.Constant = nil, nil, nil
		return nil
	}
	d.Feedforward, d.Linear = resizeVectors(d.Feedforward, gains, m), resizeVectors(d.Linear, values, n)
	if len(d.Constant) != values {
		d.Constant = make([]float64, values)
	}
	return nil
}

func allHaveShape(list []*mat.Dense, count, rows, cols int) bool {
	for _, m := range list {
		if m == nil {
			return false
		}
		if r, c := m.Dims(); r != rows || c != cols {
			return false
		}
	}
	return len(list) == count
}

// newMatrices returns matrices that lie one after another in memory.
func newMatrices(count, rows, cols int) []*mat.Dense {
	size := rows * cols
	list, headers, data := make([]*mat.Dense, count), make([]mat.Dense, count), make([]float64, count*size)
	for i := range list {
		headers[i].SetRawMatrix(blas64.General{Rows: rows, Cols: cols, Stride: cols, Data: data[i*size:][:size:size]})
		list[i] = &headers[i]
	}
	return list
}

func resizeVectors(list [][]float64, count, length int) [][]float64 {
	if len(list) != count {
		list = make([][]float64, count)
	}
	for i := range list {
		if len(list[i]) != length {
			list[i] = make([]float64, length)
		}
	}
	return list
}

// newRecursion checks the options and the first stage's size, and gives dst room
// for so many values. The recursion must be closed.
func (s *Solver) newRecursion(dst *Schedule, p *HorizonProblem, values int) (r recursion, err error) {
	switch {
	case dst == nil:
		return r, input.Errorf(ErrValue, "dst", "is nil")
	case len(p.Stages) == 0:
		return r, input.Errorf(ErrShape, "Stages", "is empty")
	}
	if err := s.ready(&Solution{}); err != nil {
		return r, err
	}
	n, m, err := input.Plant(p.Stages[0].A, p.Stages[0].B)
	if err != nil {
		return r, &StepError{0, err}
	}
	affine := p.affine()
	if err := dst.resize(len(p.Stages), values, n, m, affine); err != nil {
		return r, err
	}
	r.open(&s.work, n, m, affine)
	return r, nil
}
