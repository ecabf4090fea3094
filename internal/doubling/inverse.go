package doubling

import "github.com/laglq/laglq/internal/dense"

const (
	// cyclicFrom is the order below which the refinement that cyclic reduction invites outweighs its gain.
	cyclicFrom = 24
	// cyclicLoss is the most by which working on H⁻¹ may magnify rounding errors, as the
	// largest (H⁻¹ + Myy)ᵢᵢ·Xᵢᵢ estimates that. Two Newton steps repair it.
	cyclicLoss = 1e8
	// cyclicStart is the most by which a diagonal entry of H may exceed its pivot. It leaves
	// as much of cyclicLoss for the growth from H to X.
	cyclicStart = 1e4
	// cyclicWait is the number of steps that H is given to become definite, between two tests.
	cyclicWait = 1
)

// reduceCyclically runs the rest of the iteration on H⁻¹, where each step is a Cholesky
// factorization and three products, at less than half the cost. That needs an H that is
// clearly definite, as it is from the start with a weight on every state, and otherwise
// once the horizon is long enough to tell all modes apart. If it declines, it changes
// only the number of steps until the next attempt.
func (d *doubler) reduceCyclically() bool {
	w, n := d.w, d.a.Rows
	d.untilCyclic--
	if n < cyclicFrom || d.base != 0 || d.c.Present() || d.untilCyclic >= 0 {
		return false
	}
	defer w.Release(w.Mark())
	d.untilCyclic = cyclicWait
	p := w.Clone(d.h)
	u, ok := takeRoot(w, p)
	for i := 0; ok && i < n; i++ {
		ok = d.h.At(i, i) <= cyclicStart*p.At(i, i)*p.At(i, i)
	}
	if !ok {
		return false
	}
	d.untilCyclic = MaxSteps

	// With H = UᵀU: Mxx = H⁻¹, N = AH⁻¹, Myy = G + AH⁻¹Aᵀ.
	t, coupling := w.Mat(n, n), w.CloneT(d.a)
	u.divide(w, trans, coupling)
	if d.rank > 0 {
		w.GramUpper(t, 1, d.g.View(0, 0, d.rank, n), 0)
	} else {
		t.Copy(d.g)
	}
	w.Gram(t, 1, coupling, 1)
	u.divide(w, asIs, coupling)
	coupling.Transpose()
	u.invertSquare(w, d.spare)
	sizes := w.Floats(n)
	for i := range sizes {
		sizes[i] = t.At(i, i) + p.At(i, i)
	}
	if !withinLoss(sizes, d.h) || !cyclic(w, p, t, coupling, d.spare, progress{aim: d.aim, steps: d.steps}) {
		return false
	}
	u, ok = takeRoot(w, p)
	if !ok {
		return false
	}
	u.invertSquare(w, d.spare)
	if !withinLoss(sizes, p) {
		return false
	}
	d.h.Copy(p)
	return true
}

// withinLoss reports whether each sizeᵢ·xᵢᵢ is at most cyclicLoss.
func withinLoss(sizes []float64, x dense.Mat) bool {
	for i, size := range sizes {
		if !(size*x.At(i, i) <= cyclicLoss) {
			return false
		}
	}
	return true
}
