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
// X = H + AᵀX(I + GX)⁻¹A. It destroys a. Increments are judged relative to H and
// base, which the caller adds H to and which may be absent. It stops at the
// relative error aim, or for zero at rounding level.
func Regulate(w *dense.Work, a, b, inverse, h, base dense.Mat, aim float64) bool {
	defer w.Release(w.Mark())
	n, m := b.Rows, b.Cols
	d := doubler{w: w, a: a, g: w.Mat(n, n), h: h, progress: progress{aim: aim, diagonal: w.Floats(n)}}
	clear(d.diagonal)
	if base.Present() {
		d.base = base.Norm()
		for i := range n {
			d.diagonal[i] = math.Abs(base.At(i, i))
		}
	}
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

// Dense is Regulate for a given symmetric G, which it destroys too. It judges
// increments by their norm, relative to the larger of base and that of H.
func Dense(w *dense.Work, a, g, h dense.Mat, base float64) bool {
	defer w.Release(w.Mark())
	d := doubler{w: w, a: a, g: g, h: h, progress: progress{base: base}}
	return d.run()
}

// risingSlack is the share by which rounding may lower a diagonal entry of a rising H.
const risingSlack = 1e-3

// Rising is Dense for a game against a disturbance, whose H ⪰ 0 rises with the horizon for
// as long as the game has a value. A fall shows that it has none, long before MaxSteps would.
func Rising(w *dense.Work, a, g, h dense.Mat) bool {
	defer w.Release(w.Mark())
	d := doubler{w: w, a: a, g: g, h: h, highest: w.Zeros(1, h.Rows).Data[:h.Rows]}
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

	// c is present while H = CᵀC is kept as a factor too, and h is then out of date.
	c dense.Mat

	highest      []float64 // the diagonal of H so far, if that must rise
	lastDiagonal []float64 // what sizes gave a step ago
	untilCyclic  int       // steps until the next attempt at cyclic reduction

	progress
	truncator
}

func (d *doubler) run() (converged bool) {
	w, n := d.w, d.a.Rows
	if n <= SmallOrder {
		return small(w, &d.a, &d.g, &d.h, &d.progress)
	}
	d.spare = w.Mat(n, n)
	if d.reduceCyclically() {
		return true
	}
	d.factorH()
	d.lastDiagonal = w.Zeros(1, n).Data[:n]
	for {
		flush(&d.a)
		if converged, deflated := d.deflate(); deflated {
			return converged
		}
		if !d.begin(w) {
			return false
		}
		var done bool
		if d.c.Present() {
			done = d.lowRankStep()
		} else {
			done = d.step()
		}
		switch {
		case d.highest != nil && d.fell():
			return false
		case done:
			d.expandH()
			return d.converged() && d.h.Finite()
		case d.reduceCyclically():
			return true
		}
	}
}

// worthFactoring reports whether a step on a factor of G with so many rows is the cheaper.
func (d *doubler) worthFactoring(rank int) bool {
	return d.a.Rows > SmallOrder && 4*rank <= 3*d.a.Rows
}

// expand sets G = FᵀF, as a full matrix.
func (d *doubler) expand(f dense.Mat) {
	d.w.Gram(d.g, 1, f, 0)
	d.rank = 0
}

// divisor is W = I + GH, ready to be divided by. With G = FᵀF and I + FHFᵀ = UᵀU,
//
//	W⁻¹ = I − SᵀSH    and    W⁻¹G = SᵀS,    where S = U⁻ᵀF.
type divisor struct {
	s, sh dense.Mat // S and SH, which are absent with a full G
	lu    dense.LU  // of W, with a full G
}

// factorW prepares W in scratch memory, and reports whether it is regular.
func (d *doubler) factorW(v *divisor) (ok bool) {
	w := d.w
	if d.rank > 0 {
		mark, f := w.Mark(), d.g.View(0, 0, d.rank, d.g.Cols)
		fh, u := w.Product(asIs, f, asIs, d.h), w.Mat(d.rank, d.rank)
		w.MulSym(u, 1, asIs, fh, trans, f, 0)
		u.Shift(1)
		if w.Cholesky(u) {
			v.s, v.sh = w.Clone(f), fh
			w.Trsm(dense.Upper, trans, u, v.s)
			w.Trsm(dense.Upper, trans, u, v.sh)
			return true
		}
		d.expand(w.Clone(f))
		w.Release(mark)
	}
	gh := w.Product(asIs, d.g, asIs, d.h)
	gh.Shift(1)
	v.lu, ok = w.Factor(gh)
	return ok
}

// divide sets m = W⁻¹m.
func (v *divisor) divide(w *dense.Work, m dense.Mat) {
	if !v.s.Present() {
		w.Solve(v.lu, asIs, m)
		return
	}
	defer w.Release(w.Mark())
	w.Mul(m, -1, trans, v.s, asIs, w.Product(asIs, v.sh, asIs, m), 1)
}

// step reports whether to stop.
func (d *doubler) step() (done bool) {
	w := d.w
	defer w.Release(w.Mark())
	var v divisor
	if !d.factorW(&v) {
		return true
	}
	wa := w.Clone(d.a)
	v.divide(w, wa)
	if d.advanceH(wa) {
		return true
	}
	if d.closing() {
		// W has all but stopped changing, and serves for the last increment too.
		d.advanceA(wa)
		wa.Copy(d.a)
		v.divide(w, wa)
		if d.advanceH(wa) {
			return true
		}
	} else {
		d.advanceG(&v)
	}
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
	return d.measure(&increment, &d.h)
}

// advanceG adds AW⁻¹GAᵀ to G.
func (d *doubler) advanceG(v *divisor) {
	w, n, rank := d.w, d.a.Rows, d.rank
	defer w.Release(w.Mark())
	if rank > 0 {
		grown := w.Mat(2*rank, n)
		grown.View(0, 0, rank, n).Copy(d.g.View(0, 0, rank, n))
		w.Mul(grown.View(rank, 0, rank, n), 1, asIs, v.s, trans, d.a, 0)
		d.setFactor(grown)
		return
	}
	wg := w.Product(asIs, d.g, trans, d.a)
	v.divide(w, wg)
	w.MulSym(d.g, 1, asIs, d.a, asIs, wg, 1)
}

func (d *doubler) advanceA(wa dense.Mat) {
	d.w.Mul(d.spare, 1, asIs, d.a, asIs, wa, 0)
	d.a, d.spare = d.spare, d.a
}
