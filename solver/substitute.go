package solver

import "github.com/laglq/laglq/internal/dense"

// substitute overwrites C with the solution of
//
//	Y − sᵀYt = C    or    sᵀY + Yt + C = 0
//
// for upper quasi-triangular s and t. Halving puts nearly all the work into matrix products.
func substitute(w *dense.Work, s, t, c dense.Mat, continuous bool) {
	rows, cols := c.Rows, c.Cols
	p, q := middle(s), middle(t)
	switch mark := w.Mark(); {
	case q > 0 && (cols >= rows || p == 0):
		first, second, corner := c.View(0, 0, rows, q), c.View(0, q, rows, cols-q), t.View(0, q, q, cols-q)
		substitute(w, s, t.View(0, 0, q, q), first, continuous)
		if continuous {
			w.Mul(second, 1, asIs, first, asIs, corner, 1)
		} else {
			w.Mul(second, 1, trans, s, asIs, w.Product(asIs, first, asIs, corner), 1)
		}
		w.Release(mark)
		substitute(w, s, t.View(q, q, cols-q, cols-q), second, continuous)
	case p > 0:
		first, second, corner := c.View(0, 0, p, cols), c.View(p, 0, rows-p, cols), s.View(0, p, p, rows-p)
		substitute(w, s.View(0, 0, p, p), t, first, continuous)
		if continuous {
			w.Mul(second, 1, trans, corner, asIs, first, 1)
		} else {
			w.Mul(second, 1, asIs, w.Product(trans, corner, asIs, first), asIs, t, 1)
		}
		w.Release(mark)
		substitute(w, s.View(p, p, rows-p, rows-p), t, second, continuous)
	default:
		solveBlock(s, t, c, continuous)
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

func solveBlock(s, t, c dense.Mat, continuous bool) {
	var system dense.TinySystem
	size := c.Rows * c.Cols
	for row := range size {
		i, j := row/c.Cols, row%c.Cols
		for col := range size {
			k, l := col/c.Cols, col%c.Cols
			switch entry := &system.A[row][col]; {
			case !continuous:
				*entry = -s.At(k, i) * t.At(l, j)
			case col == row:
				*entry = -s.At(k, i) - t.At(l, j)
			case l == j:
				*entry = -s.At(k, i)
			case k == i:
				*entry = -t.At(l, j)
			}
		}
		if !continuous {
			system.A[row][row]++
		}
		system.B[row] = c.At(i, j)
	}
	// A singular operator gives a huge Y, which callers detect, rather than NaN.
	system.Solve(size, eps*eps)
	for row := range size {
		c.Set(row/c.Cols, row%c.Cols, system.B[row])
	}
}
