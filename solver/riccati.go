package solver

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
)

// Problem is a Riccati equation with n states and m inputs. Q and R are
// symmetric, and may be indefinite. Q may be singular, and in discrete time R too.
type Problem struct {
	A mat.Matrix // n×n
	B mat.Matrix // n×m
	Q mat.Matrix // n×n
	R mat.Matrix // m×m
	S mat.Matrix // n×m cross term; nil for zero
	E mat.Matrix // n×n and nonsingular; nil for the identity

	// Start is an optional guess at X, such as the solution of a nearby
	// problem, from which Fast needs fewer steps. It may be the X of dst. A
	// poor guess costs time and nothing else. QZ does not use it.
	Start mat.Matrix
}

// DARE returns the stabilizing solution X of
//
//	AᵀXA − EᵀXE − (AᵀXB + S)(R + BᵀXB)⁻¹(BᵀXA + Sᵀ) + Q = 0
//
// and the gain K = (R + BᵀXB)⁻¹(BᵀXA + Sᵀ), for which the eigenvalues of
// (A − BK, E) lie strictly inside the unit circle. A nil options selects the
// defaults.
//
// The methods are those of P. Van Dooren, SIAM J. Sci. Stat. Comput. 2 (1981),
// and of E. K.-W. Chu, H.-Y. Fan, W.-W. Lin and C.-S. Wang, Int. J. Control 77 (2004).
func DARE(p Problem, options *Options) (*Solution, error) {
	return DAREContext(context.Background(), p, options)
}

// CARE returns the stabilizing solution X of
//
//	AᵀXE + EᵀXA − (EᵀXB + S)R⁻¹(BᵀXE + Sᵀ) + Q = 0
//
// and the gain K = R⁻¹(BᵀXE + Sᵀ), for which the eigenvalues of (A − BK, E) have
// negative real parts. It has the options and the errors of DARE.
func CARE(p Problem, options *Options) (*Solution, error) {
	return CAREContext(context.Background(), p, options)
}

// DARE is the function DARE, with the result stored in dst.
func (s *Solver) DARE(dst *Solution, p Problem) error { return s.solve(dst, &p, form{}) }

// CARE is the function CARE, with the result stored in dst.
func (s *Solver) CARE(dst *Solution, p Problem) error {
	return s.solve(dst, &p, form{continuous: true})
}

// form says which of the four equations a Problem stands for.
type form struct{ continuous, lyapunov bool }

// dims returns the numbers of states and inputs.
func (f form) dims(p *Problem) (n, m int, err error) {
	if f.lyapunov {
		n, err = input.Order("A", p.A)
		return n, 0, err
	}
	return input.Plant(p.A, p.B)
}
