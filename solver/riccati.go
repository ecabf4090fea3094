package solver

import "context"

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
