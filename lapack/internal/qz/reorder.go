package qz

import "slices"

const (
	windowedFrom = 160 // the order from which swaps are gathered in windows
	convoy       = 24  // wanted rows that move up together, in a window twice as large
)

// reorder moves the wanted blocks to the top. It reports whether that was
// backward stable; if not, the form is no longer valid.
func (f *form) reorder(wanted []int32) bool {
	if f.n < windowedFrom {
		_, ok := f.gather(wanted)
		return ok
	}
	for {
		top := slices.Index(wanted, 0)
		if top < 0 || !slices.Contains(wanted[top:], 1) {
			return true
		}
		for at, end := f.n, f.convoyEnd(top, wanted); at > top; {
			if at = max(end-2*convoy, top); at > top && f.h(at, at-1) != 0 {
				at--
			}
			count, ok := f.gatherInWindow(at, wanted[at:end])
			if !ok {
				return false
			}
			end = at + count
		}
	}
}

// convoyEnd returns the row after the next convoy of wanted blocks from top on.
func (f *form) convoyEnd(top int, wanted []int32) (end int) {
	for k, count := top, 0; k < f.n && (count < convoy || f.h(k, k-1) != 0); k++ {
		if wanted[k] == 1 {
			end, count = k+1, count+1
		}
	}
	return end
}

func (f *form) gatherInWindow(at int, wanted []int32) (count int, ok bool) {
	defer f.ar.Release(f.ar.Mark())
	w := f.open(at, len(wanted))
	if count, ok = w.gather(wanted); ok {
		f.commit(&w)
	}
	return count, ok
}

// gather is reorder by swaps alone. It moves the marks too, and counts them.
func (f *form) gather(wanted []int32) (count int, ok bool) {
	for k, size := 0, 0; k < f.n; k += size {
		size = 1
		if f.h(k+1, k) != 0 {
			size = 2
		}
		if wanted[k] == 0 {
			continue
		}
		if !f.raise(k, size, count) {
			return count, false
		}
		clear(wanted[k : k+size])
		wanted[count], wanted[count+size-1] = 1, 1
		count += size
	}
	return count, true
}

// raise moves the block of the given size from row k up to row top.
func (f *form) raise(k, size, top int) bool {
	for k > top {
		above := f.blockBefore(k)
		k -= above
		if !f.swap(k, above, size) {
			return false
		}
	}
	return true
}
