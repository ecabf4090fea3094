package dense

import "math"

// Double is a matrix in double-double arithmetic: the unevaluated sum Hi + Lo.
// Lo may be absent in a factor.
type Double struct{ Hi, Lo Mat }

// Exact returns m as a factor of AddProduct.
func Exact(m Mat) Double { return Double{Hi: m} }

// Double returns a rows×cols accumulator in scratch memory that starts at
// init, or at zero if init is absent.
func (w *Work) Double(rows, cols int, init Mat) Double {
	d := Double{w.Zeros(rows, cols), w.Zeros(rows, cols)}
	if init.Present() {
		d.Hi.Copy(init)
	}
	return d
}

func twoSum(a, b float64) (sum, err float64) {
	sum = a + b
	v := sum - a
	return sum, (a - (sum - v)) + (b - v)
}

// Add sets d += sign·m, and leaves in Hi the sum rounded to float64.
func (d Double) Add(sign float64, m Mat) {
	for i := range m.Rows {
		hi, lo := d.Hi.Row(i), d.Lo.Row(i)
		for j, v := range m.Row(i) {
			sum, err := twoSum(hi[j], sign*v)
			hi[j], lo[j] = twoSum(sum, err+lo[j])
		}
	}
}

// slicedFrom is the order from which products go through the backend.
const slicedFrom = 24

// AddProduct sets d += sign·op(a)·b, where sign is ±1, and leaves in d.Hi the
// sum rounded to float64.
func (w *Work) AddProduct(d Double, sign float64, op Op, a, b Double) {
	defer w.Release(w.Mark())
	left := a.Hi
	if op == T {
		left = w.CloneT(a.Hi)
	}
	if max(left.Rows, left.Cols, b.Hi.Cols) < slicedFrom {
		addProductFMA(d, sign, left, b.Hi)
	} else {
		w.addProductSliced(d, sign, left, b.Hi)
	}
	low := w.Zeros(d.Hi.Rows, d.Hi.Cols)
	if a.Lo.Present() {
		w.Mul(low, 1, op, a.Lo, N, b.Hi, 1)
	}
	if b.Lo.Present() {
		w.Mul(low, 1, N, left, N, b.Lo, 1)
	}
	d.Add(sign, low)
}

func addProductFMA(d Double, sign float64, a, b Mat) {
	for i := range a.Rows {
		hi, lo := d.Hi.Row(i), d.Lo.Row(i)
		for k, x := range a.Row(i) {
			x *= sign
			for j, y := range b.Row(k) {
				product := float64(x * y) // the conversion forbids fusing
				sum, err := twoSum(hi[j], product)
				hi[j] = sum
				lo[j] += err + math.FMA(x, y, -product)
			}
		}
	}
}

// addProductSliced cuts each factor into two short slices and a remainder, so
// that the backend computes the leading products without rounding (Ozaki,
// Ogita, Oishi and Rump). About 92 bits are right, relative to the largest
// entry in each row of a and each column of b.
func (w *Work) addProductSliced(d Double, sign float64, a, b Mat) {
	bits := (51 - int(math.Ceil(math.Log2(float64(a.Cols))))) / 2
	aRest, bRest := w.Clone(a), w.CloneT(b)
	a1, b1 := w.slice(aRest, bits), w.slice(bRest, bits)
	product, tail := w.Product(N, a1, T, b1), w.Product(N, aRest, T, bRest)
	d.Add(sign, product)

	mark := w.Mark()
	w.Mul(product, 1, N, w.slice(aRest, bits), T, b1, 0)
	d.Add(sign, product)
	w.Release(mark)
	w.Mul(product, 1, N, a1, T, w.slice(bRest, bits), 0)
	d.Add(sign, product)

	w.Mul(tail, 1, N, aRest, T, b1, 1)
	w.Mul(tail, 1, N, a1, T, bRest, 1)
	d.Add(sign, tail)
}

// slice removes from m, and returns, the leading bits of each row.
func (w *Work) slice(m Mat, bits int) Mat {
	head := w.Mat(m.Rows, m.Cols)
	for i := range m.Rows {
		_, e := math.Frexp(m.View(i, 0, 1, m.Cols).MaxAbs())
		shift := math.Ldexp(1.5, e+52-bits)
		row, out := m.Row(i), head.Row(i)
		for j, v := range row {
			out[j] = (v + shift) - shift
			row[j] = v - out[j]
		}
	}
	return head
}
