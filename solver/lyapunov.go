package solver

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

// Lyapunov returns the solution X of
//
//	AXAᵀ − X + Q = 0
//
// for a symmetric Q. A need not be stable, but if two of its eigenvalues have
// the product 1 there is no unique solution and the error is ErrNotUnique. A
// nil options selects the defaults.
//
// The methods are those of R. H. Bartels and G. W. Stewart, Comm. ACM 15 (1972),
// with a recursive substitution, and of R. A. Smith, SIAM J. Appl. Math. 16 (1968).
func Lyapunov(a, q mat.Matrix, options *Options) (*Solution, error) {
	return GeneralizedLyapunov(a, nil, q, options)
}

// ContinuousLyapunov is Lyapunov for
//
//	AX + XAᵀ + Q = 0,
//
// which has no unique solution if two eigenvalues of A have the sum 0.
func ContinuousLyapunov(a, q mat.Matrix, options *Options) (*Solution, error) {
	return GeneralizedContinuousLyapunov(a, nil, q, options)
}

// GeneralizedLyapunov is Lyapunov for
//
//	AXAᵀ − EXEᵀ + Q = 0
//
// with a nonsingular E, or nil for the identity. The eigenvalues that decide
// whether X is unique are those of the pair (A, E).
func GeneralizedLyapunov(a, e, q mat.Matrix, options *Options) (*Solution, error) {
	return LyapunovContext(context.Background(), a, e, q, options)
}

// GeneralizedContinuousLyapunov is GeneralizedLyapunov for
//
//	AXEᵀ + EXAᵀ + Q = 0.
func GeneralizedContinuousLyapunov(a, e, q mat.Matrix, options *Options) (*Solution, error) {
	return ContinuousLyapunovContext(context.Background(), a, e, q, options)
}

// Lyapunov is the function Lyapunov, with the result stored in dst.
func (s *Solver) Lyapunov(dst *Solution, a, q mat.Matrix) error {
	return s.solve(dst, &Problem{A: a, Q: q}, form{lyapunov: true})
}

// ContinuousLyapunov is the function ContinuousLyapunov, with the result stored in dst.
func (s *Solver) ContinuousLyapunov(dst *Solution, a, q mat.Matrix) error {
	return s.solve(dst, &Problem{A: a, Q: q}, form{continuous: true, lyapunov: true})
}

// GeneralizedLyapunov is the function GeneralizedLyapunov, with the result stored in dst.
func (s *Solver) GeneralizedLyapunov(dst *Solution, a, e, q mat.Matrix) error {
	return s.solve(dst, &Problem{A: a, E: e, Q: q}, form{lyapunov: true})
}

// GeneralizedContinuousLyapunov is the function GeneralizedContinuousLyapunov, with the result stored in dst.
func (s *Solver) GeneralizedContinuousLyapunov(dst *Solution, a, e, q mat.Matrix) error {
	return s.solve(dst, &Problem{A: a, E: e, Q: q}, form{continuous: true, lyapunov: true})
}
