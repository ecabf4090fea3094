package plan

import (
	"errors"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
	"github.com/laglq/laglq/solver"
)

// accumulate replaces the symmetric x by its sum along a loop,
//
//	x + aᵀxa + (a²)ᵀxa² + …,
//
// and reports whether a is stable. An error of the given share of x does no harm.
func (pl *planner) accumulate(x, a dense.Mat, share float64) bool {
	w := &pl.work
	if pl.method == solver.Fast {
		_, ok := doubling.Sum(w, a, x, share*x.Norm())
		return ok
	}
	if !pl.stable(a) {
		return false
	}
	defer w.Release(w.Mark())
	sol, err := pl.usable(pl.fast.Lyapunov(&pl.solution, w.CloneT(a).Matrix(), x.Matrix()))
	if err == nil {
		x.Copy(dense.Of(sol.X))
	}
	return err == nil
}

// usable returns the solver's last answer, given its error. The plan has a
// certificate of its own, so a candidate that lacks the solver's will do.
func (pl *planner) usable(err error) (*solver.Solution, error) {
	if err == nil {
		return &pl.solution, nil
	}
	if rough := new(solver.UncertifiedError); errors.As(err, &rough) {
		return rough.Candidate, nil
	}
	return nil, err
}

func (pl *planner) stable(a dense.Mat) bool {
	w := &pl.work
	defer w.Release(w.Mark())
	if _, ok := doubling.Sum(w, a, w.Zeros(a.Rows, a.Rows), 0); ok {
		return true
	}
	// Rounding can ruin the powers of a loop that is far from normal.
	schur, ok := w.Schur(a)
	return ok && schur.Radius() < 1
}
