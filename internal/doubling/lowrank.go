package doubling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// runLowRank iterates while H = CᵀC has as low a rank as G = FᵀF, as it does
// with a few sensors and actuators on a slow or diffusive plant. The only full
// product of a step is then A². It leaves d.h up to date, and reports whether to stop.
func (d *doubler) runLowRank() (done bool) {
	w, n := d.w, d.a.Rows
	if d.rank == 0 {
		return false
	}
	defer w.Release(w.Mark())
	store := w.Mat(n, n)
	c, ok := d.factorH(store.View(0, 0, n/4, n))
	if !ok {
		return false
	}
	for !done && d.rank > 0 && c.Rows+d.rank <= n && 2*c.Rows <= n && d.begin(w) {
		d.tiny.flush(&d.a)
		c, done = d.lowRankStep(c, store)
	}
	w.Gram(d.h, 1, c, 0)
	return done
}

// factorH stores in the leading rows of c a factor of H, if that many are enough.
func (d *doubler) factorH(c dense.Mat) (dense.Mat, bool) {
	w, n := d.w, d.a.Rows
	defer w.Release(w.Mark())
	diagonal := w.Floats(n)
	for j := range diagonal {
		diagonal[j] = d.h.At(j, j)
	}
	c, ok := pivotedCholesky(w, c, diagonal, func(row dense.Mat, j int) { row.Copy(d.h.View(j, 0, 1, n)) })
	if !ok {
		return c, false
	}
	// An indefinite H can leave nothing on the diagonal, and much beside it.
	d.spare.Copy(d.h)
	w.Gram(d.spare, -1, c, 1)
	return c, d.spare.Norm() <= float64(n)*dense.Eps*d.h.Norm()
}

// lowRankStep returns the next C, in store. With M = CFᵀ, I + MMᵀ = VᵀV and I + MᵀM = UᵀU:
//
//	C ← [C; V⁻ᵀCA]    F ← [F; U⁻ᵀFAᵀ]    A ← A² − AFᵀU⁻¹U⁻ᵀMᵀCA
func (d *doubler) lowRankStep(c, store dense.Mat) (next dense.Mat, done bool) {
	w, n, p, r := d.w, d.a.Rows, c.Rows, d.rank
	defer w.Release(w.Mark())
	f := d.g.View(0, 0, r, n)
	m, u, v := w.Product(asIs, f, trans, c), w.Mat(r, r), w.Mat(p, p)
	w.MulSym(u, 1, asIs, m, trans, m, 0)
	w.Gram(v, 1, m, 0)
	u.Shift(1)
	v.Shift(1)
	if !w.Cholesky(u) || !w.Cholesky(v) {
		d.expand(w.Clone(f))
		return c, false
	}
	ca, grown := w.Product(asIs, c, asIs, d.a), store.View(0, 0, 2*p, n)
	added := store.View(p, 0, p, n)
	added.Copy(ca)
	w.Trsm(dense.Upper, trans, v, added)
	if d.Record(added.Dot(added), max(d.base, grown.Dot(grown))) {
		return grown, true
	}
	short := compress(w, grown, d.spare)
	next = store.View(0, 0, short.Rows, n)
	next.Copy(short)

	grown = w.Mat(2*r, n)
	grown.View(0, 0, r, n).Copy(f)
	added = grown.View(r, 0, r, n)
	w.Mul(added, 1, asIs, f, trans, d.a, 0)
	w.Trsm(dense.Upper, trans, u, added)
	w.Trsm(dense.Upper, trans, u, m)
	w.Mul(d.spare, 1, asIs, d.a, asIs, d.a, 0)
	w.Mul(d.spare, -1, trans, added, asIs, w.Product(asIs, m, asIs, ca), 1)
	d.a, d.spare = d.spare, d.a
	d.setFactor(grown)
	return next, false
}

// setFactor sets G = FᵀF.
func (d *doubler) setFactor(f dense.Mat) {
	f = compress(d.w, f, d.spare)
	if !d.worthFactoring(f.Rows) {
		d.expand(f)
		return
	}
	d.rank = f.Rows
	d.g.View(0, 0, d.rank, f.Cols).Copy(f)
}

// compress returns a factor, in scratch memory or f itself, with as few rows as
// give FᵀF to rounding. It may overwrite the square matrix spare.
func compress(w *dense.Work, f, spare dense.Mat) dense.Mat {
	diagonal := w.Floats(f.Cols)
	clear(diagonal)
	for i := range f.Rows {
		for j, v := range f.Row(i) {
			diagonal[j] += v * v
		}
	}
	// Half of the rows will mostly stay, and products of a single row run at a quarter of the speed.
	whole := 4*f.Rows > f.Cols
	if whole {
		w.Gram(spare, 1, f, 0)
	}
	// Saving less than a quarter of the rows is not worth the rest of the search.
	short, ok := pivotedCholesky(w, w.Mat(min(f.Rows, f.Cols)*3/4, f.Cols), diagonal, func(row dense.Mat, j int) {
		if whole {
			row.Copy(spare.View(j, 0, 1, f.Cols))
		} else {
			w.Mul(row, 1, trans, f.View(0, j, f.Rows, 1), asIs, f, 0)
		}
	})
	if !ok {
		return f
	}
	return short
}

// pivotedCholesky factors a semidefinite matrix, given by its diagonal and a
// routine that fetches a row, into the leading rows of c. It stops when what is
// left of each diagonal entry is rounding, and so does not depend on units. It
// fails for a zero matrix, or if c has too few rows. It destroys diagonal.
func pivotedCholesky(w *dense.Work, c dense.Mat, diagonal []float64, fetch func(row dense.Mat, j int)) (dense.Mat, bool) {
	const (
		rounding = 16 * dense.Eps
		smallest = 1e-290 // below which an entry's rounding underflows
	)
	n, scale, left := len(diagonal), diagonal, w.Floats(len(diagonal))
	for j, size := range diagonal {
		scale[j], left[j] = 1/size, 1
		if size < smallest {
			scale[j], left[j] = 0, 0
		}
	}
	for rank := range c.Rows {
		pivot, row, done := floats.MaxIdx(left), c.View(rank, 0, 1, n), c.View(0, 0, rank, n)
		fetch(row, pivot)
		if rank > 0 {
			w.Mul(row, -1, trans, done.View(0, pivot, rank, 1), asIs, done, 1)
		}
		if !(min(left[pivot], row.Data[pivot]*scale[pivot]) > rounding) {
			return done, rank > 0
		}
		row.Scale(1 / math.Sqrt(row.Data[pivot]))
		for j, v := range row.Row(0) {
			left[j] -= v * v * scale[j]
		}
	}
	return c, false
}
