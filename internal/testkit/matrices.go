package testkit

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// These helpers use gonum alone, so that they can judge this module's results.

// Rand returns a seeded source.
func Rand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0x5eed)) }

// Mat returns the matrix with the given rows.
func Mat(rows ...[]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

// Fill returns the matrix with entries f(i, j).
func Fill(rows, cols int, f func(i, j int) float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(i, j int, _ float64) float64 { return f(i, j) }, m)
	return m
}

// Diag returns a diagonal matrix.
func Diag(values ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}

// Eye returns the identity.
func Eye(n int) *mat.Dense { return Diag(slices.Repeat([]float64{1}, n)...) }

// Randn returns normal entries of the given deviation.
func Randn(rng *rand.Rand, rows, cols int, deviation float64) *mat.Dense {
	return Fill(rows, cols, func(int, int) float64 { return deviation * rng.NormFloat64() })
}

// Orthogonal returns a random orthogonal matrix.
func Orthogonal(rng *rand.Rand, n int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(Randn(rng, n, n, 1))
	qr.QTo(&q)
	return &q
}

// Definite returns a random symmetric matrix with eigenvalues of at least floor.
func Definite(rng *rand.Rand, n int, floor float64) *mat.Dense {
	g := Randn(rng, n, n, 1/math.Sqrt(float64(n)))
	return Sum(Mul(g, g.T()), Scale(floor, Eye(n)))
}

// Mul returns the product of its arguments.
func Mul(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	product := mat.DenseCopyOf(first)
	for _, factor := range rest {
		next := new(mat.Dense)
		next.Mul(product, factor)
		product = next
	}
	return product
}

// Sum returns the sum of its arguments.
func Sum(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	sum := mat.DenseCopyOf(first)
	for _, term := range rest {
		sum.Add(sum, term)
	}
	return sum
}

// Scale returns αm.
func Scale(alpha float64, m mat.Matrix) *mat.Dense {
	var scaled mat.Dense
	scaled.Scale(alpha, m)
	return &scaled
}

// Sub returns a − b.
func Sub(a, b mat.Matrix) *mat.Dense { return Sum(a, Scale(-1, b)) }

// Inverse returns m⁻¹, however ill-conditioned.
func Inverse(m mat.Matrix) *mat.Dense {
	var inverse mat.Dense
	_ = inverse.Inverse(m)
	return &inverse
}

// Radius returns the spectral radius.
func Radius(m mat.Matrix) (radius float64) {
	var eigen mat.Eigen
	if !eigen.Factorize(m, mat.EigenNone) {
		return math.Inf(1)
	}
	for _, v := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(v))
	}
	return radius
}

// Error returns ‖got − want‖/‖want‖ in the Frobenius norm, or ‖got‖ if want is
// zero. NaN comes back as +Inf, so that it fails a comparison with >.
func Error(got, want mat.Matrix) float64 {
	err := mat.Norm(Sub(got, want), 2)
	if size := mat.Norm(want, 2); size > 0 {
		err /= size
	}
	if math.IsNaN(err) {
		return math.Inf(1)
	}
	return err
}

// Family returns the benchmark plant: m = max(1, n/4) inputs, and a few modes outside the unit circle.
func Family(rng *rand.Rand, n int) (a, b *mat.Dense) {
	scale := 1 / math.Sqrt(float64(n))
	return Randn(rng, n, n, 1.05*scale), Randn(rng, n, max(1, n/4), scale)
}

// HardFamily returns a lightly damped plant with one input: every pole has modulus 0.999.
func HardFamily(rng *rand.Rand, n int) (a, b *mat.Dense) {
	return Scale(0.999, Orthogonal(rng, n)), Randn(rng, n, 1, 1/math.Sqrt(float64(n)))
}
