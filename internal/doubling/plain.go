package doubling

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// The forms of a factor, short because every product names two.
const (
	asIs  = dense.N
	trans = dense.T
)

// Regulate overwrites h with the limit of structure-preserving doubling,
//
//	H ← H + AᵀHW⁻¹A    G ← G + AW⁻¹GAᵀ    A ← AW⁻¹A    with W = I + GH,
//
// from G = B·inverse·Bᵀ, and reports whether it converged. That limit solves
// X = H + AᵀX(I + GX)⁻¹A. It destroys a. Increments are judged relative to the larger
// of H and base, the size of what the caller adds H to. It stops at the
// relative error aim, or for zero at rounding level.
func Regulate(w *dense.Work, a, b, inverse, h dense.Mat, base, aim float64) bool {
	defer w.Release(w.Mark())
	n, m := b.Rows, b.Cols
	d := doubler{w: w, a: a, g: w.Mat(n, n), h: h, base: base, Progress: Progress{aim: aim}}
	mark := w.Mark()
	if u := w.Clone(inverse); d.worthFactoring(m) && w.Cholesky(u) {
		u.ZeroBelow(0)
		d.rank = m
		w.Mul(d.g.View(0, 0, m, n), 1, asIs, u, trans, b, 0)
	} else {
		w.MulSym(d.g, 1, asIs, b, asIs, w.Product(asIs, inverse, trans, b), 0)
	}
	w.Release(mark)
	return d.run()
}

// Dense is Regulate for a given symmetric G, which it destroys too.
func Dense(w *dense.Work, a, g, h dense.Mat, base float64) bool {
	defer w.Release(w.Mark())
	d := doubler{w: w, a: a, g: g, h: h, base: base}
	return d.run()
}

// risingSlack is the share by which rounding may lower a diagonal entry of a rising H.
const risingSlack = 1e-3

// Rising is Dense for a game against a disturbance, whose H ⪰ 0 rises with the horizon for
// as long as the game has a value. A fall shows that it has none, long before MaxSteps would.
func Rising(w *dense.Work, a, g, h dense.Mat) bool {
	defer w.Release(w.Mark())
	d := doubler{w: w, a: a, g: g, h: h, highest: w.Zeros(1, h.Rows).Row(0)}
	return d.run()
}

// fell reports whether H, which ought to rise, has fallen since the last call.
func (d *doubler) fell() bool {
	rounding := risingSlack * risingSlack * math.Abs(d.h.Trace())
	for i, before := range d.highest {
		if d.h.At(i, i) < (1-risingSlack)*before-rounding {
			return true
		}
		d.highest[i] = d.h.At(i, i)
	}
	return false
}

// doubler is the state of the iteration. G starts with the rank of B, which at
// most doubles each step. While that is low, G = FᵀF is kept as its factor, in
// the first rank rows of g.
type doubler struct {
	w       *dense.Work
	a, g, h dense.Mat
	spare   dense.Mat
	rank    int // 0 once g holds G itself

	highest []float64 // the diagonal of H so far, if that must rise

	base float64
	tiny flusher
	Progress
}

func (d *doubler) run() (converged bool) {
	n := d.a.Rows
	if n <= SmallOrder {
		return small(d.w, d.a, d.g, d.h, d.base, d.Progress)
	}
	d.spare = d.w.Mat(n, n)
	if d.base == 0 && d.reduceCyclically() {
		return true
	}
	for done := d.runLowRank(); !done && d.begin(d.w); {
		d.tiny.flush(&d.a)
		if d.rank > 0 {
			done = d.factoredStep()
		} else {
			done = d.denseStep()
		}
		if d.highest != nil && d.fell() {
			return false
		}
	}
	return d.Converged()
}

func (d *doubler) worthFactoring(rank int) bool {
	return d.a.Rows > SmallOrder && 4*rank <= 3*d.a.Rows
}

// factoredStep uses W⁻¹ = I − Fᵀ(I + FHFᵀ)⁻¹FH. It reports whether to stop.
func (d *doubler) factoredStep() (done bool) {
	w, n, rank := d.w, d.a.Rows, d.rank
	defer w.Release(w.Mark())
	f := d.g.View(0, 0, rank, n)
	fh, u := w.Product(asIs, f, asIs, d.h), w.Mat(rank, rank)
	w.MulSym(u, 1, asIs, fh, trans, f, 0)
	u.Shift(1)
	if !w.Cholesky(u) {
		d.expand(w.Clone(f))
		return false
	}
	scaled := w.Clone(f)
	w.Trsm(dense.Upper, trans, u, scaled)
	w.Trsm(dense.Upper, trans, u, fh)
	wa := w.Clone(d.a)
	w.Mul(wa, -1, trans, scaled, asIs, w.Product(asIs, fh, asIs, d.a), 1)
	if d.advanceH(wa) {
		return true
	}

	grown := w.Mat(2*rank, n)
	grown.View(0, 0, rank, n).Copy(f)
	w.Mul(grown.View(rank, 0, rank, n), 1, asIs, scaled, trans, d.a, 0)
	d.setFactor(grown)
	d.advanceA(wa)
	return false
}

func (d *doubler) expand(f dense.Mat) {
	d.w.Gram(d.g, 1, f, 0)
	d.rank = 0
}

// denseStep reports whether to stop.
func (d *doubler) denseStep() (done bool) {
	w := d.w
	defer w.Release(w.Mark())
	gh := w.Product(asIs, d.g, asIs, d.h)
	gh.Shift(1)
	lu, ok := w.Factor(gh)
	if !ok {
		return true
	}
	wa := w.Clone(d.a)
	w.Solve(lu, asIs, wa)
	if d.advanceH(wa) {
		return true
	}
	if d.Closing() {
		// W has all but stopped changing, and serves for the last increment too.
		d.advanceA(wa)
		wa.Copy(d.a)
		w.Solve(lu, asIs, wa)
		if d.advanceH(wa) {
			return true
		}
		d.advanceA(wa)
		return false
	}
	wg := w.Clone(d.g)
	w.Solve(lu, asIs, wg)
	w.MulSym(d.g, 1, asIs, d.a, asIs, w.Product(asIs, wg, trans, d.a), 1)
	d.advanceA(wa)
	return false
}

// advanceH adds AᵀH·wa to H, and reports whether to stop, for better or worse.
func (d *doubler) advanceH(wa dense.Mat) (done bool) {
	w := d.w
	mark := w.Mark()
	increment := d.spare
	w.MulSym(increment, 1, trans, d.a, asIs, w.Product(asIs, d.h, asIs, wa), 0)
	d.h.Add(1, increment)
	w.Release(mark)
	return d.Record(increment.Norm(), max(d.base, d.h.Norm()))
}

func (d *doubler) advanceA(wa dense.Mat) {
	d.w.Mul(d.spare, 1, asIs, d.a, asIs, wa, 0)
	d.a, d.spare = d.spare, d.a
}
