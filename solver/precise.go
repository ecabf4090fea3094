package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// precise is a matrix in extended precision: the unevaluated sum of up to three
// float64 matrices, its words. Double-double serves all but the worst conditioned
// problems, and runs on vector kernels. Triple-double takes a plain loop, and
// about thirty times as long.
type precise struct {
	dense.Double
	third dense.Mat
}

func exact(m dense.Mat) precise { return precise{Double: dense.Exact(m)} }

// accumulator returns a sum of the given number of words that starts at init,
// or at zero if that is absent.
func accumulator(w *dense.Work, words, rows, cols int, init dense.Mat) precise {
	if init.Present() {
		return extend(w, words, w.Clone(init))
	}
	return extend(w, words, w.Zeros(rows, cols))
}

// extend returns a sum whose leading word is m itself.
func extend(w *dense.Work, words int, m dense.Mat) precise {
	p := precise{Double: dense.Double{Hi: m, Lo: w.Zeros(m.Rows, m.Cols)}}
	if words == 3 {
		p.third = w.Zeros(m.Rows, m.Cols)
	}
	return p
}

// add sets p += sign·a, and leaves in p.Hi the sum rounded to float64.
func (p *precise) add(sign float64, a *precise) {
	for _, word := range [...]*dense.Mat{&a.Hi, &a.Lo, &a.third} {
		switch {
		case word.Rows == 0:
		case p.third.Rows == 0:
			p.Add(sign, *word)
		default:
			p.addWord(sign, word)
		}
	}
}

func (p *precise) addWord(sign float64, m *dense.Mat) {
	for i := range m.Rows {
		hi, lo, third := p.Hi.Row(i), p.Lo.Row(i), p.third.Row(i)
		for j, v := range m.Row(i) {
			a, b := kernel.TwoSum(hi[j], sign*v)
			b, c := kernel.TwoSum(b, lo[j])
			// Twice, since the leading words may cancel.
			b, c = kernel.TwoSum(b, c+third[j])
			a, b = kernel.TwoSum(a, b)
			lo[j], third[j] = kernel.TwoSum(b, c)
			hi[j], lo[j] = kernel.TwoSum(a, lo[j])
		}
	}
}

func (p *precise) transpose() {
	p.Hi.Transpose()
	p.Lo.Transpose()
	p.third.Transpose()
}

// addProduct sets p += sign·op(a)·b.
func (p *precise) addProduct(w *dense.Work, sign float64, op dense.Op, a, b *precise) {
	if p.third.Rows == 0 {
		w.AddProduct(p.Double, sign, op, a.Double, b.Double)
		return
	}
	defer w.Release(w.Mark())
	left := a.Hi
	if op == trans {
		left = w.CloneT(a.Hi)
	}
	p.addLeadingProduct(sign, left, b.Hi)
	// The other terms are smaller by ε, so two words are enough for them.
	rest := accumulator(w, 2, p.Hi.Rows, p.Hi.Cols, dense.Mat{})
	if a.Lo.Present() {
		w.AddProduct(rest.Double, 1, op, dense.Double{Hi: a.Lo, Lo: a.third}, b.Double)
	}
	if b.Lo.Present() {
		w.AddProduct(rest.Double, 1, op, dense.Exact(a.Hi), dense.Double{Hi: b.Lo, Lo: b.third})
	}
	p.add(sign, &rest)
}

// addLeadingProduct adds sign·ab without normalizing the sum.
func (p *precise) addLeadingProduct(sign float64, a, b dense.Mat) {
	for i := range a.Rows {
		hi, lo, third := p.Hi.Row(i), p.Lo.Row(i), p.third.Row(i)
		for k, x := range a.Row(i) {
			x *= sign
			if x == 0 {
				continue
			}
			for j, y := range b.Row(k) {
				product := float64(x * y) // the conversion forbids fusing
				var carry, first, second float64
				hi[j], carry = kernel.TwoSum(hi[j], product)
				lo[j], first = kernel.TwoSum(lo[j], carry)
				lo[j], second = kernel.TwoSum(lo[j], math.FMA(x, y, -product))
				third[j] += first + second
			}
		}
	}
}
