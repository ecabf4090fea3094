package natural

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// This file works on the design matrix V = Σ φφᵀ, and returns its results in scratch memory.

// Information returns the V of the state and uₜ in natural units, given the root of the user's V on the regressor.
// The disturbances' coefficients are marginalized out, and those in a dead time count as all but certain.
func (u *Units) Information(w *dense.Work, root dense.Mat) dense.Mat {
	// A coefficient that is known to be zero weighs this many times the best known one.
	// More would add nothing to a plan but rounding errors.
	const certain = 1e4

	size := u.ToNatural.Rows
	root = u.Spread(w, u.withoutDisturbances(w, root)).View(0, 0, u.Terms()-u.disturbanceTerms(), size)
	v := w.Mat(size, size)
	w.Gram(v, 1, w.Product(dense.N, root, dense.T, u.ToNatural), 0)
	if root.Rows < size {
		weight := certain * v.MaxAbs()
		for j := range size {
			signal, lag := u.Locate(j)
			if span := u.Span(signal); lag < span.DeadTime || lag >= span.DeadTime+span.Lags {
				direction := w.CloneT(u.ToNatural.View(0, j, size, 1))
				w.Gram(v, weight/direction.Dot(direction), direction, 1)
			}
		}
	}
	keepDefinite(v)
	return v
}

func (u *Units) disturbanceTerms() (count int) {
	for signal := u.Outputs + u.Inputs; signal < u.Signals(); signal++ {
		count += u.Span(signal).Lags
	}
	return count
}

// withoutDisturbances returns a root of the Schur complement in V of the disturbances' block, which comes last.
func (u *Units) withoutDisturbances(w *dense.Work, root dense.Mat) dense.Mat {
	p, k := root.Rows, u.disturbanceTerms()
	if k == 0 {
		return root
	}
	others := w.Clone(root.View(0, 0, p, p-k))
	w.Kernels.Triangularize(&w.Arena, w.Clone(root.View(0, p-k, p, k)), others)
	return others.View(k, 0, p-k, p-k)
}

// keepDefinite raises a diagonal by as much as rounding in a product may have taken from the eigenvalues.
func keepDefinite(v dense.Mat) {
	for i := range v.Rows {
		v.Set(i, i, v.At(i, i)*(1+4*dense.Eps*float64(v.Rows)))
	}
}

// Ridge returns the user's V on the regressor that is λI in natural units. The unit of a
// disturbance is what moves a prediction of θ by the noise, or 1 if it has no effect.
func (u *Units) Ridge(w *dense.Work, lambda float64, theta dense.Mat) dense.Mat {
	size, terms := u.ToUser.Rows, u.Terms()
	window, v := w.Mat(size, size), w.Zeros(terms, terms)
	w.MulSym(window, lambda, dense.N, u.ToUser, dense.T, u.ToUser, 0)
	own := terms - u.disturbanceTerms()
	for i := range own {
		for j := range own {
			v.Set(i, j, window.At(u.Term(i), u.Term(j)))
		}
	}
	if own < terms {
		effect := w.Product(dense.N, u.Whiten(), dense.N, theta)
		largest := make([]float64, u.Signals())
		for i := own; i < terms; i++ {
			signal, _ := u.Locate(u.Term(i))
			largest[signal] = max(largest[signal], effect.View(0, i, u.Outputs, 1).Norm())
		}
		for i := own; i < terms; i++ {
			signal, _ := u.Locate(u.Term(i))
			v.Set(i, i, lambda/cmp.Or(largest[signal]*largest[signal], 1))
		}
	}
	return v
}

// Complete gives each dependent signal in the user's V the weight of one natural sample.
func (u *Units) Complete(w *dense.Work, v, theta dense.Mat) {
	// Lets the Cholesky factorization pass an exactly dependent signal, and is too small to hide one.
	const nudge = dependent * dependent / 100
	defer w.Release(w.Mark())
	if u.Lags() > 1 {
		keepDefinite(v) // a lag may follow from others that are themselves nearly equal
	}
	root := w.Clone(v)
	for i := range v.Rows {
		root.Set(i, i, cmp.Or(v.At(i, i)*(1+nudge), 1))
	}
	if !w.Cholesky(root) {
		return // indefinite, which the estimator refuses
	}
	sample := u.Ridge(w, 1, theta)
	for i := range v.Rows {
		if weight := v.At(i, i); weight == 0 || root.At(i, i) <= dependent*math.Sqrt(weight) {
			v.Set(i, i, weight*(1+nudge)+sample.At(i, i))
		}
	}
}
