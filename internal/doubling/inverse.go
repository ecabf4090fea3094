package doubling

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
	p, t, coupling := w.Clone(d.h), w.Mat(n, n), w.CloneT(d.a)
	u, ok := takeRoot(w, p)
	if !ok {
		return false
	}
	// With H = UᵀU: Mxx = H⁻¹, N = AH⁻¹, Myy = G + AH⁻¹Aᵀ.
	u.divide(w, trans, coupling)
	if d.rank > 0 {
		w.Gram(t, 1, d.g.View(0, 0, d.rank, n), 0)
	} else {
		t.Copy(d.g)
	}
	w.Gram(t, 1, coupling, 1)
	u.divide(w, asIs, coupling)
	coupling.Transpose()
	u.invertSquare(w, d.spare)
	t.Add(1, p)
	size := t.MaxAbs()
	if !cyclic(w, p, t, coupling, d.Progress) {
		return false
	}
	u, ok = takeRoot(w, p)
	if !ok {
		return false
	}
	u.invertSquare(w, d.spare)
	if !(size*p.MaxAbs() <= cyclicLoss) {
		return false
	}
	d.h.Copy(p)
	return true
}
