package lu

import (
	"context"
	"sync"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

const (
	// tile is the side of the pieces that a large product is cut into. They are
	// shared among the cores, and a cancellation is noticed between them. The cuts
	// depend on the sizes alone, and so does the rounding.
	tile = 192

	realLeaf    = 96 // the order of a real triangle that goes to the kernels whole
	complexLeaf = 4  // and of a complex one that is left to scalar loops
	panelLeaf   = 4  // the columns that LU eliminates one at a time
)

// worker does dense arithmetic for one goroutine. Its arena is the stack of updates.
type worker struct {
	dense.Work
	team    *team
	scratch []float64 // the current front
	swaps   []int
}

// team keeps idle workers, with the memory that they have grown.
type team struct {
	ctx     context.Context
	kernels dense.Kernels
	mutex   sync.Mutex
	idle    []*worker
}

func (t *team) hire() *worker {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if len(t.idle) == 0 {
		return &worker{Work: dense.Work{Kernels: t.kernels}, team: t}
	}
	w := t.idle[len(t.idle)-1]
	t.idle = t.idle[:len(t.idle)-1]
	return w
}

func (t *team) dismiss(w *worker) {
	w.Release(dense.Mark{})
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.idle = append(t.idle, w)
}

// share does independent parts on all cores, unless the context has ended.
func (t *team) share(cost float64, parts int, do func(w *worker, part int)) {
	dense.Share(cost, parts, func(part int) {
		if t.ctx.Err() == nil {
			do(&worker{Work: dense.Work{Kernels: t.kernels}, team: t}, part)
		}
	})
}

// front returns scratch memory, which is not cleared and lasts until the next call.
func (w *worker) front(rows, cols, parts int) Block {
	stride := dense.Pad(cols)
	if size := rows * stride * parts; size > len(w.scratch) {
		w.scratch = make([]float64, size+size/4)
	}
	b := packed(w.scratch, rows, stride, parts)
	return b.view(0, 0, rows, cols)
}

// push returns a block on the stack.
func (w *worker) push(rows, cols, parts int) Block {
	return packed(w.Floats(rows*cols*parts), rows, cols, parts)
}

func tiles(length int) int { return (length + tile - 1) / tile }

// subtract sets c −= op(a)·b. If upper, only the upper triangle of c is needed.
func (w *worker) subtract(c *Block, op dense.Op, a, b *Block, upper bool) {
	rows, cols, depth := c.Re.Rows, c.Re.Cols, b.Re.Rows
	if rows == 0 || depth == 0 {
		return
	}
	if max(rows, cols) <= tile {
		w.subtractTile(c, op, a, b, upper)
		return
	}
	whole, first, second, across := *c, *a, *b, tiles(cols)
	w.team.share(float64(rows)*float64(cols)*float64(depth), tiles(rows)*across, func(w *worker, part int) {
		i, j := part/across*tile, part%across*tile
		if upper && i > j {
			return
		}
		height, width := min(tile, rows-i), min(tile, cols-j)
		to, right := whole.view(i, j, height, width), second.view(0, j, depth, width)
		var left Block
		if op == dense.T {
			left = first.view(0, i, depth, height)
		} else {
			left = first.view(i, 0, height, depth)
		}
		w.subtractTile(&to, op, &left, &right, upper && i == j)
	})
}

func (w *worker) subtractTile(c *Block, op dense.Op, a, b *Block, upper bool) {
	if upper {
		const strip = 24 // whole panels of every kernel
		for j := 0; j < c.Re.Cols; j += strip {
			width := min(strip, c.Re.Cols-j)
			w.Mul(c.Re.View(0, j, j+width, width), -1, dense.T, a.Re.View(0, 0, a.Re.Rows, j+width), dense.N, b.Re.View(0, j, b.Re.Rows, width), 1)
		}
		return
	}
	w.Mul(c.Re, -1, op, a.Re, dense.N, b.Re, 1)
	if c.isComplex() {
		w.Mul(c.Im, -1, op, a.Re, dense.N, b.Im, 1)
		w.Mul(c.Re, 1, op, a.Im, dense.N, b.Im, 1)
		w.Mul(c.Im, -1, op, a.Im, dense.N, b.Re, 1)
	}
}

// half returns where to cut n rows or columns, between whole leaves.
func half(n int) int { return (n/2 + panelLeaf - 1) / panelLeaf * panelLeaf }

// solveTriangle sets b = op(a)⁻¹b for a triangle of a.
func (w *worker) solveTriangle(tri dense.Triangle, op dense.Op, a, b *Block) {
	n, cols := b.Re.Rows, b.Re.Cols
	switch {
	case n == 0:
	case cols > tile:
		triangle, whole := *a, *b
		w.team.share(float64(n)*float64(n)*float64(cols), tiles(cols), func(w *worker, part int) {
			strip := whole.view(0, part*tile, n, min(tile, cols-part*tile))
			w.solveTriangle(tri, op, &triangle, &strip)
		})
	case !b.isComplex() && n <= realLeaf:
		w.Trsm(tri, op, a.Re, b.Re)
	case n <= complexLeaf:
		b.substitute(tri, op, a)
	default:
		h := half(n)
		a1, a2, b1, b2 := a.view(0, 0, h, h), a.view(h, h, n-h, n-h), b.rows(0, h), b.rows(h, n-h)
		corner := a.view(0, h, h, n-h)
		if tri == dense.UnitLower {
			corner = a.view(h, 0, n-h, h)
		}
		if forward := (tri == dense.UnitLower) == (op == dense.N); !forward {
			a1, a2, b1, b2 = a2, a1, b2, b1
		}
		w.solveTriangle(tri, op, &a1, &b1)
		w.subtract(&b2, op, &corner, &b1, false)
		w.solveTriangle(tri, op, &a2, &b2)
	}
}

// cholesky eliminates the first unknowns of the symmetric a, of which it reads
// the upper triangle, and reports whether their pivots are positive.
func (w *worker) cholesky(a *Block, pivots int) bool {
	rest := a.Re.Rows - pivots
	first := a.view(0, 0, pivots, pivots)
	if pivots <= realLeaf {
		if !w.Cholesky(first.Re) {
			return false
		}
	} else {
		h := half(pivots)
		second := first.view(h, h, pivots-h, pivots-h)
		if !w.cholesky(&first, h) || !w.cholesky(&second, pivots-h) {
			return false
		}
	}
	corner, update := a.view(0, pivots, pivots, rest), a.view(pivots, pivots, rest, rest)
	w.solveTriangle(dense.Upper, dense.T, &first, &corner)
	w.subtract(&update, dense.T, &corner, &corner, true)
	return true
}

// factorColumns is LU with row pivoting on some columns of the square a, from
// their diagonal down. It swaps row k with row swaps[k], and reports whether
// every pivot is nonzero.
func (w *worker) factorColumns(a *Block, from, cols int, swaps []int) bool {
	n, end := a.Re.Rows, from+cols
	switch {
	case cols > panelLeaf:
		mid := from + half(cols)
		if !w.factorColumns(a, from, mid-from, swaps) {
			return false
		}
		first, corner := a.view(from, from, mid-from, mid-from), a.view(from, mid, mid-from, end-mid)
		below, update := a.view(mid, from, n-mid, mid-from), a.view(mid, mid, n-mid, end-mid)
		w.solveTriangle(dense.UnitLower, dense.N, &first, &corner)
		w.subtract(&update, dense.N, &below, &corner, false)
		return w.factorColumns(a, mid, end-mid, swaps)
	case !a.isComplex():
		return kernel.Eliminate((*kernel.Mat)(&a.Re), from, swaps[from:end])
	}
	for k := from; k < end; k++ {
		row, size := a.largestIn(k, k, n)
		if size == 0 {
			return false
		}
		swaps[k] = row
		a.swapRows(k, row)
		a.eliminate(k, end)
	}
	return true
}
