package doubling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// factorH sets d.c if H = CᵀC has as low a rank as G = FᵀF, as it does with a few sensors
// and actuators on a slow or diffusive plant. The only full product of a step is then A².
// C takes the place of H, and grows down its rows.
func (d *doubler) factorH() {
	w, n := d.w, d.a.Rows
	if d.rank == 0 {
		return
	}
	defer w.Release(w.Mark())
	diagonal := w.Floats(n)
	for j := range diagonal {
		diagonal[j] = d.h.At(j, j)
	}
	c, ok := pivotedCholesky(w, w.Mat(n/4, n), diagonal, func(row dense.Mat, j int) { row.Copy(d.h.View(j, 0, 1, n)) })
	if !ok {
		return
	}
	// An indefinite H can leave nothing on the diagonal, and much beside it.
	d.spare.Copy(d.h)
	w.Gram(d.spare, -1, c, 1)
	if d.spare.Norm() <= float64(n)*dense.Eps*d.h.Norm() {
		d.setC(c)
		// Without a definite weight no cheap bound holds but that of a residual at rounding level.
		d.aim = 0
	}
}

// setC sets H = CᵀC, as a factor if the ranks are still low.
func (d *doubler) setC(c dense.Mat) {
	n := c.Cols
	d.c = d.h.View(0, 0, c.Rows, n)
	d.c.Copy(c)
	if d.rank == 0 || c.Rows+d.rank > n || 2*c.Rows > n {
		d.expandH()
	}
}

// expandH brings d.h up to date.
func (d *doubler) expandH() {
	if d.c.Present() {
		defer d.w.Release(d.w.Mark())
		d.w.Gram(d.h, 1, d.w.Clone(d.c), 0)
		d.c = dense.Mat{}
	}
}

// lowRankStep reports whether to stop. With M = CFᵀ, I + MMᵀ = VᵀV and I + MᵀM = UᵀU:
//
//	C ← [C; V⁻ᵀCA]    F ← [F; U⁻ᵀFAᵀ]    A ← A² − AFᵀU⁻¹U⁻ᵀMᵀCA
func (d *doubler) lowRankStep() (done bool) {
	w, n, c, p, r := d.w, d.a.Rows, d.c, d.c.Rows, d.rank
	defer w.Release(w.Mark())
	f := d.g.View(0, 0, r, n)
	m, u, v := w.Product(asIs, f, trans, c), w.Mat(r, r), w.Mat(p, p)
	w.MulSym(u, 1, asIs, m, trans, m, 0)
	w.Gram(v, 1, m, 0)
	u.Shift(1)
	v.Shift(1)
	if !w.Cholesky(u) || !w.Cholesky(v) {
		d.expand(w.Clone(f))
		d.expandH()
		return false
	}
	ca, added := w.Product(asIs, c, asIs, d.a), d.h.View(p, 0, p, n)
	added.Copy(ca)
	w.Trsm(dense.Upper, trans, v, added)
	d.c = d.h.View(0, 0, 2*p, n)
	var change float64
	sizes := columnSquares(w, d.c)
	for i, increment := range columnSquares(w, added) {
		change = max(change, share(increment, sizes[i], d.diagonal[i]))
	}
	if d.record(change) {
		return true
	}
	c = compress(w, d.c, d.spare)

	grown := w.Mat(2*r, n)
	grown.View(0, 0, r, n).Copy(f)
	added = grown.View(r, 0, r, n)
	w.Mul(added, 1, asIs, f, trans, d.a, 0)
	w.Trsm(dense.Upper, trans, u, added)
	w.Trsm(dense.Upper, trans, u, m)
	w.Mul(d.spare, 1, asIs, d.a, asIs, d.a, 0)
	w.Mul(d.spare, -1, trans, added, asIs, w.Product(asIs, m, asIs, ca), 1)
	d.a, d.spare = d.spare, d.a
	d.setFactor(grown)
	d.setC(c)
	return false
}

// columnSquares returns the diagonal of FᵀF in scratch memory.
func columnSquares(w *dense.Work, f dense.Mat) []float64 {
	sums := w.Floats(f.Cols)
	clear(sums)
	f.AddSquaresTo(sums, onesOf(w, f.Rows))
	return sums
}

// onesOf returns n ones in scratch memory.
func onesOf(w *dense.Work, n int) []float64 {
	ones := w.Floats(n)
	for i := range ones {
		ones[i] = 1
	}
	return ones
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
	diagonal := columnSquares(w, f)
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
