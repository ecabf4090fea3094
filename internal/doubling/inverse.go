package doubling

import "github.com/laglq/laglq/internal/dense"

const (
	cyclicFrom = 32  // below this order the refinement that cyclic reduction invites outweighs its gain
	cyclicLoss = 1e8 // the most by which it may magnify rounding errors
)

// reduceCyclically runs the same iteration on H⁻¹, where each step is a Cholesky
// factorization and three products, at less than half the cost. That needs
// H ≻ 0, and loses as many digits as H grows by. If it declines, d is unchanged.
func (d *doubler) reduceCyclically() bool {
	w, n := d.w, d.a.Rows
	if n < cyclicFrom {
		return false
	}
	defer w.Release(w.Mark())
	p, t, coupling, root := w.Clone(d.h), w.Mat(n, n), w.CloneT(d.a), d.spare
	if !invertRoot(w, root, p) {
		return false
	}
	// With H = UᵀU: Mxx = H⁻¹, N = AH⁻¹, Myy = G + AH⁻¹Aᵀ.
	w.Trsm(dense.Upper, trans, p, coupling)
	if d.rank > 0 {
		w.Gram(t, 1, d.g.View(0, 0, d.rank, n), 0)
	} else {
		t.Copy(d.g)
	}
	w.Gram(t, 1, coupling, 1)
	w.Trsm(dense.Upper, asIs, p, coupling)
	coupling.Transpose()
	w.Gram(p, 1, root, 0)
	t.Add(1, p)
	size := t.MaxAbs()
	if !Cyclic(w, p, t, coupling) || !invertRoot(w, root, p) {
		return false
	}
	if w.Gram(t, 1, root, 0); !(size*t.MaxAbs() <= cyclicLoss) {
		return false
	}
	d.h.Copy(t)
	return true
}

// invertRoot overwrites m = UᵀU with U, and sets root = U⁻ᵀ.
func invertRoot(w *dense.Work, root, m dense.Mat) bool {
	if !w.Cholesky(m) {
		return false
	}
	// U⁻ᵀ is lower triangular, so each block of columns starts at its diagonal.
	root.Identity()
	n := m.Rows
	for j, width := 0, max(n/4, 32); j < n; j += width {
		w.Trsm(dense.Upper, trans, m.View(j, j, n-j, n-j), root.View(j, j, n-j, min(width, n-j)))
	}
	return true
}
