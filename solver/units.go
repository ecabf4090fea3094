package solver

import (
	"math"
	"math/bits"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// units is an exact change of units, as exponents of two. With L = 2^row,
// D = 2^state, U = 2^input and c = 2^cost, the balanced equation has
//
//	LAD, LED, LBU, cDQD, cDSU, cURU    and the solution cL⁻¹XL⁻¹, U⁻¹KD.
//
// Without a descriptor, L = D⁻¹. In continuous time all but E is also divided
// by 2^time, which changes neither X nor K.
type units struct {
	row, state, input []int // nil for the caller's
	cost, time        int
}

// none is the exponent of zero, and of a unit not yet chosen. A sum that
// involves it stays far below every true exponent.
const none = -1 << 24

func exists(exponent int) bool { return exponent > none/2 }

// exponent returns ⌊log₂|v|⌋.
func exponent(v float64) int {
	magnitude := math.Float64bits(v) << 1 >> 1
	if biased := int(magnitude >> dense.FractionBits); biased != 0 {
		return biased - dense.ExponentBias
	}
	if magnitude == 0 {
		return none
	}
	return bits.Len64(magnitude) - dense.ExponentBias - dense.FractionBits
}

// isNormalExponent reports whether 2^e is a float64 with all its digits, which dense.Pow2 then returns.
func isNormalExponent(e int) bool { return -dense.ExponentBias < e && e <= dense.ExponentBias }

func timesPow2(v float64, e int) float64 {
	if isNormalExponent(e) {
		return v * dense.Pow2(e)
	}
	return math.Ldexp(v, e)
}

// rescale multiplies m[i][j] by 2^(shift + rowSign·rows[i] + colSign·cols[j]).
func rescale(m dense.Mat, shift, rowSign int, rows []int, colSign int, cols []int) {
	for i := range m.Rows {
		base, row := shift+rowSign*rows[i], m.Row(i)
		for j, e := range cols[:len(row)] {
			// The usual case of timesPow2 is spelt out, since a call takes three times as long.
			if e := base + colSign*e; isNormalExponent(e) {
				row[j] *= dense.Pow2(e)
			} else {
				row[j] = timesPow2(row[j], e)
			}
		}
	}
}

// restoreX returns x to the caller's units, and multiplies it by 2^shift.
func (u *units) restoreX(x dense.Mat, shift int) {
	if u.row != nil {
		rescale(x, shift-u.cost, 1, u.row, 1, u.row)
	}
}

func (u *units) restoreK(k dense.Mat) {
	if u.row != nil {
		rescale(k, 0, 1, u.input, -1, u.state)
	}
}

// headroom is the shift with which restoreX makes no entry larger.
func (u *units) headroom() int {
	if u.row == nil {
		return 0
	}
	return u.cost - 2*slices.Max(u.row)
}

// norm returns the norm of m in the caller's units of X, times 2^headroom.
func (u *units) norm(w *dense.Work, m dense.Mat) float64 {
	if u.row == nil {
		return m.Norm()
	}
	defer w.Release(w.Mark())
	m = w.Clone(m)
	u.restoreX(m, u.headroom())
	return m.Norm()
}

// diagonalPeak returns the largest of the sizes of X, in the units of norm.
func (u *units) diagonalPeak(sizes []float64) (peak float64) {
	if u.row == nil {
		return largest(sizes)
	}
	shift := u.headroom() - u.cost
	for i, size := range sizes {
		peak = max(peak, timesPow2(size, shift+2*u.row[i]))
	}
	return peak
}

// gainNorm returns the norm of m in the caller's units of K.
func (u *units) gainNorm(w *dense.Work, m dense.Mat) float64 {
	if u.row == nil {
		return m.Norm()
	}
	defer w.Release(w.Mark())
	m = w.Clone(m)
	u.restoreK(m)
	return m.Norm()
}

// outerNorm is gainNorm for the matrix with the entries rowsₖ·√columnsⱼ.
func (u *units) outerNorm(w *dense.Work, rows, columns []float64) float64 {
	if u.row == nil {
		var left, right float64
		for _, v := range rows {
			left += v * v
		}
		for _, size := range columns {
			right += size
		}
		if product := left * right; tiny < left && tiny < product && product < math.MaxFloat64 {
			return math.Sqrt(product)
		}
	}
	defer w.Release(w.Mark())
	left, right := w.Mat(1, len(rows)), w.Mat(1, len(columns))
	copy(left.Data, rows)
	for j, size := range columns {
		right.Data[j] = math.Sqrt(size)
	}
	for k, unit := range u.input {
		left.Data[k] = timesPow2(left.Data[k], unit)
	}
	for j, unit := range u.state {
		right.Data[j] = timesPow2(right.Data[j], -unit)
	}
	return left.Norm() * right.Norm()
}

// peak returns the largest exponent(data[i·step]) + units[i] over i ≠ skip.
func peak(data []float64, step int, units []int, skip int) int {
	largest := none
	for i, u := range units {
		if i != skip {
			largest = max(largest, exponent(data[i*step])+u)
		}
	}
	return largest
}

func rowPeak(m *dense.Mat, i int, units []int, skip int) int {
	if m.Rows == 0 {
		return none
	}
	return peak(m.Data[i*m.Stride:], 1, units, skip)
}

func colPeak(m *dense.Mat, j int, units []int, skip int) int {
	if m.Rows == 0 {
		return none
	}
	return peak(m.Data[j:], m.Stride, units, skip)
}
