package schur

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel/kerneltest"
	tk "github.com/laglq/laglq/internal/testkit"
)

func when(condition bool, v float64) float64 {
	if condition {
		return v
	}
	return 0
}

// kinds include the matrices on which shifts are known to stall.
var kinds = map[string]func(rng *rand.Rand, n, i, j int) float64{
	"random":    func(rng *rand.Rand, _, _, _ int) float64 { return rng.NormFloat64() },
	"zero":      func(*rand.Rand, int, int, int) float64 { return 0 },
	"ones":      func(*rand.Rand, int, int, int) float64 { return 1 },
	"cycle":     func(_ *rand.Rand, n, i, j int) float64 { return when(i == (j+1)%n, 1) },
	"delay":     func(_ *rand.Rand, _, i, j int) float64 { return when(i == j+1, 1) },
	"jordan":    func(_ *rand.Rand, _, i, j int) float64 { return when(i == j || i == j+1, 1) },
	"diffusion": func(_ *rand.Rand, _, i, j int) float64 { return when(i == j, -1) + when(i == j+1 || j == i+1, 0.5) },
	"waves":     func(_ *rand.Rand, _, i, j int) float64 { return when(i == j+1, 1) - when(j == i+1, 1) },
	"swaps": func(_ *rand.Rand, _, i, j int) float64 {
		return when(i^j == 1, 1) + when(i^j != 1 && (i == j+1 || j == i+1), 1e-9*float64(i-j))
	},
	"fast":      func(rng *rand.Rand, _, i, j int) float64 { return when(i == j, 1) + 1e-13*rng.NormFloat64() },
	"sparse":    func(rng *rand.Rand, n, _, _ int) float64 { return when(rng.IntN(n) < 2, float64(rng.IntN(3)-1)) },
	"falling":   func(rng *rand.Rand, _, i, j int) float64 { return math.Ldexp(rng.NormFloat64(), -20*(i+j)) },
	"rising":    func(rng *rand.Rand, n, i, j int) float64 { return math.Ldexp(rng.NormFloat64(), 20*(i+j+2-2*n)) },
	"scattered": func(rng *rand.Rand, _, i, j int) float64 { return math.Ldexp(1, -rng.IntN(1100)*min(i+j, 1)) },
}

func TestDecompose(t *testing.T) {
	orders := []int{1, 2, 3, 4, 4, 4, 5, 6, 8, 11, 20, 37, 70}
	if testing.Short() {
		orders = orders[:11]
	}
	kerneltest.Each(t, func(t *testing.T) {
		for name, entry := range kinds {
			for seed, n := range orders {
				rng := tk.Rand(seed)
				if fault := check(t, rng, tk.Fill(n, n, func(i, j int) float64 { return entry(rng, n, i, j) })); fault != "" {
					t.Errorf("%s, order %d: %s", name, n, fault)
				}
			}
		}
	})
}

func check(t *testing.T, rng *rand.Rand, a *mat.Dense) (fault string) {
	n, _ := a.Dims()
	guardedT, guardedZ := kerneltest.Random(rng, n, n), kerneltest.Random(rng, n, n)
	defer kerneltest.Release(t, guardedT, guardedZ)
	form, z := dense.Mat(guardedT.Mat), dense.Mat(guardedZ.Mat)
	form.Load(a)
	re, im, tolerance := make([]float64, n), make([]float64, n), 10*float64(n)*dense.Eps
	switch {
	case !Decompose(dense.Blocked{}, new(dense.Arena), form, z, re, im):
		return "no convergence"
	case !(tk.Error(tk.Mul(z.Matrix(), z.Matrix().T()), tk.Eye(n)) <= tolerance):
		return "Z is not orthogonal"
	case !(mat.Norm(tk.Sub(tk.Mul(z.Matrix(), form.Matrix(), z.Matrix().T()), a), 2) <= tolerance*mat.Norm(a, 2)):
		return "ZTZᵀ is not A"
	}
	for i := range n {
		for j := range i {
			if (form.At(i, j) != 0) != (j == i-1 && im[j] > 0) {
				return "T is not quasi-triangular"
			}
		}
		if im[i] > 0 {
			want := math.Sqrt(math.Abs(form.At(i, i+1))) * math.Sqrt(math.Abs(form.At(i+1, i)))
			if re[i+1] != re[i] || im[i+1] != -im[i] || math.Abs(im[i]-want) > tolerance*want || (form.At(i, i+1) < 0) == (form.At(i+1, i) < 0) {
				return "a pair of eigenvalues is not its block's"
			}
		}
	}
	return ""
}
