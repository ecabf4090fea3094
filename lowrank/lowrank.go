// Package lowrank solves Riccati and Lyapunov equations whose A and E are large
// and sparse, and which have few inputs and outputs. It returns a tall factor Z
// of the solution X = ZZᵀ, and never forms an n×n matrix.
//
// A solution is returned only if its true residual and its estimated error are
// within the tolerance, and its closed loop has been shown to be stable.
// docs/sparse.md states the rule. Errors are those of package solver and the two
// below. Inputs are never modified, and results do not depend on GOMAXPROCS.
package lowrank

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/lowrank/internal/radi"
)

// Reasons why an equation has no answer of this form. For errors.Is, each is
// also solver.ErrNoConvergence.
var (
	// ErrNotLowRank means that the iteration converges too slowly for a factor
	// with few columns, as it does on lightly damped structures.
	ErrNotLowRank = radi.ErrNotLowRank
	// ErrUnstable means that the plant of a Lyapunov equation is not stable. It
	// comes in a *solver.ModeError.
	ErrUnstable = radi.ErrUnstable
)

// Problem is a Riccati equation with n states, m inputs and Q = CᵀC.
//
// A and E may come from NewSparse, or be any matrices. One that is a
// mat.NonZeroDoer, or the transpose of one, is read in time proportional to its
// nonzero entries. A may be unstable.
type Problem struct {
	A mat.Matrix // n×n
	E mat.Matrix // n×n and nonsingular; nil for the identity
	B mat.Matrix // n×m
	C mat.Matrix // p×n
	R mat.Matrix // m×m and positive definite; nil for the identity
}

// Options selects how to solve. A nil *Options is the zero value.
type Options struct {
	Backend lapack.Backend
	// Tolerance is the relative error of X and K to accept, and 0 means 1e-9. The
	// iteration aims at a relative residual a thousand times smaller.
	Tolerance float64
	// Progress, if present, is called after each step, on the caller's goroutine.
	Progress func(Progress)
}

// Progress is the state of a solve.
type Progress struct {
	Stage    string  // "ordering", "iterating" or "checking"
	Steps    int     // so far
	Columns  int     // of Z, which is compressed at the end
	Residual float64 // relative, by the iteration's recurrence
}

// Solution is X = ZZᵀ, with its gain. Norms are Frobenius norms.
type Solution struct {
	Z *mat.Dense // n×r, with r ≥ 1
	K *mat.Dense // m×n, for u = −Kx; nil for a Lyapunov equation

	Residual      float64 // of the returned Z, relative to Q
	ErrorEstimate float64 // relative, of X or of K, whichever is larger

	Steps          int // of the iteration; a complex pair of shifts is two
	Factorizations int // of sparse matrices, those of the checks included
}

// NewSparse returns the matrix with value[k] in row[k] and column[k], counted
// from 0. Entries may come in any order, and those in one place are summed.
func NewSparse(rows, cols int, row, column []int, value []float64) (mat.Matrix, error) {
	m, err := sparse.FromTriplets("the sparse matrix", rows, cols, row, column, value)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// CARE returns the stabilizing solution of
//
//	AᵀXE + EᵀXA − EᵀXBR⁻¹BᵀXE + CᵀC = 0
//
// and the gain K = R⁻¹BᵀXE. If ctx ends first, the error is ctx.Err().
//
// The method is the RADI iteration of P. Benner, Z. Bujanović, P. Kürschner and
// J. Saak, Numer. Math. 138 (2018).
func CARE(ctx context.Context, p Problem, options *Options) (*Solution, error) {
	return solve(ctx, options, p.riccati(false))
}

// DARE is CARE for
//
//	AᵀXA − EᵀXE − AᵀXB(R + BᵀXB)⁻¹BᵀXA + CᵀC = 0
//
// and the gain K = (R + BᵀXB)⁻¹BᵀXA. A may be singular.
func DARE(ctx context.Context, p Problem, options *Options) (*Solution, error) {
	return solve(ctx, options, p.riccati(true))
}

// Lyapunov returns the controllability Gramian of a stable plant, which solves
//
//	AXAᵀ − EXEᵀ + BBᵀ = 0.
//
// A nil e is the identity. For the observability Gramian, pass Aᵀ, Eᵀ and Cᵀ.
func Lyapunov(ctx context.Context, a, e, b mat.Matrix, options *Options) (*Solution, error) {
	return solve(ctx, options, radi.Equation{A: a, E: e, B: b, Lyapunov: true, Discrete: true})
}

// ContinuousLyapunov is Lyapunov for
//
//	AXEᵀ + EXAᵀ + BBᵀ = 0.
func ContinuousLyapunov(ctx context.Context, a, e, b mat.Matrix, options *Options) (*Solution, error) {
	return solve(ctx, options, radi.Equation{A: a, E: e, B: b, Lyapunov: true})
}

func (p *Problem) riccati(discrete bool) radi.Equation {
	return radi.Equation{A: p.A, E: p.E, B: p.B, C: p.C, R: p.R, Discrete: discrete}
}

// defaultTolerance is the error that package solver promises.
const defaultTolerance = 1e-9

func solve(ctx context.Context, options *Options, equation radi.Equation) (*Solution, error) {
	if options == nil {
		options = new(Options)
	}
	settings := radi.Settings{Tolerance: options.Tolerance, Report: func(radi.Progress) {}}
	switch {
	case ctx == nil:
		return nil, input.Errorf(input.ErrValue, "ctx", "is nil")
	case !(options.Tolerance >= 0 && options.Tolerance < 1):
		return nil, input.Errorf(input.ErrValue, "Tolerance", "is %v, but must be at least 0 and less than 1", options.Tolerance)
	case options.Tolerance == 0:
		settings.Tolerance = defaultTolerance
	}
	if options.Progress != nil {
		settings.Report = func(p radi.Progress) { options.Progress(Progress(p)) }
	}
	var err error
	settings.Kernels, err = options.Backend.Kernels()
	if err != nil {
		return nil, err
	}
	result, err := radi.Solve(ctx, equation, settings)
	return (*Solution)(result), err
}
