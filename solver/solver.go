// Package solver solves algebraic Riccati and Lyapunov equations, in discrete
// and in continuous time.
//
// A returned X has a relative error of at most 1e-9 in the Frobenius norm, in
// the caller's units and for the data as given, and is normally right to
// rounding. What cannot be vouched for becomes an error that works with
// errors.Is and errors.As. Inputs are never modified.
package solver

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
)

// MaxOrder is the largest number of states, and of inputs. A larger problem is
// refused with ErrTooLarge before any entry is read.
const MaxOrder = input.MaxOrder

// Method is an algorithm.
type Method int

const (
	// QZ is Van Dooren's method: an ordered QZ decomposition of the extended
	// pencil. For a Lyapunov equation it is the Schur method.
	QZ Method = iota
	// Fast is structure-preserving doubling, or squaring for a Lyapunov
	// equation. Each method hands what it cannot certify to the other.
	Fast
)

// String returns "qz" or "fast".
func (m Method) String() string {
	switch m {
	case QZ:
		return "qz"
	case Fast:
		return "fast"
	}
	return fmt.Sprintf("Method(%d)", int(m))
}

// MarshalText implements encoding.TextMarshaler.
func (m Method) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText accepts the names that String returns, in any letter case.
func (m *Method) UnmarshalText(text []byte) error {
	for _, known := range []Method{QZ, Fast} {
		if strings.EqualFold(string(text), known.String()) {
			*m = known
			return nil
		}
	}
	return fmt.Errorf("unknown method %q: use qz or fast", text)
}

// Options selects how to solve. The zero value is QZ on the default backend.
type Options struct {
	Method  Method
	Backend lapack.Backend

	// Refine always takes Newton steps with double-double residuals, which
	// makes X right to about its last bit. Without it they end at an error of
	// max(1e-13, 16nε), which Fast often meets with none.
	Refine bool
	// Estimate fills in Solution.Condition and Solution.ErrorBound.
	Estimate bool

	// Tolerance is the relative error to certify in X and K, below 1. The solve
	// ends as soon as the error is shown to be within it, and refuses if it
	// cannot be. Zero aims at rounding level, and accepts up to 1e-9. Refine
	// still aims at the last bit.
	Tolerance float64
	// OmitGain asks for X alone, and leaves Solution.K nil. A problem is then
	// answered whose X can be certified although its K cannot.
	OmitGain bool

	// Marginal allows closed-loop poles on the unit circle, or in continuous time
	// on the imaginary axis, for modes that can be steered but cost nothing. X is
	// then the largest solution, which is the limit for Q + εI as ε vanishes, and
	// Solution.MarginalPoles names those poles. A mode counts as such if rounding
	// the data could make it so. Lyapunov equations are not affected.
	Marginal bool
}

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

// workspace returns the most float64 values that the first route holds at once.
func workspace(f form, method Method, n, m int) int {
	const (
		newtonStep = 14 // matrices of order n
		deflation  = 18 // the same, beside the extended pencil: the data, Z, and the Go backend's copy of the pencil
	)
	if method == Fast || f.lyapunov {
		return newtonStep * n * dense.Pad(n)
	}
	return deflation*n*dense.Pad(n) + (2*n+m)*(dense.Pad(4*n)+dense.Pad(m))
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
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))
	w.Reserve(workspace(f, s.options.Method, n, m))
	defer w.Release(w.Mark())

	s.search = search{options: s.options, problem: *p, eq: equation{w: w, form: f, n: n, m: m, tolerance: s.options.Tolerance}}
	err = s.search.run(dst)
	s.search.problem, s.search.best = Problem{}, nil
	if s.options.Marginal && !f.lyapunov {
		return s.solveMarginal(dst, p, f.continuous, err)
	}
	return err
}
