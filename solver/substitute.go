package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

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

// solveBlock is substitute for blocks of order 1 or 2. It writes the equation as a linear
// system for the entries of Y, and solves that by elimination with partial pivoting.
func solveBlock(s, t, c dense.Mat, continuous bool) {
	var system [4][5]float64 // the last column is the right side
	rows, cols, size := c.Rows, c.Cols, c.Rows*c.Cols
	for i := range rows {
		for j := range cols {
			equation := &system[i*cols+j]
			equation[4] = c.Data[i*c.Stride+j]
			if continuous {
				for k := range rows {
					equation[k*cols+j] -= s.Data[k*s.Stride+i]
				}
				for l := range cols {
					equation[i*cols+l] -= t.Data[l*t.Stride+j]
				}
				continue
			}
			for k := range rows {
				for l := range cols {
					equation[k*cols+l] = -s.Data[k*s.Stride+i] * t.Data[l*t.Stride+j]
				}
			}
			equation[i*cols+j]++
		}
	}
	for k := range size {
		best := k
		for i := k + 1; i < size; i++ {
			if math.Abs(system[i][k]) > math.Abs(system[best][k]) {
				best = i
			}
		}
		pivot := system[best]
		system[best] = system[k]
		if math.Abs(pivot[k]) < eps*eps { // a singular operator gives a huge Y, which callers detect, rather than NaN
			pivot[k] = eps * eps
		}
		system[k] = pivot
		for i := k + 1; i < size; i++ {
			row := &system[i]
			factor := row[k] / pivot[k]
			row[1], row[2], row[3], row[4] = row[1]-factor*pivot[1], row[2]-factor*pivot[2], row[3]-factor*pivot[3], row[4]-factor*pivot[4]
		}
	}
	var y [4]float64
	for k := size - 1; k >= 0; k-- { // y is still zero up to k
		row := &system[k]
		y[k] = (row[4] - row[1]*y[1] - row[2]*y[2] - row[3]*y[3]) / row[k]
	}
	for i := range rows {
		copy(c.Data[i*c.Stride:][:cols], y[i*cols:])
	}
}
