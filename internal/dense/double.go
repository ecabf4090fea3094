package dense

import "github.com/laglq/laglq/internal/kernel"

// Double is a matrix in double-double arithmetic: the unevaluated sum Hi + Lo.
// Lo may be absent in a factor.
type Double struct{ Hi, Lo Mat }

// Exact returns m as a factor of AddProduct.
func Exact(m Mat) Double { return Double{Hi: m} }

// Double returns a rows×cols accumulator in scratch memory that starts at
// init, or at zero if init is absent.
func (w *Work) Double(rows, cols int, init Mat) (d Double) {
	w.take(&d.Hi, rows, cols)
	w.take(&d.Lo, rows, cols)
	clear(d.Lo.Data)
	if init.Present() {
		d.Hi.copy(&init)
	} else {
		clear(d.Hi.Data)
	}
	return d
}

// Add sets d += sign·m, and leaves in Hi the sum rounded to float64.
func (d Double) Add(sign float64, m Mat) { kernel.AddDouble(d.Hi.raw(), d.Lo.raw(), sign, m.raw()) }

// AddProduct sets d += sign·op(a)·b, where sign is ±1, and leaves in d.Hi the
// sum rounded to float64. With inner dimension k, and barring underflow, the
// error of each entry is at most
//
//	(k + 2)²·ε²·(|op(a)||b| + |d|)
//
// for factors whose Lo is within the rounding of their Hi. An entry is NaN if
// 5|op(a)||b| overflows there.
func (w *Work) AddProduct(d Double, sign float64, op Op, a, b Double) {
	w.addProduct(&d, sign, op, &a, &b, false)
}

// AddProductSym is AddProduct for a sum that is known to be symmetric. It reads
// the upper triangle of d, and leaves d exactly symmetric.
func (w *Work) AddProductSym(d Double, sign float64, op Op, a, b Double) {
	w.addProduct(&d, sign, op, &a, &b, true)
	kernel.Mirror(d.Hi.raw())
	kernel.Mirror(d.Lo.raw())
}

func (w *Work) addProduct(d *Double, sign float64, op Op, a, b *Double, upper bool) {
	if a.Lo.Rows > 0 {
		w.mul(&d.Lo, sign, op, &a.Lo, N, &b.Hi, 1, upper)
	}
	if b.Lo.Rows > 0 {
		w.mul(&d.Lo, sign, op, &a.Hi, N, &b.Lo, 1, upper)
	}
	m, n, k := d.Hi.Rows, d.Hi.Cols, b.Hi.Rows
	switch {
	case !inCache(m, n, k) || m*n*k > grain:
		p := product{c: d.Hi, lo: d.Lo, a: a.Hi, b: b.Hi, opA: op, alpha: sign, upper: upper}
		p.run(w.blocked())
	case !upper || n < 8:
		kernel.AddProduct(d.Hi.raw(), d.Lo.raw(), sign, a.Hi.raw(), bool(op), b.Hi.raw())
	default:
		for j, width := 0, kernel.Lanes(); j < n; j += width {
			cols := min(width, n-j)
			hi, lo, from := d.Hi.block(0, j, j+cols, cols), d.Lo.block(0, j, j+cols, cols), b.Hi.block(0, j, k, cols)
			kernel.AddProduct(&hi, &lo, sign, a.Hi.raw(), bool(op), &from)
		}
	}
}

// blocked returns the Go kernels within the backend's limit on threads, if it has one.
func (w *Work) blocked() Blocked {
	if k, ok := w.Kernels.(interface{ Blocked() Blocked }); ok {
		return k.Blocked()
	}
	return Blocked{}
}
