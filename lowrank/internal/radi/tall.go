package radi

import (
	"context"
	"runtime"

	"github.com/laglq/laglq/internal/dense"
)

const (
	panelRows = 256 // rows of a tall matrix that stay in the cache through several operations
	maxParts  = 16  // ranges of panels that the cores share
)

// tall does arithmetic on matrices with n rows and few columns, a panel at a
// time. How the rows are cut depends on n alone, and so does the rounding. Once
// the context has ended, panels are skipped and results mean nothing.
type tall struct {
	ctx   context.Context
	n     int
	parts []dense.Work
	taken int // bytes of tall matrices since garbage was last collected
}

// panel is some rows of every tall matrix, with scratch memory.
type panel struct {
	*dense.Work
	first, rows int
	sum         dense.Mat // see tall.sum
}

// of returns the panel's rows of m.
func (p *panel) of(m dense.Mat) dense.Mat { return m.View(p.first, 0, p.rows, m.Cols) }

// gather copies the panel's rows of the blocks, side by side, into to.
func (p *panel) gather(to dense.Mat, blocks []dense.Mat) {
	at := 0
	for _, block := range blocks {
		columns(to, at, block.Cols).Copy(p.of(block))
		at += block.Cols
	}
}

func newTall(ctx context.Context, kernels dense.Kernels, n int) tall {
	t := tall{ctx: ctx, n: n, parts: make([]dense.Work, min(maxParts, (n+4*panelRows-1)/(4*panelRows)))}
	for i := range t.parts {
		t.parts[i].Kernels = kernels
	}
	return t
}

// zeros returns a new tall matrix.
//
// Left alone, Go lets garbage grow as large as the live heap, which here is most
// of the memory that there is. Collecting is quick, as matrices hold no pointers.
func (t *tall) zeros(cols int) dense.Mat {
	const maxGarbage = 256 << 20
	t.taken += 8 * t.n * cols
	if t.taken > maxGarbage {
		runtime.GC()
		t.taken = 0
	}
	return dense.New(t.n, cols)
}

// each visits every panel.
func (t *tall) each(visit func(p *panel)) { t.sum(0, 0, visit) }

// sum returns the total of what the visits add to their panel's sum, which is rows×cols.
func (t *tall) sum(rows, cols int, visit func(p *panel)) dense.Mat {
	const costOfRow = 100 // multiplications, roughly, in the cheapest visit
	sums := make([]dense.Mat, len(t.parts))
	dense.Share(costOfRow*float64(t.n), len(t.parts), func(part int) {
		p := panel{Work: &t.parts[part], sum: dense.New(rows, cols)}
		end := (part + 1) * t.n / len(t.parts)
		for p.first = part * t.n / len(t.parts); p.first < end && t.ctx.Err() == nil; p.first += panelRows {
			p.rows = min(panelRows, end-p.first)
			visit(&p)
			p.Release(dense.Mark{})
		}
		sums[part] = p.sum
	})
	for _, s := range sums[1:] {
		sums[0].Add(1, s)
	}
	return sums[0]
}

// inner returns xᵀy.
func (t *tall) inner(x, y dense.Mat) dense.Mat {
	return t.sum(x.Cols, y.Cols, func(p *panel) { p.Mul(p.sum, 1, dense.T, p.of(x), dense.N, p.of(y), 1) })
}

// times returns x·small.
func (t *tall) times(x, small dense.Mat) dense.Mat {
	y := t.zeros(small.Cols)
	t.each(func(p *panel) { p.Mul(p.of(y), 1, dense.N, p.of(x), dense.N, small, 0) })
	return y
}

// addTimes sets y += α·x·small.
func (t *tall) addTimes(y dense.Mat, alpha float64, x, small dense.Mat) {
	t.each(func(p *panel) { p.Mul(p.of(y), alpha, dense.N, p.of(x), dense.N, small, 1) })
}

// beside returns the blocks side by side.
func (t *tall) beside(blocks ...dense.Mat) dense.Mat {
	joined := t.zeros(width(blocks))
	t.each(func(p *panel) { p.gather(p.of(joined), blocks) })
	return joined
}

func width(blocks []dense.Mat) (total int) {
	for _, block := range blocks {
		total += block.Cols
	}
	return total
}

// apply returns the product of a sparse matrix and x.
func (p *plant) apply(values []float64, x dense.Mat) dense.Mat {
	y := p.zeros(x.Cols)
	p.each(func(at *panel) { p.mulRows(at.of(y), values, x, at) })
	return y
}

// applyLoop returns Fᵀx for the closed loop with the given gain.
func (p *plant) applyLoop(gain, x dense.Mat) dense.Mat {
	y := p.apply(p.a.transpose, x)
	if p.inputs > 0 {
		p.addTimes(y, -1, gain, p.inner(p.b, x))
	}
	return y
}

// gaussian returns columns of independent standard normal numbers, the same in every run.
func (p *plant) gaussian(cols int) dense.Mat { return p.randomized(p.zeros(cols)) }

func (p *plant) randomized(m dense.Mat) dense.Mat {
	for i := range m.Data {
		m.Data[i] = p.random.NormFloat64()
	}
	return m
}
