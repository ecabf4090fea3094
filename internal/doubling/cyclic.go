package doubling

import "github.com/laglq/laglq/internal/dense"

// Cyclic solves
//
//	P = Mxx − Nᵀ(Myy + P)⁻¹N
//
// for its largest root by cyclic reduction, at about 6n³ operations a step. On
// entry p holds Mxx and t holds Myy; t and n are destroyed. It fails if
// the quadratic form is not positive definite over every horizon.
func Cyclic(w *dense.Work, p, t, n dense.Mat) bool {
	defer w.Release(w.Mark())
	return cyclic(w, p, t, n, w.Mat(p.Rows, p.Rows), progress{})
}

// cyclic repeats, with UᵀU = T + P, and on the upper triangles of P and T,
//
//	P ← P − NᵀU⁻¹U⁻ᵀN    T ← T − NU⁻¹U⁻ᵀNᵀ    N ← NU⁻¹U⁻ᵀN.
//
// The matrix u is workspace.
func cyclic(w *dense.Work, p, t, n, u dense.Mat, progress progress) bool {
	defer w.Release(w.Mark())
	order := p.Rows
	forward, before := w.Mat(order, order), w.Floats(order)
	for progress.begin(w) {
		u.Copy(t)
		u.Add(1, p)
		if !w.Cholesky(u) {
			return false
		}
		forward.CopyT(n)
		w.Trsm(dense.Upper, trans, u, n)
		for i := range before {
			before[i] = p.At(i, i)
		}
		w.GramUpper(p, -1, n, 1)
		var change float64
		for i, entry := range before {
			change = max(change, share(entry-p.At(i, i), p.At(i, i), 0))
		}
		if progress.record(change) {
			p.Mirror()
			return progress.converged() && p.Finite()
		}
		w.Trsm(dense.Upper, trans, u, forward)
		w.GramUpper(t, -1, forward, 1)
		w.Mul(u, 1, trans, forward, asIs, n, 0)
		n, u = u, n
	}
	return false
}
