package dense

import (
	"math"

	"github.com/laglq/laglq/internal/kernel"
)

// DoubleLU is an LU factorization with row pivoting in double-double arithmetic.
// It solves systems with condition numbers up to about 1/ε², in scalar loops.
type DoubleLU struct {
	factors Double
	pivots  []int
}

// FactorDouble factors a in place and reports whether every pivot is nonzero.
func (w *Work) FactorDouble(a Double) (DoubleLU, bool) {
	n := a.Hi.Rows
	lu := DoubleLU{a, w.Ints(n)}
	for k := range n {
		pivot := k
		for i := k + 1; i < n; i++ {
			if math.Abs(a.Hi.At(i, k)) > math.Abs(a.Hi.At(pivot, k)) {
				pivot = i
			}
		}
		lu.pivots[k] = pivot
		a.swapRows(k, pivot)
		if a.Hi.At(k, k) == 0 {
			return lu, false
		}
		for i := k + 1; i < n; i++ {
			factor := a.at(i, k).over(a.at(k, k))
			a.set(i, k, factor)
			a.subtractRow(i, factor, k, k+1)
		}
	}
	return lu, true
}

// Solve sets b = a⁻¹b, where lu is the factorization of a.
func (lu DoubleLU) Solve(b Double) {
	a, n := lu.factors, len(lu.pivots)
	for k, pivot := range lu.pivots {
		b.swapRows(k, pivot)
	}
	for i := range n {
		for k := range i {
			b.subtractRow(i, a.at(i, k), k, 0)
		}
	}
	for i := n - 1; i >= 0; i-- {
		for k := i + 1; k < n; k++ {
			b.subtractRow(i, a.at(i, k), k, 0)
		}
		for j := range b.Hi.Cols {
			b.set(i, j, b.at(i, j).over(a.at(i, i)))
		}
	}
}

func (d *Double) at(i, j int) doubleDouble { return doubleDouble{d.Hi.At(i, j), d.Lo.At(i, j)} }

func (d *Double) set(i, j int, v doubleDouble) {
	d.Hi.Set(i, j, v.hi)
	d.Lo.Set(i, j, v.lo)
}

func (d *Double) swapRows(i, k int) {
	if i != k {
		kernel.SwapRows(d.Hi.raw(), i, k)
		kernel.SwapRows(d.Lo.raw(), i, k)
	}
}

// subtractRow subtracts factor times row k from row i, from the given column on.
func (d *Double) subtractRow(i int, factor doubleDouble, k, from int) {
	for j := from; j < d.Hi.Cols; j++ {
		d.set(i, j, d.at(i, j).minusProduct(factor, d.at(k, j)))
	}
}

// doubleDouble is the number hi + lo (T. J. Dekker, Numer. Math. 18, 1971).
type doubleDouble struct{ hi, lo float64 }

// minusProduct returns x − ab.
func (x doubleDouble) minusProduct(a, b doubleDouble) doubleDouble {
	product := float64(a.hi * b.hi) // the conversion forbids fusing
	rest := math.FMA(a.hi, b.hi, -product) + a.hi*b.lo + a.lo*b.hi
	sum, lost := kernel.TwoSum(x.hi, -product)
	hi, lo := kernel.TwoSum(sum, lost+(x.lo-rest))
	return doubleDouble{hi, lo}
}

// over returns x/y.
func (x doubleDouble) over(y doubleDouble) doubleDouble {
	quotient := x.hi / y.hi
	remainder := x.minusProduct(doubleDouble{hi: quotient}, y)
	hi, lo := kernel.TwoSum(quotient, remainder.hi/y.hi)
	return doubleDouble{hi, lo}
}
