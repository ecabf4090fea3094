package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// Problem is a Riccati equation with n states and m inputs. Q and R are
// symmetric, and may be singular or indefinite.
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
// and the gain K = (R + BᵀXB)⁻¹(BᵀXA + Sᵀ). The answer is certified: X is
// finite, its residual is small beside the equation's terms, and the
// eigenvalues of (A − BK, E) lie strictly inside the unit circle. A nil options
// selects the defaults.
//
// The methods are those of P. Van Dooren, SIAM J. Sci. Stat. Comput. 2 (1981),
// and of E. K.-W. Chu, H.-Y. Fan, W.-W. Lin and C.-S. Wang, Int. J. Control 77 (2004).
func DARE(p Problem, options *Options) (*Solution, error) {
	var sol Solution
	if err := newOrDefault(options).DARE(&sol, p); err != nil {
		return nil, err
	}
	return &sol, nil
}

// DARE is the function DARE, with the result stored in dst.
func (s *Solver) DARE(dst *Solution, p Problem) error {
	if err := s.ready(dst); err != nil {
		return err
	}
	n, m, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	s.work.Kernels.Enter(max(n, m))
	defer s.work.Kernels.Leave(max(n, m))

	if s.options.Method == Fast {
		if !dense.Absent(p.Start) {
			if err := s.attempt(dst, &p, n, m, route{method: Fast, warm: true}, nil); settled(err) {
				return err
			}
		}
		if err := s.attempt(dst, &p, n, m, route{method: Fast}, nil); settled(err) {
			return err
		}
	}
	var clues evidence
	for _, r := range qzRoutes {
		err := s.attempt(dst, &p, n, m, r, &clues)
		if settled(err) {
			return err
		}
		if clues.add(err); clues.conclusive {
			break
		}
	}
	return s.diagnose(&p, n, m, &clues)
}

// route is one way to an answer.
type route struct {
	method Method
	anchor anchor
	warm   bool // Fast: begin at Problem.Start
	direct bool // QZ: the pencil M − λN in place of its reciprocal
	retry  bool // QZ: the backend's second routine
}

// qzRoutes are tried in turn. The first nearly always serves.
var qzRoutes = []route{
	{anchor: onCost},
	{anchor: onInputs, retry: true},
	{anchor: onLargeX, retry: true},
	{anchor: onCost, retry: true, direct: true},
}

// settled reports whether no other route could change the outcome.
func settled(err error) bool {
	_, badInput := err.(*InputError)
	return err == nil || badInput || err == ErrSingularE || err == errOutOfRange
}

func (s *Solver) attempt(dst *Solution, p *Problem, n, m int, r route, clues *evidence) error {
	defer s.work.Release(s.work.Mark())
	eq := &s.eq
	if err := eq.load(&s.work, p, n, m); err != nil {
		return err
	}
	if err := eq.balance(r.anchor); err != nil {
		return err
	}
	c := candidate{x: s.work.Mat(n, n)}
	var err error
	if r.method == Fast {
		err = eq.double(c.x, r.warm)
	} else {
		err = eq.deflate(c.x, r, clues)
	}
	if err == nil {
		err = eq.certify(&c, s.options.Refine)
	}
	if err != nil {
		return err
	}
	return s.deliver(dst, eq, &c, r.method)
}
