package dense

import (
	"math"

	"github.com/laglq/laglq/internal/kernel"
)

const (
	// maxSteinCorrections is enough for corrections that gain two digits each.
	maxSteinCorrections = 8
	// steinConverged is the relative correction at which to stop. The error that it
	// leaves is smaller again by the error of the correction itself.
	steinConverged = 1e-11
)

// RefineStein improves x, a guess at the symmetric solution of the Stein
// (discrete Lyapunov) equation
//
//	X = FᵀXF + C,
//
// by iterative refinement with double-double residuals (Higham, Accuracy and
// Stability of Numerical Algorithms, chapter 12). The function solve overwrites
// a residual, taken as C, with a float64 solution for it. The result is in
// scratch memory, and converged reports whether the corrections died away.
func (w *Work) RefineStein(x Mat, f, c Double, solve func(residual Mat) bool) (sum Double, converged bool) {
	n := x.Rows
	sum = w.Double(n, n, x)
	current, mark, before := Exact(x), w.Mark(), math.Inf(1)
	defer w.Release(mark)
	for range maxSteinCorrections {
		w.Release(mark)
		xf, residual := w.Double(n, n, Mat{}), w.Double(n, n, c.Hi)
		if c.Lo.Present() {
			residual.Lo.Copy(c.Lo)
		}
		residual.Lo.Add(-1, sum.Lo)
		residual.Add(-1, sum.Hi)
		w.AddProduct(xf, 1, N, current, f)
		w.AddProductSym(residual, 1, T, f, xf)
		correction := residual.Hi
		if !solve(correction) {
			break
		}
		sum.Add(1, correction)
		if diagonalWithin(correction, sum.Hi, steinConverged) {
			return sum, true
		}
		size := correction.Norm()
		if size > before {
			break
		}
		current, before = sum, size
	}
	return sum, false
}

// diagonalWithin reports whether each diagonal entry of change is at most share
// times that of x. Unlike a test of norms, this does not depend on units.
func diagonalWithin(change, x Mat, share float64) bool {
	floor := Eps * Eps * x.MaxAbs()
	for i := range x.Rows {
		if !(math.Abs(change.At(i, i)) <= share*math.Abs(x.At(i, i))+floor) {
			return false
		}
	}
	return true
}

// Dot returns tr(aᵀd), summed in double-double arithmetic (Ogita, Rump and Oishi's Dot2).
func (d Double) Dot(a Mat) float64 {
	var sum, rest float64
	for i := range a.Rows {
		hi, lo := d.Hi.Row(i), d.Lo.Row(i)
		for j, v := range a.Row(i) {
			term := float64(v * hi[j]) // the conversion forbids fusing
			next, lost := kernel.TwoSum(sum, term)
			sum, rest = next, rest+lost+math.FMA(v, hi[j], -term)+v*lo[j]
		}
	}
	return sum + rest
}
