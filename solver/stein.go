package solver

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// tameGrowth bounds Σ‖Aᵏ‖²/n where squaring is trusted. Beyond it the loop is
// slow or far from normal, and rounding in its powers could mislead.
const tameGrowth = 1e4

// powerGrowth squares a until a power has a norm below ½, which proves it
// stable. It gives up, with tame false, once the powers have grown past
// tameGrowth. It also estimates Σ‖D⁻¹AᵏD‖²/n for D = diag(d), if d is not nil.
func powerGrowth(w *dense.Work, a dense.Mat, d []float64) (growth float64, tame bool) {
	defer w.Release(w.Mark())
	n := float64(a.Rows)
	inverse := w.Floats(len(d))
	for i, v := range d {
		inverse[i] = 1 / v
	}
	power, spare := w.Clone(a), w.Mat(a.Rows, a.Rows)
	growth = 1
	for span, plain := 1.0, 1.0; ; span *= 2 {
		norm, weighted := power.Norm(), weightedNorm(power, inverse, d)
		plain += span * norm * norm / n
		growth += span * weighted * weighted / n
		if !(plain <= tameGrowth) {
			return growth, false
		}
		if norm < 0.5 {
			return growth, true
		}
		w.Mul(spare, 1, asIs, power, asIs, power, 0)
		power, spare = spare, power
	}
}

// stein is the operator of the equation Y = aᵀYa + C, ready to be solved.
type stein struct {
	w        *dense.Work
	a        dense.Mat
	squaring bool        // a is stable and tame
	schur    dense.Schur // otherwise
}

func newStein(w *dense.Work, a dense.Mat, trySquaring bool) (stein, error) {
	op := stein{w: w, a: a}
	if trySquaring {
		if _, op.squaring = powerGrowth(w, a, nil); op.squaring {
			return op, nil
		}
	}
	if !a.Finite() {
		return op, ErrOverflow
	}
	var ok bool
	if op.schur, ok = w.Schur(a); !ok {
		return op, errSchur
	}
	return op, nil
}

// solve overwrites the symmetric C with Y.
func (op *stein) solve(c dense.Mat) {
	w := op.w
	defer w.Release(w.Mark())
	if op.squaring {
		power, spare := w.Clone(op.a), w.Mat(c.Rows, c.Rows)
		for range doubling.MaxSteps {
			w.Congruence(c, 1, power, c, 1)
			if norm := power.Norm(); norm*norm*norm*norm <= eps/2 {
				break
			}
			w.Mul(spare, 1, asIs, power, asIs, power, 0)
			power, spare = spare, power
		}
		return
	}
	t, z := op.schur.T, op.schur.Z
	w.Congruence(c, 1, z, c, 0)
	substitute(w, t, t, c)
	c.Symmetrize()
	w.Congruence(c, 1, w.CloneT(z), c, 0)
}

// substitute overwrites C with the solution of Y = sᵀYt + C, for upper
// quasi-triangular s and t. Halving puts nearly all the work into matrix products.
func substitute(w *dense.Work, s, t, c dense.Mat) {
	rows, cols := c.Rows, c.Cols
	p, q := middle(s), middle(t)
	switch mark := w.Mark(); {
	case q > 0 && (cols >= rows || p == 0):
		first, second := c.View(0, 0, rows, q), c.View(0, q, rows, cols-q)
		substitute(w, s, t.View(0, 0, q, q), first)
		w.Mul(second, 1, trans, s, asIs, w.Product(asIs, first, asIs, t.View(0, q, q, cols-q)), 1)
		w.Release(mark)
		substitute(w, s, t.View(q, q, cols-q, cols-q), second)
	case p > 0:
		first, second := c.View(0, 0, p, cols), c.View(p, 0, rows-p, cols)
		substitute(w, s.View(0, 0, p, p), t, first)
		w.Mul(second, 1, asIs, w.Product(trans, s.View(0, p, p, rows-p), asIs, first), asIs, t, 1)
		w.Release(mark)
		substitute(w, s.View(p, p, rows-p, rows-p), t, second)
	default:
		solveBlock(s, t, c)
	}
}

// middle returns where to halve t without cutting a 2×2 block, or 0 if it is one block.
func middle(t dense.Mat) int {
	at := t.Rows / 2
	if at > 0 && t.At(at, at-1) != 0 {
		at++
	}
	return at % t.Rows
}

func solveBlock(s, t, c dense.Mat) {
	var system dense.TinySystem
	size := c.Rows * c.Cols
	for row := range size {
		i, j := row/c.Cols, row%c.Cols
		for col := range size {
			system.A[row][col] = -s.At(col/c.Cols, i) * t.At(col%c.Cols, j)
		}
		system.A[row][row]++
		system.B[row] = c.At(i, j)
	}
	// A singular operator gives a huge Y, which callers detect, rather than NaN.
	system.Solve(size, eps*eps)
	for row := range size {
		c.Set(row/c.Cols, row%c.Cols, system.B[row])
	}
}
