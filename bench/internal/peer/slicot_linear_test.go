//go:build slicot

package peer

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

func TestSylvesterAgreesWithSLICOT(t *testing.T) {
	for seed := range 60 {
		rng := tk.Rand(seed)
		n, m, discrete := 1+rng.IntN(40), 1+rng.IntN(40), seed%2 == 1
		a, b, c := tk.Randn(rng, n, n, 1), tk.Randn(rng, m, m, 1), tk.Randn(rng, n, m, 1)
		want, err := SLICOTSylvester(a, b, c, discrete)
		if err != nil {
			t.Fatal(err)
		}
		solve := solver.Sylvester
		if discrete {
			solve, a = solver.DiscreteSylvester, tk.Scale(-1, a)
		}
		for _, backend := range lapack.Backends() {
			got, err := solve(a, b, c, &solver.Options{Backend: backend})
			if err != nil {
				t.Fatal(err)
			}
			if distance := tk.Error(got.X, want); distance > 1e-10 {
				t.Errorf("seed %d on %v: they differ by %.1e", seed, backend, distance)
			}
		}
	}
}

// The two factors are triangular in opposite ways, so their products and their singular values are compared.
func TestGramianFactorsAgreeWithSLICOT(t *testing.T) {
	singularValues := func(m mat.Matrix) []float64 {
		var svd mat.SVD
		svd.Factorize(m, mat.SVDNone)
		return svd.Values(nil)
	}
	for seed := range 60 {
		rng := tk.Rand(seed)
		n, m, discrete := 1+rng.IntN(40), 1+rng.IntN(6), seed%2 == 1
		a, b := tk.Randn(rng, n, n, 1), tk.Randn(rng, n, m, 1)
		if seed%3 == 0 { // diffusion, whose Gramian has a low numerical rank
			a = tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{-1: 1, 0: 2, 1: 1}[i-j] })
		}
		a.Scale(0.98/tk.Radius(a), a)
		solve := solver.GramianFactor
		if !discrete {
			solve, a = solver.ContinuousGramianFactor, tk.Sub(a, tk.Eye(n))
		}
		want, err := SLICOTGramianFactor(a, b, discrete)
		if err != nil {
			t.Fatal(err)
		}
		for _, backend := range lapack.Backends() {
			got, err := solve(a, nil, b, &solver.Options{Backend: backend})
			if err != nil {
				t.Fatal(err)
			}
			if distance := tk.Error(tk.Mul(got, got.T()), tk.Mul(want, want.T())); distance > 1e-11 {
				t.Errorf("seed %d on %v: the Gramians differ by %.1e", seed, backend, distance)
			}
			ours, theirs := singularValues(got), singularValues(want)
			for i := range ours {
				if math.Abs(ours[i]-theirs[i]) > 1e-12*theirs[0] {
					t.Errorf("seed %d on %v: singular value %d is %g, and SLICOT's %g", seed, backend, i, ours[i], theirs[i])
				}
			}
		}
	}
}
