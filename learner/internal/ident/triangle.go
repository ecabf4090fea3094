package ident

import (
	"cmp"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/native"
)

// blockRows is many times the usual width, and keeps a block in the cache.
const blockRows = 256

// mostLeverage bounds the condition of a Gram matrix, for each of its columns.
const mostLeverage = 16

// zeroPivot stands in for a pivot of zero. Dividing by it makes any value but zero fail the test of mostLeverage.
const zeroPivot = 1e-150

// triangle is the R of the QR factorization of a stream of rows.
//
// Reflections take in a block B of rows at a fraction of the speed of a product,
// and BᵀB would square the condition number. But once R has seen rows like B's,
// W = BR⁻¹ is small, and with the well-conditioned I + WᵀW = UᵀU the new R is UR.
type triangle struct {
	stack   dense.Mat // R, above the rows that wait
	waiting int
	gram    dense.Mat // the sum of WᵀW since R last changed
	work    *dense.Work
}

func newTriangle(size int) triangle {
	return triangle{stack: dense.New(size+max(blockRows, size/2), size), gram: dense.New(size, size), work: newWork()}
}

func (t *triangle) r() dense.Mat { return t.stack.View(0, 0, t.stack.Cols, t.stack.Cols) }

// next returns the room for one more row.
func (t *triangle) next() []float64 {
	if t.stack.Cols+t.waiting == t.stack.Rows {
		native.Serial(t.takeBlock)
	}
	t.waiting++
	return t.stack.Row(t.stack.Cols + t.waiting - 1)
}

// current returns R for all the rows so far.
func (t *triangle) current() dense.Mat {
	native.Serial(t.reflect)
	return t.r()
}

func (t *triangle) takeBlock() {
	w, size := t.work, t.stack.Cols
	defer w.Release(w.Mark())
	root, whitened, gram := w.Clone(t.r()), w.CloneT(t.stack.View(size, 0, t.waiting, size)), w.Clone(t.gram)
	for i := range size {
		root.Set(i, i, cmp.Or(root.At(i, i), zeroPivot))
	}
	w.Trsm(dense.Upper, dense.T, root, whitened)
	w.MulSym(gram, 1, dense.N, whitened, dense.T, whitened, 1)
	if !(gram.Trace() <= mostLeverage*float64(size)) {
		t.reflect()
		return
	}
	t.gram.Copy(gram)
	t.waiting = 0
}

// reflect brings R up to date.
func (t *triangle) reflect() {
	w, size := t.work, t.stack.Cols
	defer w.Release(w.Mark())
	if t.gram.Trace() > 0 {
		t.gram.Shift(1)
		w.Cholesky(t.gram)
		t.gram.ZeroBelow(0)
		t.r().Copy(w.Product(dense.N, t.gram, dense.N, t.r()))
		t.gram.Zero()
	}
	if rows := size + t.waiting; t.waiting > 0 {
		w.Kernels.Triangularize(&w.Arena, t.stack.View(0, 0, rows, size), w.Zeros(rows, 1))
		t.r().ZeroBelow(0)
		t.waiting = 0
	}
}
