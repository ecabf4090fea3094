package qz

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// rotation maps (x, y) to (cx + sy, cy − sx).
type rotation struct{ c, s float64 }

// givens returns the rotation that maps (x, y) to (r, 0).
func givens(x, y float64) rotation {
	if y == 0 {
		return rotation{1, 0}
	}
	r := math.Sqrt(x*x + y*y)
	if !(1e-140 < r && r < 1e140) {
		scale := max(math.Abs(x), math.Abs(y))
		x, y = x/scale, y/scale
		r = math.Sqrt(x*x + y*y)
	}
	return rotation{x / r, y / r}
}

func (g rotation) apply(x, y float64) (float64, float64) { return g.c*x + g.s*y, g.c*y - g.s*x }

// rows rotates rows i and k of m, from a column on.
func (g rotation) rows(m *dense.Mat, i, k, from int) {
	x := m.Row(i)[from:]
	y := m.Row(k)[from:][:len(x)]
	for j := range x {
		x[j], y[j] = g.apply(x[j], y[j])
	}
}

// cols rotates columns j and k in the first rows of m.
func (g rotation) cols(m *dense.Mat, j, k, rows int) {
	data, stride := m.Data, m.Stride
	for range rows {
		data[j], data[k] = g.apply(data[j], data[k])
		j, k = j+stride, k+stride
	}
}

// left rotates rows i and i+1 of the pencil, from the given columns of h and t on.
func (f *form) left(g rotation, i, hFrom, tFrom int) {
	g.rows(&f.h, i, i+1, hFrom)
	g.rows(&f.t, i, i+1, tFrom)
}

// right rotates columns j+1 and j of the pencil, in the first rows of h and t.
func (f *form) right(g rotation, j, hRows, tRows int) {
	g.cols(&f.h, j+1, j, hRows)
	g.cols(&f.t, j+1, j, tRows)
	g.rows(&f.zt, j+1, j, 0)
}

// clearBelowDiagonal zeroes t[j+1][j] from the right.
func (f *form) clearBelowDiagonal(j, hRows int) {
	f.right(givens(f.t.At(j+1, j+1), f.t.At(j+1, j)), j, hRows, j+2)
	f.t.Set(j+1, j, 0)
}

// reflector is I − τvvᵀ with v = (1, v1, v2).
type reflector struct{ tau, v1, v2 float64 }

// householder returns the reflector that maps (x, y, z) onto the first axis.
func householder(x, y, z float64) reflector {
	if y == 0 && z == 0 {
		return reflector{}
	}
	norm := math.Sqrt(x*x + y*y + z*z)
	if !(1e-140 < norm && norm < 1e140) {
		scale := max(math.Abs(x), math.Abs(y), math.Abs(z))
		x, y, z = x/scale, y/scale, z/scale
		norm = math.Sqrt(x*x + y*y + z*z)
	}
	norm = math.Copysign(norm, x)
	return reflector{(x + norm) / norm, y / (x + norm), z / (x + norm)}
}

// rows reflects rows i to i+2 of m, from a column on.
func (p reflector) rows(m *dense.Mat, i, from int) {
	x := m.Row(i)[from:]
	y, z := m.Row(i + 1)[from:][:len(x)], m.Row(i + 2)[from:][:len(x)]
	for j := range x {
		s := p.tau * (x[j] + p.v1*y[j] + p.v2*z[j])
		x[j] -= s
		y[j] -= s * p.v1
		z[j] -= s * p.v2
	}
}

// cols reflects columns j to j+2 in the first rows of m.
func (p reflector) cols(m *dense.Mat, j, rows int) {
	data, stride := m.Data, m.Stride
	for range rows {
		x := data[j : j+3 : j+3]
		s := p.tau * (x[0] + p.v1*x[1] + p.v2*x[2])
		x[0] -= s
		x[1] -= s * p.v1
		x[2] -= s * p.v2
		j += stride
	}
}
