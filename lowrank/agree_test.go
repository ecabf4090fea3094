package lowrank_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

// promised is the relative error of X and K at the default tolerance.
const promised = 1e-9

func problem(p mesh.Plant) lowrank.Problem { return lowrank.Problem{A: p.A, E: p.E, B: p.B, C: p.C} }

func riccati(t *testing.T, p lowrank.Problem, discrete bool, options *lowrank.Options) (*lowrank.Solution, error) {
	if discrete {
		return lowrank.DARE(t.Context(), p, options)
	}
	return lowrank.CARE(t.Context(), p, options)
}

func denseCopy(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return mat.DenseCopyOf(m)
}

func denseRiccati(t *testing.T, p lowrank.Problem, discrete bool) *solver.Solution {
	t.Helper()
	_, m := p.B.Dims()
	q := solver.Problem{A: denseCopy(p.A), E: denseCopy(p.E), B: denseCopy(p.B), Q: testkit.Mul(p.C.T(), p.C), R: p.R}
	if p.R == nil {
		q.R = testkit.Eye(m)
	}
	solve := solver.CARE
	if discrete {
		solve = solver.DARE
	}
	options := &solver.Options{Method: solver.Fast}
	if n, _ := p.A.Dims(); n > 1000 { // working to rounding level would take minutes
		options.Tolerance = promised / 10
	}
	want, err := solve(q, options)
	if err != nil {
		t.Fatalf("the dense solver: %v", err)
	}
	return want
}

// agree compares with the dense solver, on the given backends or else the default one.
func agree(t *testing.T, p lowrank.Problem, discrete bool, backends ...lapack.Backend) {
	t.Helper()
	want := denseRiccati(t, p, discrete)
	if len(backends) == 0 {
		backends = []lapack.Backend{lapack.Default}
	}
	for _, backend := range backends {
		got, err := riccati(t, p, discrete, &lowrank.Options{Backend: backend})
		if err != nil {
			t.Fatalf("%v: %v", backend, err)
		}
		ofX, ofK := testkit.Error(testkit.Mul(got.Z, got.Z.T()), want.X), testkit.Error(got.K, want.K)
		t.Logf("%v: %d steps, %d factorizations, %d columns, residual %.1e, estimate %.1e, errors %.1e and %.1e",
			backend, got.Steps, got.Factorizations, got.Z.RawMatrix().Cols, got.Residual, got.ErrorEstimate, ofX, ofK)
		if max(ofX, ofK) > promised {
			t.Errorf("%v: X is off by %.1e and K by %.1e", backend, ofX, ofK)
		}
	}
}

func stablePlants() map[string]mesh.Plant {
	return map[string]mesh.Plant{
		"sheet": mesh.Sheet{Side: 9, Cooling: 20}.Plant(),
		"wind":  mesh.Sheet{Side: 9, Cooling: 50, Wind: [2]float64{40, -15}}.Plant(),
		"brick": mesh.Brick(4),
		"chain": mesh.Chain(20, 0.8),
	}
}

func TestRiccatiAgreesWithDense(t *testing.T) {
	plants := stablePlants()
	plants["unstable"] = mesh.Sheet{Side: 9, Cooling: 20, Source: 50}.Plant()
	plants["unstable wind"] = mesh.Sheet{Side: 8, Cooling: 20, Source: 90, Wind: [2]float64{12, 5}}.Plant()
	plants["insulated"] = mesh.Sheet{Side: 8}.Plant()
	for name, plant := range plants {
		plant = plant.Shuffled(1)
		t.Run(name+"/continuous", func(t *testing.T) { agree(t, problem(plant), false, lapack.Backends()...) })
		t.Run(name+"/backward Euler", func(t *testing.T) { agree(t, problem(plant.Sampled(0.004, 1)), true) })
		t.Run(name+"/trapezoidal", func(t *testing.T) { agree(t, problem(plant.Sampled(0.01, 0.5)), true) })
	}
}

func TestLyapunovAgreesWithDense(t *testing.T) {
	for name, plant := range stablePlants() {
		for _, discrete := range []bool{false, true} {
			p, solve, reference := plant, lowrank.ContinuousLyapunov, solver.GeneralizedContinuousLyapunov
			if discrete {
				p, solve, reference = plant.Sampled(0.01, 1), lowrank.Lyapunov, solver.GeneralizedLyapunov
			}
			for _, m := range [][3]mat.Matrix{{p.A, p.E, p.B}, {p.A.T(), p.E.T(), p.C.T()}} {
				want, err := reference(denseCopy(m[0]), denseCopy(m[1]), testkit.Mul(m[2], m[2].T()), &solver.Options{Method: solver.Fast})
				if err != nil {
					t.Fatal(err)
				}
				got, err := solve(t.Context(), m[0], m[1], m[2], nil)
				if err != nil {
					t.Fatalf("%s, discrete %v: %v", name, discrete, err)
				}
				if off := testkit.Error(testkit.Mul(got.Z, got.Z.T()), want.X); off > promised || got.K != nil {
					t.Errorf("%s, discrete %v: X is off by %.1e, and K is %v", name, discrete, off, got.K)
				}
			}
		}
	}
}
