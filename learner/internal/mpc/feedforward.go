package mpc

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// previewShare is the share of the loop's cost beyond which a preview is ignored: 0.1% of a response's size.
const previewShare = 1e-6

// addFeedforward finds the best moves for what is known ahead. A push wⱼ on the state,
// j samples from now, is best met by the move (M. Tomizuka, IEEE Trans. Automatic Control 20, 1975)
//
//	c* = Gⱼwⱼ,    Gⱼ = −H⁻¹(FʲB)ᵀX.
//
// A change Δζⱼ = ζⱼ₊₁ − ζⱼ of the equilibrium pushes the whole state by −Δζⱼ. A disturbance
// that differs from the present one pushes the outputs by Eₗ(dₜ₋ₗ − dₜ) while it is in the
// window. Past disturbances so get columns in the loop's gain, and the future gets
//
//	c*ₖ = Σⱼ PⱼΔζₖ₊ⱼ,
//
// where l.preview = [P₀ P₁ …].
func (l *Law) addFeedforward(w *dense.Work, s *Spec, c *cost) error {
	lay := &l.Layout
	n, m, k, signals := lay.Outputs, lay.Inputs, lay.Disturbances, lay.Signals()
	reach := 0
	if s.Sensitivity.Present() {
		l.sense, reach = s.Sensitivity.Clone(), l.span()+l.loop.settlingTime(c, previewShare)
	}
	count := reach + lay.DisturbanceDepth
	err := checkMemory(count * signals * (2*m + 2))
	if err != nil || count == 0 {
		return err
	}
	gains := l.loop.pushGains(w, c, count)
	onOutputs := func(j int) dense.Mat { return gains.View(0, j*(2*n+m), m, n) }
	if reach > 0 {
		l.preview = dense.New(m, reach*signals)
	}
	for j := range reach {
		l.preview.View(0, j*signals, m, n+m).Add(-1, gains.View(0, j*(2*n+m)+n, m, n+m))
	}
	if k == 0 {
		return nil
	}
	tail := w.Zeros(n, k) // the sum of the Eₗ from the lag on
	for lag := lay.DisturbanceDepth - 1; lag > 0; lag-- {
		effect := l.loop.theta.View(0, lay.Column(n+m, lag), n, k)
		tail.Add(1, effect)
		for j := range lag {
			w.Mul(l.loop.gain.View(0, lay.Column(n+m, lag-j), m, k), -1, dense.N, onOutputs(j), dense.N, effect, 1)
		}
		for j := range reach {
			w.Mul(l.preview.View(0, j*signals+n+m, m, k), -1, dense.N, onOutputs(j+lag), dense.N, tail, 1)
		}
	}
	return nil
}

// span returns the number of samples that the rows reach over.
func (l *Law) span() int { return l.grid.samples() + slices.Max(l.delays) }

// pushGains returns the first Gⱼ side by side, in scratch memory. Each has n columns for
// a push on the newest outputs, and then n + m for a push on every lag of a signal.
func (l *loop) pushGains(w *dense.Work, c *cost, count int) dense.Mat {
	n, m, order := l.Outputs, l.Inputs, l.Order()
	pushes := w.Zeros(2*n+m, order)
	for column := range order {
		signal, _ := l.Locate(column)
		pushes.Set(n+signal, column, 1)
	}
	pushes.View(0, 0, n, n).Identity()
	weighted := w.Product(dense.N, pushes, dense.N, c.x)
	gains, signals := w.Mat(m, count*pushes.Rows), make([]float64, n+m)
	for i := range m {
		z := make([]float64, l.Width())
		l.Input(z)[i] = -1
		for j := range count {
			l.step(z, signals)
			flush(z)
			weighted.MulVec(gains.Row(i)[j*pushes.Rows:][:pushes.Rows], l.State(z))
		}
	}
	w.SolveCholesky(c.root, gains)
	return gains
}

// flush clears the entries of a decaying response before their products underflow, which is slow on many processors.
func flush(z []float64) {
	const floor = 1e-150
	for i, v := range z {
		if -floor < v && v < floor {
			z[i] = 0
		}
	}
}

// loadPreview fills ws.changes with the Δζⱼ of a sample, and returns how many rows it takes to hold those that are not zero.
func (l *Law) loadPreview(s *Sample, ws *Workspace) (rows int) {
	lay := &l.Layout
	n, k, signals := lay.Outputs, lay.Disturbances, lay.Signals()
	given := max(len(s.SetPointsAhead)/n, len(s.DisturbancesAhead)/max(k, 1))
	for j := range min(given, len(ws.changes)/signals) {
		setPointMoves := difference(ws.cause[:n], s.SetPoint, s.SetPointsAhead, j)
		disturbanceMoves := difference(ws.cause[n:], lay.Disturbance(s.Window), s.DisturbancesAhead, j)
		if setPointMoves || disturbanceMoves {
			rows = j + 1
		}
		change := ws.changes[j*signals:][:signals]
		l.sense.MulVec(change[:signals-k], ws.cause)
		copy(change[signals-k:], ws.cause[n:])
	}
	return rows
}

// difference sets dst to row j of a preview less the row before, and reports whether that is not zero.
func difference(dst, now, ahead []float64, j int) (moved bool) {
	n := len(dst)
	clear(dst)
	if (j+1)*n > len(ahead) {
		return false
	}
	if j > 0 {
		now = ahead[(j-1)*n:]
	}
	for i := range dst {
		dst[i] = ahead[j*n+i] - now[i]
		moved = moved || dst[i] != 0
	}
	return moved
}

// previewMove adds the move c*ₖ to u.
func (l *Law) previewMove(u, changes []float64, k int) {
	if from := k * l.Layout.Signals(); from < len(changes) {
		for i := range u {
			u[i] += dense.Dot(changes[from:], l.preview.Row(i))
		}
	}
}

// addPreviewResponse adds to the rows' values what the changes and their moves do to the loop.
func (l *Law) addPreviewResponse(values, changes []float64, ws *Workspace) {
	lay := &l.Layout
	n, m, signals := lay.Outputs, lay.Inputs, lay.Signals()
	z, level := ws.window, ws.level
	clear(z)
	clear(level)
	for k := range ws.trace.Rows {
		row := ws.trace.Row(k)
		l.previewMove(lay.Input(z), changes, k)
		l.loop.step(z, row)
		dense.Axpy(1, level, row)
		if (k+1)*signals <= len(changes) {
			change := changes[k*signals:][:signals]
			dense.Axpy(1, change[:n+m], level)
			lay.Fill(ws.push, change[:n], change[n:n+m], change[n+m:])
			dense.Axpy(-1, ws.push, z)
			clear(lay.Input(z))
			clear(lay.Disturbance(z))
		}
	}
	for b, band := range l.Bands {
		for j := range l.grid {
			sum := 0.0
			for k := l.grid.start(j); k <= l.grid[j]; k++ {
				sum += ws.trace.At(k+l.delay(band), band.Signal)
			}
			ws.means.Data[j] = sum / l.grid.length(j)
		}
		if b >= l.Levels {
			l.grid.differentiate(ws.means)
		}
		dense.Axpy(1, ws.means.Data, values[b*l.Blocks:][:l.Blocks])
	}
}
