package qz

import "github.com/laglq/laglq/internal/dense"

// reorder moves each wanted block to the top by swapping it with the blocks
// above it, and returns the number of wanted eigenvalues.
func (f *form) reorder(p *dense.Pencil) (int, error) {
	placed := 0
	for k, size := 0, 0; k < f.n; k += size {
		size = 1
		if f.h(k+1, k) != 0 {
			size = 2
		}
		if !p.Wanted(k) {
			continue
		}
		if !f.raise(k, size, placed) {
			return placed, dense.ErrReorder
		}
		placed += size
	}
	return placed, nil
}

// raise moves the block of the given size from row k up to row top. It reports
// whether that was backward stable; if not, the form is no longer valid.
func (f *form) raise(k, size, top int) bool {
	for k > top {
		above := min(f.blockBefore(k), k-top)
		k -= above
		if !f.swap(k, above, size) {
			return false
		}
	}
	return true
}
