// Package solver solves algebraic Riccati and Lyapunov equations, in discrete
// and in continuous time.
//
// A returned X or gain has a relative error of at most 1e-9, or Options.Tolerance,
// in the Frobenius norm, in the caller's units and for the data as given. It is
// normally right to rounding. What cannot be certified becomes an error that works with
// errors.Is and errors.As. Inputs are never modified.
package solver

import (
	"context"
	"sync"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// MaxOrder is the largest number of states, and of inputs. A larger problem is
// refused with ErrTooLarge before any entry is read.
const MaxOrder = input.MaxOrder

// Solver solves equations in a workspace that it keeps: once that has grown,
// Fast and QZ do not allocate for a small problem of the same size. The zero
// value has zero Options. A Solver serves one goroutine at a time; separate
// ones may run concurrently.
type Solver struct {
	options Options
	work    dense.Work
	search  search // here so that it is not allocated on each call
}

// New returns a Solver. Options that cannot be honoured are reported by its methods.
func New(options Options) *Solver { return &Solver{options: options} }

// SetContext makes the Solver's later calls stop once ctx is done, and return
// ctx.Err(). They look at it after each doubling or Newton step and between the
// backend's factorizations, so one that is in progress finishes first. A nil ctx
// removes the context.
func (s *Solver) SetContext(ctx context.Context) {
	s.work.Context, s.work.Report = ctx, progressFunc(ctx)
}

func newOrDefault(options *Options) *Solver {
	if options == nil {
		return new(Solver)
	}
	return New(*options)
}

// ready checks what does not depend on the problem.
func (s *Solver) ready(dst *Solution) (err error) {
	switch {
	case dst == nil:
		return input.Errorf(ErrValue, "dst", "is nil")
	case s.options.Method != QZ && s.options.Method != Fast:
		return input.Errorf(ErrValue, "Method", "is %d, which is neither QZ nor Fast", int(s.options.Method))
	case !(s.options.Tolerance >= 0 && s.options.Tolerance < 1):
		return input.Errorf(ErrValue, "Tolerance", "is %v but must be at least 0 and below 1", s.options.Tolerance)
	case s.work.Kernels == nil:
		s.work.Kernels, err = s.options.Backend.Kernels()
	}
	return err
}

// idle holds the workspaces of finished calls, so that a single call costs
// little more than one on a kept Solver. The garbage collector empties it.
var idle = sync.Pool{New: func() any { return new(Solver) }}

func solveOnce(ctx context.Context, p *Problem, f form, options *Options) (*Solution, error) {
	s := idle.Get().(*Solver)
	s.options, s.work.Kernels = Options{}, nil
	if options != nil {
		s.options = *options
	}
	sol := new(Solution)
	s.SetContext(ctx)
	err := s.solve(sol, p, f)
	s.SetContext(context.Background())
	idle.Put(s)
	if err != nil {
		return nil, err
	}
	return sol, nil
}

func (s *Solver) solve(dst *Solution, p *Problem, f form) error {
	if err := s.ready(dst); err != nil {
		return err
	}
	n, m, err := f.dims(p)
	if err != nil {
		return err
	}
	w := &s.work
	if err := w.Err(); err != nil {
		return err
	}
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))
	if err := reserve(w, f, s.options.Method, n, m); err != nil {
		return err
	}
	defer w.Release(w.Mark())

	s.search.begin(w, p, f, &s.options, n, m)
	err = s.search.run(dst)
	s.search.problem, s.search.best = Problem{}, nil
	if s.options.Marginal && !f.lyapunov {
		return s.solveMarginal(dst, p, f.continuous, err)
	}
	return err
}
