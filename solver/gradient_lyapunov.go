package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// LyapunovGradient carries the gradient of a loss back through the equation
// AXAᵀ − EXEᵀ + Q = 0, at the cost of one more of its kind. e may be nil, sol
// holds X, and xBar is the derivative of the loss in the entries of X. Only A, Q
// and E of the result are set. With the Z of AᵀZA − EᵀZE + (X̄ + X̄ᵀ)/2 = 0, they are
//
//	Ā = 2ZAX      Q̄ = Z      Ē = −2ZEX
func LyapunovGradient(a, e mat.Matrix, sol *Solution, xBar mat.Matrix, options *Options) (*Gradient, error) {
	return newGradient(options, func(s *Solver, g *Gradient) error { return s.LyapunovGradient(g, a, e, sol, xBar) })
}

// ContinuousLyapunovGradient is LyapunovGradient for AXEᵀ + EXAᵀ + Q = 0. With
// the Z of AᵀZE + EᵀZA + (X̄ + X̄ᵀ)/2 = 0,
//
//	Ā = 2ZEX      Q̄ = Z      Ē = 2ZAX
func ContinuousLyapunovGradient(a, e mat.Matrix, sol *Solution, xBar mat.Matrix, options *Options) (*Gradient, error) {
	return newGradient(options, func(s *Solver, g *Gradient) error { return s.ContinuousLyapunovGradient(g, a, e, sol, xBar) })
}

// LyapunovGradient is the function LyapunovGradient, with the result stored in dst.
func (s *Solver) LyapunovGradient(dst *Gradient, a, e mat.Matrix, sol *Solution, xBar mat.Matrix) error {
	return s.lyapunovGradient(dst, a, e, sol, xBar, false)
}

// ContinuousLyapunovGradient is the function ContinuousLyapunovGradient, with the result stored in dst.
func (s *Solver) ContinuousLyapunovGradient(dst *Gradient, a, e mat.Matrix, sol *Solution, xBar mat.Matrix) error {
	return s.lyapunovGradient(dst, a, e, sol, xBar, true)
}

func (s *Solver) lyapunovGradient(dst *Gradient, givenA, givenE mat.Matrix, sol *Solution, xBar mat.Matrix, continuous bool) error {
	if err := s.readyForGradient(dst, sol); err != nil {
		return err
	}
	n, err := input.Order("A", givenA)
	if err != nil {
		return err
	}
	w := &s.work
	defer w.Release(w.Mark())
	l := input.Loader{Work: w}
	a, e := l.Load("A", givenA, n, n, 0), l.Load("E", givenE, n, n, input.Optional)
	x, source := l.Load("X", sol.X, n, n, input.Symmetric), loadOrZero(&l, "the gradient in X", xBar, n, n)
	if l.Err != nil {
		return l.Err
	}
	source.Symmetrize()

	solve := s.GeneralizedLyapunov
	if continuous {
		solve = s.GeneralizedContinuousLyapunov
	}
	var transposedE mat.Matrix
	if e.Present() {
		transposedE = givenE.T()
	}
	var adjointState Solution
	if err := solve(&adjointState, givenA.T(), transposedE, source.Matrix()); err != nil {
		return err
	}

	w.Kernels.Enter(n)
	defer w.Kernels.Leave(n)
	z := dense.Of(adjointState.X)
	aBar := w.Product(dense.N, w.Product(dense.N, z, dense.N, a), dense.N, x)
	eBar := w.Product(dense.N, productOrFirst(w, z, dense.N, e), dense.N, x)
	if continuous {
		aBar, eBar = eBar, aBar
		eBar.Scale(2)
	} else {
		eBar.Scale(-2)
	}
	aBar.Scale(2)
	if !aBar.Finite() || !eBar.Finite() {
		return ErrOverflow
	}
	*dst = Gradient{A: store(dst.A, aBar), Q: store(dst.Q, z), E: store(dst.E, eBar)}
	return nil
}
