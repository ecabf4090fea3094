package dense

import (
	"math"

	"github.com/laglq/laglq/internal/kernel"
)

// A block of blockRows×blockDepth of the left factor stays in the second-level
// cache, while panels of the right factor pass through the first.
const (
	blockRows  = 96
	blockDepth = 256
	blockCols  = 504
)

// product is the task c = α·op(a)·op(b) + βc or, if lo is present,
// c + lo += α·op(a)·op(b) in double-double arithmetic, with α = ±1.
type product struct {
	c, lo, a, b Mat
	opA, opB    Op
	alpha, beta float64
	upper       bool // most of the lower triangle may be skipped

	down, across int  // the numbers of parts that c is cut into
	tapered      bool // the parts narrow to the right, to hold equal shares of a triangle
}

func depth(op Op, a *Mat) int {
	if op == T {
		return a.Rows
	}
	return a.Cols
}

// run shares the product among the cores. The sum for each entry is cut at the
// same places whatever the parts are, so the result does not depend on them.
func (p *product) run(k Blocked) {
	m, n := p.c.Rows, p.c.Cols
	cost := float64(m) * float64(n) * float64(depth(p.opA, &p.a))
	if p.lo.Present() {
		cost *= 4
	}
	threads := k.threadsFor(cost)
	p.cut(threads)
	j := jobs.Get().(*job)
	j.product = *p
	j.run(&j.product, p.down*p.across, threads)
}

// strip is a number of columns that is whole panels on every level, and whole cache lines.
const strip = 24

// cut chooses the parts. Each packs its own operands, so where they need packing
// the parts are few and equal. Otherwise they are many, which evens out the load.
func (p *product) cut(threads int) {
	m, n := p.c.Rows, p.c.Cols
	p.down, p.across = 1, ceilDiv(n, blockCols)
	switch {
	case threads == 1:
	case !worthPacking(&p.a, depth(p.opA, &p.a), n):
		p.across = min(ceilDiv(n, strip), max(p.across, 8*threads))
		p.down = min(ceilDiv(m, 8), ceilDiv(4*threads, p.across))
	case p.upper:
		p.across, p.tapered = roundUp(p.across*p.across, threads), true
	default:
		for p.down*p.across%threads != 0 {
			if m/p.down > n/p.across {
				p.down++
			} else {
				p.across++
			}
		}
	}
}

// border returns where part i of so many begins, on a multiple of unit.
func border(i, parts, length, unit int, tapered bool) int {
	if i == parts {
		return length
	}
	share := float64(i) / float64(parts)
	if tapered {
		share = math.Sqrt(share)
	}
	return min(int(share*float64(length)/float64(unit)+0.5)*unit, length)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
func roundUp(a, b int) int { return ceilDiv(a, b) * b }

func (p *product) do(part int, ar *Arena) {
	i, j := part%p.down, part/p.down
	top, bottom := border(i, p.down, p.c.Rows, 8, false), border(i+1, p.down, p.c.Rows, 8, false)
	left, right := border(j, p.across, p.c.Cols, strip, p.tapered), border(j+1, p.across, p.c.Cols, strip, p.tapered)
	if p.upper {
		bottom = min(bottom, right)
	}
	if top >= bottom || left >= right {
		return
	}
	k := depth(p.opA, &p.a)
	if max(k, p.c.Cols) > blockDepth {
		// Room for the largest blocks at once, of which only what is used becomes resident.
		// An arena that grew with each larger product would leave several times as much as garbage.
		ar.Reserve(Pad(blockDepth) * (blockCols + strip + blockRows))
	}
	step, beta := ceilDiv(k, ceilDiv(k, blockDepth)), p.beta
	for from := 0; from < k; from, beta = from+step, 1 {
		mark := ar.Mark()
		b := p.pack(ar, from, min(step, k-from), left, right, bottom-top)
		for i := top; i < bottom; i += blockRows {
			p.multiply(ar, i, min(blockRows, bottom-i), &b, beta)
		}
		ar.Release(mark)
	}
}

// panels is a block of the right factor, cut into panels of kernel.PanelWidth columns.
type panels struct {
	from, depth, left, right int // its place in op(b)

	data         []float64
	stride, next int // the distances between rows, and between panels
}

func (b *panels) at(index, cols int) kernel.Mat {
	return kernel.Mat{Rows: b.depth, Cols: cols, Stride: b.stride, Data: b.data[index*b.next:]}
}

// worthPacking reports whether a factor gains from a contiguous copy: it must be
// too large to stay in the cache as it is, and be used often.
func worthPacking(m *Mat, depth, users int) bool {
	return m.Rows*m.Stride > blockDepth*blockDepth && depth > 16 && users >= 48
}

// pack returns a block of the right factor, which the given number of rows of c will use.
func (p *product) pack(ar *Arena, from, depth, left, right, users int) panels {
	width := kernel.PanelWidth()
	b := panels{from: from, depth: depth, left: left, right: right}
	if p.opB == N && !worthPacking(&p.b, depth, users) {
		b.data, b.stride, b.next = p.b.Data[from*p.b.Stride+left:], p.b.Stride, width
		return b
	}
	b.data, b.stride, b.next = ar.Floats(depth*roundUp(right-left, width)), width, depth*width
	band := depth
	if p.opB == N {
		band = 32 // rows that stay in the cache until every panel has had its share
	}
	for k := 0; k < depth; k += band {
		for index, j := 0, left; j < right; index, j = index+1, j+width {
			to := b.at(index, min(width, right-j))
			to.Rows, to.Data = min(band, depth-k), to.Data[k*width:]
			if source := blockOf(p.opB, &p.b, from+k, j, to.Rows, to.Cols); p.opB == N {
				kernel.Copy(&to, source.raw())
			} else {
				kernel.CopyT(&to, source.raw())
			}
		}
	}
	return b
}

// blockOf returns the part of m that holds a block of op(m).
func blockOf(op Op, m *Mat, i, j, rows, cols int) Mat {
	if op == T {
		return m.View(j, i, cols, rows)
	}
	return m.View(i, j, rows, cols)
}

// multiply applies b to some rows of c.
func (p *product) multiply(ar *Arena, top, rows int, b *panels, beta float64) {
	defer ar.Release(ar.Mark())
	a, op := blockOf(p.opA, &p.a, top, b.from, rows, b.depth), p.opA
	if worthPacking(&p.a, b.depth, b.right-b.left) {
		if op == T {
			a, op = ar.CloneT(a), N
		} else {
			a = ar.Clone(a)
		}
	}
	width := kernel.PanelWidth()
	for index, j := 0, b.left; j < b.right; index, j = index+1, j+width {
		cols, height := min(width, b.right-j), rows
		if p.upper {
			height = min(rows, j+cols-top)
		}
		if height <= 0 {
			continue
		}
		c, panel := p.c.block(top, j, height, cols), b.at(index, cols)
		if p.lo.Present() {
			lo := p.lo.block(top, j, height, cols)
			kernel.AddProduct(&c, &lo, p.alpha, a.raw(), bool(op), &panel)
		} else {
			kernel.Gemm(&c, p.alpha, a.raw(), bool(op), &panel, beta)
		}
	}
}
