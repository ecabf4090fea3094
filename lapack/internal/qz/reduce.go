package qz

import "github.com/laglq/laglq/internal/dense"

// reduce brings h to Hessenberg form and keeps t triangular. The rotations
// that clear one column of h are applied to whole rows at a time, from either
// side, since walking down columns would miss the cache.
func (f *form) reduce(ar *dense.Arena) {
	defer ar.Release(ar.Mark())
	n := f.n
	sweep := sequence{ar.Floats(n), ar.Floats(n)}
	for col := 0; col < n-2; col++ {
		for i := n - 2; i > col; i-- {
			if f.h.At(i+1, col) != 0 {
				f.left(givens(f.h.At(i, col), f.h.At(i+1, col)), i, col, i)
				f.h.Set(i+1, col, 0)
			}
		}
		// t is now Hessenberg below row col+1. Each row, once it has met the
		// rotations of the rows beneath it, defines the next one.
		for i := n - 1; i > col+1; i-- {
			row := f.t.Row(i)
			sweep.apply(row, i)
			g := givens(row[i], row[i-1])
			row[i], _ = g.apply(row[i], row[i-1])
			row[i-1] = 0
			sweep.c[i-1], sweep.s[i-1] = g.c, g.s
			if g.s != 0 {
				g.rows(&f.zt, i, i-1, 0)
			}
		}
		sweep.applyRows(&f.t, col+2, col+1)
		sweep.applyRows(&f.h, n, col+1)
	}
}

// sequence holds at j the rotation of columns j+1 and j. The last acts first.
type sequence struct{ c, s []float64 }

// apply applies the rotations from the last down to first.
func (q sequence) apply(row []float64, first int) {
	carry := row[len(row)-1]
	for j := len(row) - 2; j >= first; j-- {
		row[j+1], carry = rotation{q.c[j], q.s[j]}.apply(carry, row[j])
	}
	row[first] = carry
}

// applyRows is apply on the first rows of m, three at a time to overlap their
// chains of dependent operations.
func (q sequence) applyRows(m *dense.Mat, rows, first int) {
	i, last := 0, m.Cols-1
	for ; i+3 <= rows; i += 3 {
		x, y, z := m.Row(i), m.Row(i+1), m.Row(i+2)
		cx, cy, cz := x[last], y[last], z[last]
		for j := last - 1; j >= first; j-- {
			g := rotation{q.c[j], q.s[j]}
			x[j+1], cx = g.apply(cx, x[j])
			y[j+1], cy = g.apply(cy, y[j])
			z[j+1], cz = g.apply(cz, z[j])
		}
		x[first], y[first], z[first] = cx, cy, cz
	}
	for ; i < rows; i++ {
		q.apply(m.Row(i), first)
	}
}
