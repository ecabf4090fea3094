package mpc

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/qp"
)

// compliance sets the softness of an output's limit. Passing it by s for one sample costs
// 1/compliance times as much as the cheapest moves that shift the output by s. A limit that
// can be kept then gives way by about 0.1% of its size. A stiffer one would need more digits
// than single precision has.
const compliance = 1e-6

// delay returns the number of samples by which a band's blocks are later than the inputs'.
func (l *Law) delay(b Band) int {
	if b.Signal < l.Layout.Outputs {
		return l.delays[b.Signal]
	}
	return 0
}

// addRows builds the program and the matrices on the deviation. The variables are
//
//	v = (L ⊗ U)·(c − c* at the knots),
//
// with the grid's factor L and UᵀU = H, so that the cost is ‖v‖². It returns the softness
// of each level's limit for one sample.
func (l *Law) addRows(w *dense.Work, c *cost) (softness []float64) {
	m, width, count := l.Layout.Inputs, l.Layout.Width(), l.Blocks
	l.Gain = dense.New(m, width+l.Levels)
	l.Gain.View(0, 0, m, width).Copy(l.loop.gain)
	if len(l.Bands) == 0 {
		return nil
	}
	l.Move = dense.New(m, m)
	l.Move.Identity()
	w.Trsm(dense.Upper, dense.N, c.root, l.Move)
	l.Free, l.Peak = dense.New(width+l.Levels, len(l.Bands)*count), dense.New(len(l.Bands), width+l.Levels)
	rows, rowSoftness := w.Zeros(l.Free.Cols, count*m), make([]float64, l.Free.Cols)
	free, weights := w.Mat(count, width), make([]float64, rows.Rows)
	for row := range weights {
		weights[row] = l.grid.length(row % count)
	}
	softness = make([]float64, l.Levels)
	for b, band := range l.Bands {
		forced := rows.View(b*count, 0, count, rows.Cols)
		free.Zero()
		impulse := l.freeResponse(free, band)
		l.forcedResponse(forced, impulse)
		if b >= l.Levels {
			l.grid.differentiate(free)
			l.grid.differentiate(forced)
		}
		l.Free.View(0, b*count, width, count).CopyT(free)
		if band.Signal < l.Layout.Outputs {
			softness[b] = soften(forced, rowSoftness[b*count:][:count], weights[b*count:])
		}
	}
	diagonal, _ := l.grid.factor()
	l.Move.Scale(1 / diagonal[0])
	l.Program = qp.New(rows, rowSoftness)
	l.addTargetMultipliers(w, rows, weights)
	l.addPeaks()
	l.LevelRoom, l.RateRoom = l.grid.room(levelReserve), l.grid.room(rateReserve)
	return softness
}

// chase bounds the moves that a violation can call for, as a multiple of those that would mend it
// if there were time. An input has little effect on the first samples of an output, and a fitted
// model may even have the sign of that wrong. A stiff limit there would chase the noise from one
// end of the input's range to the other, and can make the loop unstable (E. Zafiriou, Computers
// and Chemical Engineering 14, 1990).
const chase = 6

// soften writes the softness ρ of an output's rows, and returns that of one sample. A row of norm
// m answers a violation s with moves of the size s·m/(ρ + m²), so ρ is raised until that is within
// chase·s/(the largest m). The weights, which start as the blocks' lengths, become the rows' stiffness in samples.
func soften(rows dense.Mat, softness, weights []float64) (sample float64) {
	largest := 0.0
	for j := range softness {
		largest = max(largest, rows.View(j, 0, 1, rows.Cols).Norm())
	}
	sample = cmp.Or(compliance*largest*largest, 1) // where no input acts on the output, any softness does
	for j := range softness {
		norm := rows.View(j, 0, 1, rows.Cols).Norm()
		softness[j] = max(sample/weights[j], norm*(largest/chase-norm))
		weights[j] = sample / softness[j]
	}
	return sample
}

// freeResponse fills the zero matrix free with the block means of a band's signal as functions of
// the window. It returns the signal's response to a unit of U·c, with a row for each sample.
func (l *Law) freeResponse(free dense.Mat, band Band) (impulse dense.Mat) {
	lay := &l.Layout
	g := make([]float64, lay.Width())
	g[lay.Column(band.Signal, 0)] = 1
	if band.Signal < lay.Outputs {
		for range l.delay(band) + 1 {
			l.loop.stepBack(g)
		}
	} else {
		l.loop.feedBack(g)
	}
	impulse = dense.New(l.grid.samples(), lay.Inputs)
	for j := range l.grid {
		for k := l.grid.start(j); k <= l.grid[j]; k++ {
			dense.Axpy(1/l.grid.length(j), g, free.Row(j))
			for i, v := range lay.Input(g) {
				dense.Axpy(v, l.Move.Row(i), impulse.Row(k))
			}
			l.loop.stepBack(g)
			flush(g)
		}
	}
	return impulse
}

// forcedResponse fills the zero matrix forced with the block means of a signal as functions of v.
func (l *Law) forcedResponse(forced, impulse dense.Mat) {
	g, m := l.grid, impulse.Cols
	// With the step response, the mean over a block is a difference.
	step := dense.New(impulse.Rows+1, m)
	for k := range impulse.Rows {
		copy(step.Row(k+1), step.Row(k))
		dense.Axpy(1, impulse.Row(k), step.Row(k+1))
	}
	diagonal, below := g.factor()
	for block := range g {
		row, first, last, length := forced.Row(block), g.start(block), g[block], g.length(block)
		for j := range block + 1 {
			for k := g.start(j); k <= g[j]; k++ {
				share, upTo, before := g.share(j, k), step.Row(last+1-k), step.Row(max(first-k, 0))
				for i := range m {
					mean := (upTo[i] - before[i]) / length
					row[j*m+i] += share * mean
					if j > 0 {
						row[(j-1)*m+i] += (1 - share) * mean
					}
				}
			}
		}
		// From the knots to v, by back substitution with L.
		for j := block; j >= 0; j-- {
			for i := range m {
				row[j*m+i] /= diagonal[j]
				if j > 0 {
					row[(j-1)*m+i] -= below[j] * row[j*m+i]
				}
			}
		}
	}
}

// differentiate turns the rows for block means into rows for their change in a sample. The
// first stays the input itself, since the input before it is in the bounds and not a variable.
func (g grid) differentiate(rows dense.Mat) {
	for j := len(g) - 1; j > 0; j-- {
		row, before, spacing := rows.Row(j), rows.Row(j-1), g.spacing(j)
		for i := range row {
			row[i] = (row[i] - before[i]) / spacing
		}
	}
}

// Once a limit is in the way, the plan leaves these shares of the room between the target and
// each limit unused in long blocks. A mean hides the peaks within its block, and noise and model
// errors add to them. A plan that counted on all of the room would lose an unstable plant, or
// brake too late. The means of a zigzag change half as fast as it does, so rates need more.
const levelReserve, rateReserve = 0.2, 0.5

// room returns the share of the room that each block may use: all of it in a single sample.
func (g grid) room(reserve float64) []float64 {
	shares := make([]float64, len(g))
	for j := range g {
		shares[j] = 1 - reserve*(1-1/g.length(j))
	}
	return shares
}

// addPeaks fills Peak, with which |eᵀ·Free| ≤ Peak·|e| shows in a few operations that all limits are far.
func (l *Law) addPeaks() {
	for b := range l.Bands {
		for i := range l.Free.Rows {
			values, peak := l.Free.Row(i)[b*l.Blocks:][:l.Blocks], 0.0
			if b >= l.Levels {
				values = values[1:] // the first change is checked by itself
			}
			for _, v := range values {
				peak = max(peak, math.Abs(v))
			}
			l.Peak.Set(b, i, peak)
		}
	}
}
