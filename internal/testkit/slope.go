package testkit

import (
	"math/big"

	"gonum.org/v1/gonum/mat"
)

// slopeStep is the step of a difference quotient in wide arithmetic. Neither its
// square nor the rounding that it magnifies shows in float64.
const slopeStep = 0x1p-140

// Slope returns the derivative of tr(X̄ᵀX) + tr(K̄ᵀK) for the DARE c, which has no E,
// along the A, B, Q and R of direction. Each of those, and kBar, may be absent.
func Slope(c, direction *Case, xBar, kBar mat.Matrix) float64 {
	loss := func(step float64) *big.Float {
		p := standardForm(c)
		for m, d := range map[*wide]Rows{&p.a: direction.A, &p.b: direction.B, &p.q: direction.Q, &p.r: direction.R} {
			if d != nil {
				*m = m.plus(step, widen(d.Matrix()))
			}
		}
		x := p.solve(false)
		sum := widen(xBar).t().times(x)
		if kBar != nil {
			_, k := p.residual(x, false)
			sum = sum.plus(1, widen(kBar).t().times(k))
		}
		trace := new(big.Float).SetPrec(wideBits)
		for i, row := range sum {
			trace.Add(trace, row[i])
		}
		return trace
	}
	rise := loss(slopeStep)
	slope, _ := rise.Sub(rise, loss(0)).Float64()
	return slope / slopeStep
}
