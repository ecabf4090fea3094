package solver

import "gonum.org/v1/gonum/mat"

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
	return solveOnce(&Problem{A: a, Q: q}, form{lyapunov: true}, options)
}

// ContinuousLyapunov is Lyapunov for
//
//	AX + XAᵀ + Q = 0,
//
// which has no unique solution if two eigenvalues of A have the sum 0.
func ContinuousLyapunov(a, q mat.Matrix, options *Options) (*Solution, error) {
	return solveOnce(&Problem{A: a, Q: q}, form{continuous: true, lyapunov: true}, options)
}

// Lyapunov is the function Lyapunov, with the result stored in dst.
func (s *Solver) Lyapunov(dst *Solution, a, q mat.Matrix) error {
	return s.solve(dst, &Problem{A: a, Q: q}, form{lyapunov: true})
}

// ContinuousLyapunov is the function ContinuousLyapunov, with the result stored in dst.
func (s *Solver) ContinuousLyapunov(dst *Solution, a, q mat.Matrix) error {
	return s.solve(dst, &Problem{A: a, Q: q}, form{continuous: true, lyapunov: true})
}
