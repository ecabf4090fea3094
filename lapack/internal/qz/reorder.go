package qz

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

const (
	windowedFrom = 160 // the order from which swaps are gathered in windows
	groupRows    = 24  // wanted rows that move up together, in a window twice as large
)

// reorderInWindows is gather for a large Schur form, which it leaves in the caller's matrices.
func reorderInWindows(s setting, p *dense.Pencil, wanted []int32) bool {
	for {
		top := slices.Index(wanted, 0)
		if top < 0 || !slices.Contains(wanted[top:], 1) {
			return true
		}
		for at, end := len(wanted), groupEnd(p.A, top, wanted); at > top; {
			at = max(end-2*groupRows, top)
			if at > top && p.A.At(at, at-1) != 0 {
				at--
			}
			count, ok := gatherInWindow(s, p, at, wanted[at:end])
			if !ok {
				return false
			}
			end = at + count
		}
	}
}

// groupEnd returns the row after the next group of wanted blocks from top on.
func groupEnd(a dense.Mat, top int, wanted []int32) (end int) {
	for k, count := top, 0; k < a.Rows && (count < groupRows || a.At(k, k-1) != 0); k++ {
		if wanted[k] == 1 {
			end, count = k+1, count+1
		}
	}
	return end
}

func gatherInWindow(s setting, p *dense.Pencil, at int, wanted []int32) (count int, ok bool) {
	defer s.ar.Release(s.ar.Mark())
	n, end := len(wanted), at+len(wanted)
	w, a, b := newWindow(s, n), p.A.View(at, at, n, n), p.B.View(at, at, n, n)
	w.load(a, b)
	count, ok = w.gather(wanted)
	w.store(a, b)
	w.transformRows(w.zt, p.Zt.View(at, 0, n, s.order))
	for _, m := range [2]dense.Mat{p.A, p.B} {
		w.transformRows(w.qt, m.View(at, end, n, s.order-end))
		w.transformColumns(m.View(0, at, at, n))
	}
	return count, ok
}

// gather moves the wanted blocks and their marks to the top, and counts their
// rows. It reports whether that was backward stable; if not, the form is no longer valid.
func (f *form) gather(wanted []int32) (count int, ok bool) {
	for k, size := 0, 0; k < f.n; k += size {
		size = 1
		if f.h(k+1, k) != 0 {
			size = 2
		}
		if wanted[k] == 0 {
			continue
		}
		if !f.moveUp(k, size, count) {
			return count, false
		}
		clear(wanted[k : k+size])
		wanted[count], wanted[count+size-1] = 1, 1
		count += size
	}
	return count, true
}

// moveUp moves the block of the given size from row k up to row top.
func (f *form) moveUp(k, size, top int) bool {
	for k > top {
		above := f.blockBefore(k)
		k -= above
		if !f.swap(k, above, size) {
			return false
		}
	}
	return true
}
