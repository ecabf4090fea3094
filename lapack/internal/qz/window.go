package qz

import "github.com/laglq/laglq/internal/dense"

// window is a copy of a diagonal block of a form. It gathers its transformations
// in Q and Z, which then reach the rest of the form as products.
type window struct {
	form
	at int // the block's first row and column in the whole
	qt dense.Mat
}

// open returns a window in scratch memory.
func (f *form) open(at, n int) window {
	more := even((n + 1) / 2)
	w := window{form: newForm(f.setting, n, more), at: at}
	w.block(0, 0, n, n).Copy(f.block(at, at, n, n))
	w.qt = w.block(0, w.pairs-more, n, more).View(0, 0, n, n)
	w.qt.Shift(1)
	return w
}

// commit makes the window's transformations those of the form. Before the block
// its rows must be zero or left as they were, and so must its columns after it.
func (f *form) commit(w *window) {
	n, end := w.n, w.at+w.n
	f.block(w.at, w.at, n, n).Copy(w.block(0, 0, n, n))
	f.multiply(w.zt, f.zt.View(w.at, 0, n, f.n))
	if end < f.pairs {
		f.multiply(w.qt, f.block(w.at, end, n, f.pairs-end))
	}
	if w.at == 0 {
		return
	}
	defer f.ar.Release(f.ar.Mark())
	above, before, after := f.block(0, w.at, w.at, n), f.ar.Mat(2*w.at, n), f.ar.Mat(2*w.at, n)
	split(before.View(0, 0, w.at, n), before.View(w.at, 0, w.at, n), above, 1, 1)
	f.kernels.Gemm(dense.N, dense.T, 1, before, w.zt, 0, after)
	join(above, after.View(0, 0, w.at, n), after.View(w.at, 0, w.at, n), 1, 1)
}

// multiply sets m = u·m.
func (f *form) multiply(u, m dense.Mat) {
	defer f.ar.Release(f.ar.Mark())
	f.kernels.Gemm(dense.N, dense.N, 1, u, f.ar.Clone(m), 0, m)
}
