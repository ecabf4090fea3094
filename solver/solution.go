package solver

import (
	"cmp"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack"
)

// Solution is a certified answer. When one is passed as dst, matrices of the
// right size are overwritten in place, and an error leaves it unchanged.
type Solution struct {
	X *mat.Dense // exactly symmetric
	K *mat.Dense // the gain of u = −Kx; nil for a Lyapunov equation

	// Residual is the Frobenius norm of the equation's left side, divided by
	// the sum of the norms of its terms, in balanced units.
	Residual float64

	Method      Method         // the method that gave the answer
	Backend     lapack.Backend // never Default
	Refinements int            // Newton steps taken

	// Condition estimates by what factor relative changes in the entries of the
	// data can grow into a relative change of X. ErrorBound estimates, from
	// above, the relative error of X for the data as given. Both use the
	// Frobenius norm, and are zero without Options.Estimate.
	Condition, ErrorBound float64

	loop *mat.Dense // similar to E⁻¹(A − BK)
}

// Poles returns the eigenvalues of (A − BK, E), or of A for a Lyapunov
// equation, by falling modulus. They are computed on each call. It returns nil
// for an empty Solution, or should the QR iteration fail.
func (s *Solution) Poles() []complex128 {
	kernels, err := s.Backend.Kernels()
	if s.loop == nil || err != nil {
		return nil
	}
	w := dense.Work{Kernels: kernels}
	schur, ok := w.Schur(dense.Of(s.loop))
	if !ok {
		return nil
	}
	poles := make([]complex128, len(schur.Re))
	for i := range poles {
		poles[i] = complex(schur.Re[i], schur.Im[i])
	}
	slices.SortStableFunc(poles, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(b), cmplx.Abs(a)) })
	return poles
}

// deliver returns a certified candidate to the caller's units and stores it.
func (s *Solver) deliver(dst *Solution, eq *equation, c *candidate, method Method) error {
	var condition, errorBound float64
	if s.options.Estimate {
		var err error
		if condition, errorBound, err = eq.estimate(c); err != nil {
			return err
		}
	}
	eq.units.restoreX(c.x)
	eq.units.restoreK(c.k)
	if !c.x.Finite() || !c.k.Finite() {
		return errOutOfRange
	}
	*dst = Solution{
		X: store(dst.X, c.x), K: store(dst.K, c.k), loop: store(dst.loop, c.loop),
		Residual: c.residual, Method: method, Backend: s.options.Backend.Resolve(), Refinements: c.steps,
		Condition: condition, ErrorBound: errorBound,
	}
	return nil
}

func store(dst *mat.Dense, m dense.Mat) *mat.Dense {
	if !m.Present() {
		return nil
	}
	if dst != nil {
		if d := dense.Of(dst); d.Rows == m.Rows && d.Cols == m.Cols {
			d.Copy(m)
			return dst
		}
	}
	return m.Dense()
}
