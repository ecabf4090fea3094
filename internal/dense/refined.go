package dense

import "math"

// SolveRefined returns a⁻¹b in scratch memory, corrected with double-double
// residuals until it is right to rounding. It fails if the corrections do not
// die away, as when a is singular to working precision.
func (w *Work) SolveRefined(a, b Double) (Mat, bool) {
	x := w.Clone(b.Hi)
	defer w.Release(w.Mark())
	lu, ok := w.Factor(w.Clone(a.Hi))
	if !ok {
		return x, false
	}
	w.Solve(lu, N, x)
	for last := math.Inf(1); ; {
		size := w.correctSolution(lu, a, b, x)
		if !(size < last/2) || size <= Eps*x.Norm() {
			return x, x.Finite() && size <= 16*Eps*x.Norm()
		}
		last = size
	}
}

// correctSolution adds a⁻¹(b − ax) to x, and returns the norm of that correction.
func (w *Work) correctSolution(lu LU, a, b Double, x Mat) float64 {
	defer w.Release(w.Mark())
	residual := w.Double(x.Rows, x.Cols, b.Hi)
	if b.Lo.Present() {
		residual.Add(1, b.Lo)
	}
	w.AddProduct(residual, -1, N, a, Exact(x))
	w.Solve(lu, N, residual.Hi)
	x.Add(1, residual.Hi)
	return residual.Hi.Norm()
}
