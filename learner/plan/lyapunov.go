package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
	"github.com/laglq/laglq/solver"
)

// accumulate replaces the symmetric x by its sum along a loop,
//
//	x + aᵀxa + (a²)ᵀxa² + …,
//
// and reports whether a is stable.
func (pl *planner) accumulate(x, a dense.Mat) bool {
	if pl.method == solver.Fast {
		return pl.square(x, a)
	}
	if !pl.stable(a) {
		return false
	}
	w := &pl.work
	defer w.Release(w.Mark())
	if pl.fast.Lyapunov(&pl.solution, w.CloneT(a).Matrix(), x.Matrix()) != nil {
		return false
	}
	x.Copy(dense.Of(pl.solution.X))
	return true
}

func (pl *planner) stable(a dense.Mat) bool {
	if pl.square(dense.Mat{}, a) {
		return true
	}
	// Rounding can ruin the powers of a loop that is far from normal.
	defer pl.work.Release(pl.work.Mark())
	schur, ok := pl.work.Schur(a)
	return ok && schur.Radius() < 1
}

// square is accumulate by Smith's squaring, unchecked. x may be absent.
func (pl *planner) square(x, a dense.Mat) (stable bool) {
	w, n := &pl.work, a.Rows
	defer w.Release(w.Mark())
	power, spare := w.Clone(a), w.Mat(n, n)
	for range doubling.MaxSteps {
		if x.Present() {
			w.Mul(spare, 1, asIs, x, asIs, power, 0)
			w.MulSym(x, 1, trans, power, asIs, spare, 1)
		}
		// The next term is at most ‖power‖⁴ times the sum so far.
		if size := power.Dot(power); size*size <= dense.Eps || !dense.Finite(size) {
			return size < 1
		}
		w.Mul(spare, 1, asIs, power, asIs, power, 0)
		power, spare = spare, power
	}
	return false
}
