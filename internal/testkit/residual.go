package testkit

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// pair is a matrix in twice the precision of float64, for orders at which wide is too slow.
type pair struct{ hi, lo *mat.Dense }

func pairOf(m mat.Matrix) pair { return pair{mat.DenseCopyOf(m), Scale(0, m)} }

func (p pair) t() pair { return pair{mat.DenseCopyOf(p.hi.T()), mat.DenseCopyOf(p.lo.T())} }

// plus returns p + sign·ab, with compensated sums.
func (p pair) plus(sign float64, a, b pair) pair {
	sum := pair{mat.DenseCopyOf(p.hi), mat.DenseCopyOf(p.lo)}
	rows, inner := a.hi.Dims()
	for i := range rows {
		hi, lo := sum.hi.RawRowView(i), sum.lo.RawRowView(i)
		for k := range inner {
			x, tail, low := sign*a.hi.At(i, k), sign*a.lo.At(i, k), b.lo.RawRowView(k)
			for j, y := range b.hi.RawRowView(k) {
				term := float64(x * y)
				next := hi[j] + term
				taken := next - hi[j]
				lo[j] += (hi[j] - (next - taken)) + (term - taken) + math.FMA(x, y, -term) + x*low[j] + tail*y
				hi[j] = next
			}
		}
	}
	return sum
}

// Residual returns ‖AcᵀXAc − X + Q + KᵀRK‖/‖X‖ for Ac = A − BK, in twice the
// precision of float64. Without a gain it is that of a Lyapunov equation in Aᵀ.
func Residual(a, b, q, r mat.Matrix, x, k *mat.Dense) float64 {
	loop, sum, solution := pairOf(a), pairOf(q), pairOf(x)
	if k != nil {
		gain := pairOf(k)
		loop = loop.plus(-1, pairOf(b), gain)
		sum = sum.plus(1, gain.t(), pairOf(Scale(0, k)).plus(1, pairOf(r), gain))
	}
	sum = sum.plus(1, loop.t(), pairOf(Scale(0, x)).plus(1, solution, loop))
	return mat.Norm(Sum(Sub(sum.hi, x), sum.lo), 2) / mat.Norm(x, 2)
}
