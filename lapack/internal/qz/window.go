package qz

import "github.com/laglq/laglq/internal/dense"

// window is a copy of a diagonal block of a pencil. It gathers its
// transformations in Q and Z, which then reach the rest as products.
type window struct {
	form
	qt dense.Mat
}

// newWindow returns a zero window in scratch memory, with Q = Z = I.
func newWindow(s setting, n int) window {
	more := even((n + 1) / 2)
	w := window{form: newForm(s, paddedSquare(s.ar, n), more)}
	w.qt = w.block(0, w.pairs-more, n, more).View(0, 0, n, n)
	w.qt.Shift(1)
	w.zt.Shift(1)
	return w
}

// open returns the window on the n rows from at on.
func (f *form) open(at, n int) window {
	w := newWindow(f.setting, n)
	w.block(0, 0, n, n).Copy(f.block(at, at, n, n))
	return w
}

// commit makes the window's transformations those of the form. Before the block
// its rows must be zero or left as they were, and so must its columns after it.
func (f *form) commit(w *window, at int) {
	n, end := w.n, at+w.n
	f.block(at, at, n, n).Copy(w.block(0, 0, n, n))
	w.transformRows(w.zt, f.zt.View(at, 0, n, f.n))
	w.transformRows(w.qt, f.block(at, end, n, f.pairs-end))
	for i := 0; i < at; i += band {
		mark, rows := f.ar.Mark(), min(band, at-i)
		above, apart := f.block(i, at, rows, n), f.ar.Mat(2*rows, n)
		h, t := apart.View(0, 0, rows, n), apart.View(rows, 0, rows, n)
		split(h, t, above, 1, 1)
		w.transformColumns(apart)
		join(above, h, t, 1, 1)
		f.ar.Release(mark)
	}
}

// band is the number of rows of pairs that are taken apart at once.
const band = 256

// transformRows sets m = u·m.
func (w *window) transformRows(u, m dense.Mat) {
	if m.Cols > 0 {
		defer w.ar.Release(w.ar.Mark())
		w.kernels.Gemm(dense.N, dense.N, 1, u, w.ar.Clone(m), 0, m)
	}
}

// transformColumns sets m = m·Z.
func (w *window) transformColumns(m dense.Mat) {
	if m.Rows > 0 {
		defer w.ar.Release(w.ar.Mark())
		w.kernels.Gemm(dense.N, dense.T, 1, w.ar.Clone(m), w.zt, 0, m)
	}
}
