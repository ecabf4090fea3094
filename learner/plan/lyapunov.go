package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
	"github.com/laglq/laglq/solver"
)

// correctionError is the relative error allowed in one correction of iterative refinement.
const correctionError = 1e-6

// lyapunovSolver solves X = AᵀXA + C for closed loops A.
type lyapunovSolver struct {
	memory *workspace
	method solver.Method // Fast sums the series by squaring; QZ calls package solver
}

// solve overwrites the symmetric c with X, to the given relative error, and reports whether a is stable.
func (l *lyapunovSolver) solve(c, a dense.Mat, relativeError float64) bool {
	w := &l.memory.work
	if l.method == solver.Fast {
		return doubling.Sum(w, a, c, relativeError*c.Norm())
	}
	if !stable(w, a) {
		return false
	}
	defer w.Release(w.Mark())
	sol, err := l.memory.candidate(l.memory.fast.Lyapunov(&l.memory.solution, w.CloneT(a).Matrix(), c.Matrix()))
	if err == nil {
		c.Copy(dense.Of(sol.X))
	}
	return err == nil
}

// refine returns X in double-double arithmetic and scratch memory, from the guess x.
func (l *lyapunovSolver) refine(x dense.Mat, a, c dense.Double) (dense.Double, bool) {
	return l.memory.work.RefineStein(x, a, c, func(residual dense.Mat) bool {
		return l.solve(residual, a.Hi, correctionError)
	})
}

// stable reports whether all eigenvalues of a lie inside the unit circle.
func stable(w *dense.Work, a dense.Mat) bool {
	defer w.Release(w.Mark())
	if doubling.Sum(w, a, w.Zeros(a.Rows, a.Rows), 0) {
		return true
	}
	// Rounding can ruin the powers of a loop that is far from normal.
	schur, ok := w.Schur(a)
	return ok && schur.Radius() < 1
}
