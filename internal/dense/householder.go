package dense

import (
	"math"

	"github.com/laglq/laglq/internal/kernel"
)

// Householder turns x into the vector v, with v₀ = 1, of the reflection
//
//	(I − τvvᵀ)x = βe₀.
//
// If x is already a multiple of e₀, then τ = 0.
func Householder(x []float64) (tau, beta float64) {
	head, rest := x[0], vector(x[1:])
	x[0] = 1
	below := rest.norm()
	if below == 0 {
		return 0, head
	}
	unit := 1.0
	if max(below, math.Abs(head)) < 0x1p-900 {
		// Subnormal numbers have too few digits to make τ and v agree.
		unit = 0x1p-500
		rest.Scale(1 / unit)
		head, below = head/unit, rest.norm()
	}
	norm := math.Copysign(math.Hypot(head, below), head)
	kernel.Scale(rest.raw(), 1/(head+norm))
	return (head + norm) / norm, -norm * unit
}

func vector(x []float64) Mat { return Mat{Rows: 1, Cols: len(x), Stride: len(x), Data: x} }

// Triangularize overwrites the tall matrix a = QR with R, and c with Qᵀc.
func (k Blocked) Triangularize(ar *Arena, a, c Mat) {
	width := min(max(a.Cols/8&^3, 4), 32)
	for j := 0; j < min(a.Cols, a.Rows-1); j += width {
		// Riccati pencils have many columns that end early, or are done already.
		cols := min(width, a.Cols-j, a.Rows-j)
		rows := a.reach(j, cols) - j
		if rows <= 0 {
			continue
		}
		rows = max(rows, cols)
		mark := ar.Mark()
		q := factorPanel(ar, a.View(j, j, rows, cols))
		k.reflect(ar, &q, a.View(j, j+cols, rows, a.Cols-j-cols))
		k.reflect(ar, &q, c.View(j, 0, rows, c.Cols))
		ar.Release(mark)
	}
}

// reach returns how many rows hold all that is nonzero below the diagonal, in
// some columns of m.
func (m *Mat) reach(from, cols int) int {
	for i := m.Rows - 1; i > from; i-- {
		for _, v := range m.Data[i*m.Stride+from:][:min(cols, i-from)] {
			if v != 0 {
				return i + 1
			}
		}
	}
	return 0
}

// reflections is the product of reflections whose vectors are the rows of V.
// With S upper triangular, Sᵢᵢ = 1/τᵢ and Sᵢⱼ = vᵢᵀvⱼ,
//
//	Qᵀ = I − VᵀY      Y = S⁻ᵀV.
type reflections struct{ v, y Mat }

// factorPanel overwrites the narrow a = QR with R, and returns Q.
func factorPanel(ar *Arena, a Mat) (q reflections) {
	n := a.Cols
	q.v = ar.CloneT(a)
	s := ar.Mat(n, n)
	a.Zero()
	for j := range n {
		column := q.v.Data[j*q.v.Stride:][:a.Rows]
		v := column[j:]
		tau, beta := Householder(v)
		for i := range j {
			a.Data[i*a.Stride+j], column[i] = column[i], 0
		}
		a.Data[j*a.Stride+j], s.Data[j*s.Stride+j] = beta, 1/tau
		if tau == 0 {
			v[0], s.Data[j*s.Stride+j] = 0, 1
		}
		for i := range n {
			other := q.v.Data[i*q.v.Stride+j:][:len(v)]
			if i < j {
				s.Data[i*s.Stride+j] = Dot(v, other)
			} else if i > j && tau != 0 {
				Axpy(-tau*Dot(v, other), v, other)
			}
		}
	}
	q.y = ar.Clone(q.v)
	substitute(Upper, T, &s, &q.y)
	return q
}

// reflect sets c = Qᵀc.
func (k Blocked) reflect(ar *Arena, q *reflections, c Mat) {
	if !c.Present() {
		return
	}
	yc := ar.Mat(q.y.Rows, c.Cols)
	k.Gemm(N, N, 1, q.y, c, 0, yc)
	k.Gemm(T, N, -1, q.v, yc, 1, c)
}
