package testkit

import (
	"math/big"

	"gonum.org/v1/gonum/mat"
)

// wideBits leaves a reference right to float64 up to a condition number near 1e90.
const wideBits = 384

// wide is a matrix of wideBits floats, by rows.
type wide [][]*big.Float

func fillWide(rows, cols int, f func(z *big.Float, i, j int)) wide {
	m := make(wide, rows)
	for i := range m {
		for j := range cols {
			m[i] = append(m[i], new(big.Float).SetPrec(wideBits))
			f(m[i][j], i, j)
		}
	}
	return m
}

func widen(m mat.Matrix) wide {
	rows, cols := m.Dims()
	return fillWide(rows, cols, func(z *big.Float, i, j int) { z.SetFloat64(m.At(i, j)) })
}

func (m wide) round() *mat.Dense {
	return Fill(len(m), len(m[0]), func(i, j int) float64 {
		v, _ := m[i][j].Float64()
		return v
	})
}

func (m wide) t() wide {
	return fillWide(len(m[0]), len(m), func(z *big.Float, i, j int) { z.Set(m[j][i]) })
}

// plus returns m + αa.
func (m wide) plus(alpha float64, a wide) wide {
	return fillWide(len(m), len(m[0]), func(z *big.Float, i, j int) { z.Add(m[i][j], z.Mul(big.NewFloat(alpha), a[i][j])) })
}

func (m wide) times(a wide) wide {
	term := new(big.Float).SetPrec(wideBits)
	return fillWide(len(m), len(a[0]), func(z *big.Float, i, j int) {
		for k := range a {
			z.Add(z, term.Mul(m[i][k], a[k][j]))
		}
	})
}

// inverse is Gauss-Jordan elimination with row pivoting.
func (m wide) inverse() wide {
	n, term := len(m), new(big.Float).SetPrec(wideBits)
	rows := widen(Eye(n))
	for i, row := range m.plus(0, m) {
		rows[i] = append(row, rows[i]...)
	}
	for k := range n {
		for i := k + 1; i < n; i++ {
			if new(big.Float).Abs(rows[i][k]).Cmp(new(big.Float).Abs(rows[k][k])) > 0 {
				rows[i], rows[k] = rows[k], rows[i]
			}
		}
		for j := 2*n - 1; j >= k; j-- {
			rows[k][j].Quo(rows[k][j], rows[k][k])
			for i := range n {
				if i != k {
					rows[i][j].Sub(rows[i][j], term.Mul(rows[i][k], rows[k][j]))
				}
			}
		}
	}
	for i := range rows {
		rows[i] = rows[i][n:]
	}
	return rows
}

// Riccati returns the stabilizing solution for the data as given, by plain
// doubling in wide arithmetic, or nil if that does not find one. R must be
// regular, e may be nil, and a zero B gives a Lyapunov equation in Aᵀ.
func Riccati(a, b, q, r, e mat.Matrix, continuous bool) *mat.Dense {
	n, _ := a.Dims()
	if e == nil {
		e = Eye(n)
	}
	eye, back := widen(Eye(n)), widen(e).inverse()
	f, input, h := back.times(widen(a)), back.times(widen(b)), widen(q)
	g := input.times(widen(r).inverse()).times(input.t())
	if continuous {
		// The Cayley transform, about a point that is no eigenvalue of any test.
		const gamma = 0.7071
		shifted := f.plus(-gamma, eye)
		resolvent, zero := shifted.inverse(), eye.plus(-1, eye)
		w := zero.plus(2*gamma, shifted.t().plus(1, h.times(resolvent).times(g)).inverse())
		f, g, h = eye.plus(1, w.t()), resolvent.times(g).times(w), w.times(h).times(resolvent)
	}
	for range 70 {
		switch size := mat.Norm(f.round(), 2); {
		case size < 1e-40:
			return back.t().times(h).times(back).round()
		case size > 1e100:
			return nil
		}
		w := eye.plus(1, g.times(h)).inverse()
		wf := w.times(f)
		f, g, h = f.times(wf), g.plus(1, f.times(w).times(g).times(f.t())), h.plus(1, f.t().times(h).times(wf))
	}
	return nil
}

// Stable reports whether the powers of E⁻¹(A − BK) vanish, in wide arithmetic.
func Stable(a, b, e, k mat.Matrix) bool {
	power := widen(e).inverse().times(widen(a).plus(-1, widen(b).times(widen(k))))
	for range 70 {
		if size := mat.Norm(power.round(), 2); size < 0.5 || size > 1e50 {
			return size < 0.5
		}
		power = power.times(power)
	}
	return false
}
