package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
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
	var sol Solution
	if err := newOrDefault(options).Lyapunov(&sol, a, q); err != nil {
		return nil, err
	}
	return &sol, nil
}

// Lyapunov is the function Lyapunov, with the result stored in dst.
func (s *Solver) Lyapunov(dst *Solution, a, q mat.Matrix) error {
	if err := s.ready(dst); err != nil {
		return err
	}
	n, err := input.Order("A", a)
	if err != nil {
		return err
	}
	w := &s.work
	w.Kernels.Enter(n)
	defer w.Kernels.Leave(n)
	defer w.Release(w.Mark())

	l := input.Loader{Work: w}
	eq := &s.eq
	*eq = equation{w: w, n: n, a: l.Load("A", a, n, n, 0), q: l.Load("Q", q, n, n, input.Symmetric)}
	if l.Err != nil {
		return l.Err
	}
	eq.a.Transpose()
	if err := eq.balance(onCost); err != nil {
		return err
	}
	op, err := newStein(w, eq.a, s.options.Method == Fast)
	if err != nil {
		return err
	}
	var c candidate
	if err := eq.solveLyapunov(&c, &op, s.options.Refine); err != nil {
		return err
	}
	if op.squaring {
		return s.deliver(dst, eq, &c, Fast)
	}
	return s.deliver(dst, eq, &c, QZ)
}

func (eq *equation) solveLyapunov(c *candidate, op *stein, refine bool) error {
	w := eq.w
	if !op.squaring {
		gap, mode := op.resonance()
		if gap <= 2*minMargin || gap < nearResonance && op.fragile(eq.a) {
			return &ModeError{mode, ErrNotUnique}
		}
	}
	c.x = w.Clone(eq.q)
	op.solve(c.x)
	t := eq.measure(c)
	if !dense.Finite(t.norm, c.residual) {
		return ErrOverflow
	}
	if !refine {
		d := weights(w, t.size, t.norm)
		if op.squaring && eq.stableAndAccurate(c, &t) || !op.squaring && eq.accurate(t.weightedResidual(d), op.growth(d)) {
			return nil
		}
	}
	if err := eq.refine(c, op); err != nil {
		return err
	}
	return eq.remeasure(c)
}
