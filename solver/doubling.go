package solver

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

const (
	cheapControl = 1e3 // the size of R⁻¹ from which doubling starts at I instead of 0
)

// doubler is the state of the iteration
//
//	H ← H + AᵀHW⁻¹A    G ← G + AW⁻¹GAᵀ    A ← AW⁻¹A    with W = I + GH.
//
// G starts with rank m, which doubles each step. While that is low, G = FᵀF is
// kept as its factor, in the first rank rows of g.
type doubler struct {
	w       *dense.Work
	a, g, h dense.Mat
	spare   dense.Mat
	rank    int // 0 once g holds G itself

	base float64 // the size of the X₀ that H is added to
	doubling.Progress
}

// double stores in x the limit of structure-preserving doubling. If warm, it
// solves for the difference from eq.start.
func (eq *equation) double(x dense.Mat, warm bool) error {
	w := eq.w
	defer w.Release(w.Mark())
	d := doubler{w: w, a: w.Mat(eq.n, eq.n), g: w.Mat(eq.n, eq.n), h: x, spare: w.Mat(eq.n, eq.n)}
	var origin dense.Mat
	switch {
	case warm:
		origin = eq.start
		origin.Symmetrize()
	case !d.startAtZero(eq):
		origin = w.Mat(eq.n, eq.n)
		origin.Identity()
	}
	if origin.Present() {
		if err := d.startAt(eq, origin); err != nil {
			return err
		}
	}

	if (origin.Present() || !d.reduceCyclically()) && !d.iterate() {
		return errDiverging
	}
	eq.fromStandard(x)
	if origin.Present() {
		x.Add(1, origin)
	}
	return nil
}

func (d *doubler) iterate() (converged bool) {
	for done := false; !done; {
		if d.rank > 0 {
			done = d.factoredStep()
		} else {
			done = d.denseStep()
		}
	}
	return d.Converged()
}

// startAtZero folds S into A and Q. It declines if R is nearly singular.
func (d *doubler) startAtZero(eq *equation) bool {
	w := d.w
	defer w.Release(w.Mark())
	lu, ok := w.Factor(w.Clone(eq.r))
	if !ok {
		return false
	}
	inverse := w.Inverse(lu)
	if !(inverse.MaxAbs() < cheapControl) {
		return false
	}
	d.a.Copy(eq.a)
	d.h.Copy(eq.q)
	if eq.s.Present() {
		k := w.Product(asIs, inverse, trans, eq.s)
		w.Mul(d.a, -1, asIs, eq.b, asIs, k, 1)
		w.MulSym(d.h, -1, asIs, eq.s, asIs, k, 1)
	}
	eq.divideByE(d.a)
	d.setG(eq, inverse)
	return true
}

// startAt sets up the equation for X − origin, whose data are the closed loop,
// the residual and R + BᵀXB at origin.
func (d *doubler) startAt(eq *equation, origin dense.Mat) error {
	defer d.w.Release(d.w.Mark())
	c := candidate{x: origin}
	if err := eq.gain(&c); err != nil {
		return err
	}
	t := eq.measure(&c)
	d.a.Copy(c.loop)
	d.h.Copy(t.sum)
	d.base = t.held.Norm()
	d.setG(eq, c.inverse)
	return nil
}

// setG sets G = B·inverse·Bᵀ.
func (d *doubler) setG(eq *equation, inverse dense.Mat) {
	w, b := d.w, eq.standard(eq.b)
	if d.worthFactoring(eq.m) {
		if u := w.Clone(inverse); w.Cholesky(u) {
			u.ZeroBelow(0)
			d.rank = eq.m
			w.Mul(d.g.View(0, 0, eq.m, eq.n), 1, asIs, u, trans, b, 0)
			return
		}
	}
	w.MulSym(d.g, 1, asIs, b, asIs, w.Product(asIs, inverse, trans, b), 0)
}

func (d *doubler) worthFactoring(rank int) bool {
	return d.a.Rows > dense.Small && 4*rank <= 3*d.a.Rows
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
	if d.worthFactoring(2 * rank) {
		d.rank *= 2
		d.g.View(0, 0, d.rank, n).Copy(grown)
	} else {
		d.expand(grown)
	}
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
