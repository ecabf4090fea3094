package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// zeroOrderHold sums a Taylor series for a short time t, and doubles t until
// it is the sample time. With X = At and φ(X) = I + X/2! + X²/3! + …,
//
//	exp(X) = I + Xφ(X)      exp(2X) = exp(X)²      φ(2X) = (I + exp(X))φ(X)/2
//
// This is scaling and squaring (C. Moler and C. Van Loan, SIAM Review 45, 2003).
// Unlike a Padé approximant, the series needs no linear solve, whose pivoting
// would mix the rounding errors of large entries into small ones.
type zeroOrderHold struct {
	w       *dense.Work
	state   dense.Double // exp(X) − diag(shift)
	shift   []float64    // 1 or 0
	input   dense.Double // φ(X)B
	precise bool         // products in double-double
}

const (
	// holdDegree is the degree of the series for exp(X), summed in blocks of holdBlock terms.
	holdBlock  = 4
	holdDegree = holdBlock * holdBlock
	// holdPlainNorm is the largest ‖A·dt‖ for float64 products. Rounding errors
	// grow in proportion to that norm, so up to it they cost two bits.
	holdPlainNorm = 4
	// holdShiftDistance is how far a diagonal entry of exp(X) moves from 1 before
	// it is stored whole. At one half, both forms have the same relative accuracy.
	holdShiftDistance = 0.5
)

func (h *zeroOrderHold) integrate(a, b dense.Mat, dt float64) bool {
	norm := rowSum(a, 0) * dt
	if !dense.Finite(norm) {
		return false
	}
	h.precise = norm > holdPlainNorm
	doublings := holdDoublings(norm, a.Rows)
	h.series(a, b, dt, doublings)
	for step := range doublings {
		if !h.w.Begin("sampling", step+1) {
			return false
		}
		h.absorbShift(holdShiftDistance)
		h.double()
		if !h.state.Hi.Finite() {
			return false
		}
	}
	h.absorbShift(0)
	return true
}

// absorbShift stores a diagonal entry of exp(X) whole, in place of its
// difference from 1, once that difference has reached distance. The difference
// keeps the digits of a slow mode, and the whole entry those of one that decays.
func (h *zeroOrderHold) absorbShift(distance float64) {
	for i, shift := range h.shift {
		if shift == 1 && math.Abs(h.state.Hi.At(i, i)) >= distance {
			h.addToDiagonal(h.state, i, 1)
			h.shift[i] = 0
		}
	}
}

// holdDoublings returns the least s for which 2ˢ short steps leave out no term
// that matters to any entry. An entry that links two states through k others
// begins with the kth power of A, so the terms that matter reach a degree of
// about ‖A·dt‖ + n. One step's share μ of that gives it a relative error of
// μᵈ⁺¹/(d + 1)!, where d is holdDegree.
func holdDoublings(norm float64, n int) (s int) {
	for {
		share := math.Ldexp(norm+float64(n), -s)
		if math.Ldexp(math.Pow(share, holdDegree+1)/factorialOf(holdDegree+1), s) <= dense.Eps/4 {
			return s
		}
		s++
	}
}

// series starts the hold at t = dt/2ˢ, by the scheme of Paterson and Stockmeyer.
func (h *zeroOrderHold) series(a, b dense.Mat, dt float64, s int) {
	w, n := h.w, a.Rows
	h.state, h.input = w.Double(n, n, dense.Mat{}), w.Double(n, b.Cols, dense.Mat{})
	h.shift = slices.Repeat([]float64{1}, n)
	defer w.Release(w.Mark())

	var powers [holdBlock + 1]dense.Double // powers[k] is Xᵏ
	for k := 1; k <= holdBlock; k++ {
		powers[k] = w.Double(n, n, dense.Mat{})
	}
	addMultiple(powers[1], math.Ldexp(dt, -s), 0, w.Double(n, n, a))
	for k := 2; k <= holdBlock; k++ {
		h.addProduct(powers[k], powers[1], powers[k-1])
	}

	// The sum is d!·φ(X), whose coefficients are exact integers.
	scale := factorialOf(holdDegree)
	sum, next := w.Double(n, n, dense.Mat{}), w.Double(n, n, dense.Mat{})
	for first := holdDegree - holdBlock; first >= 0; first -= holdBlock {
		if first+holdBlock < holdDegree {
			h.addProduct(next, powers[holdBlock], sum)
		}
		for k := holdBlock - 1; k > 0; k-- {
			addMultiple(next, scale/factorialOf(first+k+1), 0, powers[k])
		}
		for i := range n {
			h.addToDiagonal(next, i, scale/factorialOf(first+1))
		}
		sum, next = next, sum
		next.Hi.Zero()
		next.Lo.Zero()
	}
	phi := next
	addMultiple(phi, 1/scale, math.FMA(-scale, 1/scale, 1)/scale, sum)
	h.addProduct(h.state, powers[1], phi)
	h.addProduct(h.input, phi, dense.Exact(b))
}

// double doubles the time. With M = state and C = diag(shift) = C²,
//
//	(M + C)² − C = M² + CM + MC
func (h *zeroOrderHold) double() {
	w := h.w
	defer w.Release(w.Mark())
	state := dense.Double{Hi: w.Clone(h.state.Hi), Lo: w.Clone(h.state.Lo)}
	input := dense.Double{Hi: w.Clone(h.input.Hi), Lo: w.Clone(h.input.Lo)}
	for i, shift := range h.shift {
		hi, lo := h.state.Hi.Row(i), h.state.Lo.Row(i)
		for j, other := range h.shift {
			hi[j] *= shift + other
			lo[j] *= shift + other
		}
		floats.Scale(1+shift, h.input.Hi.Row(i))
		floats.Scale(1+shift, h.input.Lo.Row(i))
	}
	h.addProduct(h.state, state, state)
	h.addProduct(h.input, state, input)
	h.input.Hi.Scale(0.5)
	h.input.Lo.Scale(0.5)
}

// addProduct sets d += ab.
func (h *zeroOrderHold) addProduct(d, a, b dense.Double) {
	if h.precise {
		h.w.AddProduct(d, 1, dense.N, a, b)
		return
	}
	defer h.w.Release(h.w.Mark())
	d.Add(1, h.w.Product(dense.N, a.Hi, dense.N, b.Hi))
}

// addToDiagonal adds c to entry (i, i) of d.
func (h *zeroOrderHold) addToDiagonal(d dense.Double, i int, c float64) {
	defer h.w.Release(h.w.Mark())
	term := h.w.Mat(1, 1)
	term.Set(0, 0, c)
	dense.Double{Hi: d.Hi.View(i, i, 1, 1), Lo: d.Lo.View(i, i, 1, 1)}.Add(1, term)
}

// addMultiple sets d += (hi + lo)·m.
func addMultiple(d dense.Double, hi, lo float64, m dense.Double) {
	for i := range m.Hi.Rows {
		dHi, dLo, mLo := d.Hi.Row(i), d.Lo.Row(i), m.Lo.Row(i)
		for j, v := range m.Hi.Row(i) {
			product := float64(hi * v) // the conversion forbids fusing
			sum, lost := kernel.TwoSum(dHi[j], product)
			rest := lost + math.FMA(hi, v, -product) + hi*mLo[j] + lo*v + dLo[j]
			dHi[j] = sum + rest
			dLo[j] = rest - (dHi[j] - sum)
		}
	}
}

func factorialOf(k int) float64 {
	product := 1.0
	for ; k > 1; k-- {
		product *= float64(k)
	}
	return product
}
