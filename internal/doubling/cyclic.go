package doubling

import "github.com/laglq/laglq/internal/dense"

// Cyclic solves
//
//	P = Mxx − Nᵀ(Myy + P)⁻¹N
//
// for its largest root by cyclic reduction, at about 6n³ operations a step. On
// entry p holds Mxx and t holds Mxx + Myy; t and n are destroyed. It fails if
// the quadratic form is not positive definite over every horizon.
func Cyclic(w *dense.Work, p, t, n dense.Mat) bool { return cyclic(w, p, t, n, Progress{}) }

func cyclic(w *dense.Work, p, t, n dense.Mat, progress Progress) bool {
	defer w.Release(w.Mark())
	order := p.Rows
	u, increment, forward := w.Mat(order, order), w.Mat(order, order), w.Mat(order, order)
	for {
		u.Copy(t)
		if !progress.begin(w) || !w.Cholesky(u) {
			return false
		}
		forward.CopyT(n)
		w.Trsm(dense.Upper, dense.T, u, n)
		w.Gram(increment, 1, n, 0)
		p.Add(-1, increment)
		if progress.Record(increment.Norm(), p.Norm()) {
			return progress.Converged()
		}
		w.Trsm(dense.Upper, dense.T, u, forward)
		t.Add(-1, increment)
		w.Gram(t, -1, forward, 1)
		w.Mul(increment, 1, dense.T, forward, dense.N, n, 0)
		n, increment = increment, n
	}
}
