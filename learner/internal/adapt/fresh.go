package adapt

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/rls"
)

// gainDoubt is the share by which each gain may have changed at an alarm.
const gainDoubt = 0.3

// renew starts a fresh model from the coefficients in charge, with a share of the prior's V.
func (m *Models) renew(w *dense.Work, fresh *rls.Estimator, share float64) {
	defer w.Release(w.Mark())
	k, p := m.frame.Constant, m.frame.Terms()
	theta, root := m.inCharge.Factors(w)
	_, shape := m.prior.Factors(w)
	root.View(k, k, p, p).Copy(shape.View(k, k, p, p))
	root.View(k, k, p, p).Scale(math.Sqrt(share))
	m.doubtGains(w, root, theta)
	fresh.Reset(w, theta, root)
}

// doubtGains widens V = rootᵀ·root, so that each input's effect on each output may
// have been multiplied by 1 ± gainDoubt: about the center, as by another inertia, or
// about zero, as by another amplifier. That is how plants change most often, and it
// is two unknowns, however many lags there are.
func (m *Models) doubtGains(w *dense.Work, root, theta dense.Mat) {
	f, k := &m.frame, m.frame.Constant
	change := w.Mat(root.Rows, 1)
	for i := range f.Outputs {
		for signal := f.Outputs; signal < f.Outputs+f.Inputs; signal++ {
			change.Zero()
			level := 0.0
			for j := range f.Terms() {
				if owner, _ := f.Locate(f.Term(j)); owner == signal {
					change.Set(k+j, 0, gainDoubt*theta.At(i, k+j)/m.units.Deviation(i))
					level += f.Center[f.Term(j)] * change.At(k+j, 0)
				}
			}
			widen(w, root, change)
			if k == 1 {
				change.Set(0, 0, level)
				widen(w, root, change)
			}
		}
	}
	w.Kernels.Triangularize(&w.Arena, root, change)
	root.ZeroBelow(0)
}

// widen adds vvᵀ to the inverse of V = rootᵀ·root, and leaves the root full. With q = root·v,
//
//	root ← (I − c·qqᵀ/‖q‖²)·root,    c = 1 − 1/√(1 + ‖q‖²).
func widen(w *dense.Work, root, v dense.Mat) {
	// A larger ‖q‖ would leave nothing of V along v but rounding errors.
	const largest = 1e6
	defer w.Release(w.Mark())
	q := w.Product(dense.N, root, dense.N, v)
	size := q.Norm()
	if !(size > 0) {
		return
	}
	q.Scale(1 / size)
	w.Mul(root, 1/math.Hypot(1, min(size, largest))-1, dense.N, q, dense.N, w.Product(dense.T, q, dense.N, root), 1)
}
