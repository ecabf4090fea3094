package solver_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

type filterFunc = func(solver.FilterProblem, *solver.Options) (*solver.Filter, error)

func eachFilter(t *testing.T, design filterFunc, p solver.FilterProblem, check func(*solver.Filter)) {
	t.Helper()
	for _, backend := range lapack.Backends() {
		for _, method := range []solver.Method{solver.QZ, solver.Fast} {
			f, err := design(p, &solver.Options{Backend: backend, Method: method})
			if err != nil {
				t.Fatal(err)
			}
			check(f)
		}
	}
}

// The steady filter is the limit of the one that is updated at every sample.
func TestKalmanIsTheLimitOfTheRecursion(t *testing.T) {
	rng := tk.Rand(3)
	tracker, push, err := solver.Sample(banded(3, 0, 0, 1), lastState(3), 0.1, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range []solver.FilterProblem{
		{A: tracker, C: tk.Mat([]float64{1, 0, 0}), W: tk.Mul(push, push.T()), V: tk.Diag(0.01)},
		{A: tk.Randn(rng, 5, 5, 0.5), C: tk.Randn(rng, 2, 5, 1), W: tk.Definite(rng, 5, 0.1), V: tk.Definite(rng, 2, 0.1)},
		{A: tk.Randn(rng, 2, 2, 0.9), C: tk.Randn(rng, 4, 2, 1), W: tk.Definite(rng, 2, 0.1), V: tk.Definite(rng, 4, 0.1)},
	} {
		predicted, updated, m := mat.DenseCopyOf(p.W), new(mat.Dense), new(mat.Dense)
		for range 1000 {
			m = tk.Mul(predicted, p.C.T(), tk.Inverse(tk.Sum(p.V, tk.Mul(p.C, predicted, p.C.T()))))
			updated = tk.Sub(predicted, tk.Mul(m, p.C, predicted))
			predicted = tk.Sum(tk.Mul(p.A, tk.Scale(0.5, tk.Sum(updated, updated.T())), p.A.T()), p.W)
		}
		l := tk.Mul(p.A, m)
		radius := tk.Radius(tk.Sub(p.A, tk.Mul(l, p.C)))
		eachFilter(t, solver.Kalman, p, func(f *solver.Filter) {
			errs := []float64{tk.Error(f.P, predicted), tk.Error(f.L, l), tk.Error(f.PUpdated, updated), tk.Error(f.M, m), math.Abs(cmplx.Abs(f.Dual.Poles()[0]) - radius)}
			if mat.Max(tk.Mat(errs)) > 1e-12 {
				t.Errorf("errors in P, L, PUpdated, M and the poles: %.1e", errs)
			}
		})
	}
}

// Two precise sensors watch one random walk, and together have the variance 3v/4.
func TestKalmanWithPreciseSensors(t *testing.T) {
	for _, v := range []float64{1, 1e-4, 1e-8} {
		joint := 0.75 * v
		predicted := (1 + math.Sqrt(1+4*joint)) / 2
		updated := predicted * joint / (predicted + joint)
		p := solver.FilterProblem{A: tk.Eye(1), C: tk.Mat([]float64{1}, []float64{1}), W: tk.Eye(1), V: tk.Diag(v, 3*v)}
		eachFilter(t, solver.Kalman, p, func(f *solver.Filter) {
			errP, errM := tk.Error(f.PUpdated, tk.Diag(updated)), tk.Error(f.M, tk.Mat([]float64{updated / v, updated / (3 * v)}))
			if max(errP, errM) > 1e-14 {
				t.Errorf("v = %g: errors of %.1e in PUpdated and %.1e in M", v, errP, errM)
			}
		})
	}
}

// A mass under white force of density w has its position measured with density v.
func TestContinuousKalmanOfAMass(t *testing.T) {
	for _, v := range []float64{1e-12, 1, 1e8} {
		const w = 3.0
		rate := math.Pow(w/v, 0.25)
		wantP := tk.Scale(v, tk.Mat([]float64{math.Sqrt2 * rate, rate * rate}, []float64{rate * rate, math.Sqrt2 * rate * rate * rate}))
		wantL := tk.Mat([]float64{math.Sqrt2 * rate}, []float64{rate * rate})
		p := solver.FilterProblem{A: banded(2, 0, 0, 1), C: tk.Mat([]float64{1, 0}), W: tk.Diag(0, w), V: tk.Diag(v)}
		eachFilter(t, solver.ContinuousKalman, p, func(f *solver.Filter) {
			if errP, errL := tk.Error(f.P, wantP), tk.Error(f.L, wantL); max(errP, errL) > 1e-12 || f.M != nil || f.PUpdated != nil {
				t.Errorf("v = %g: errors of %.1e in P and %.1e in L, and M = %v", v, errP, errL, f.M)
			}
		})
	}
}

func TestKalmanAdmitsRoundedCovariances(t *testing.T) {
	for _, w := range []*mat.Dense{tk.Mat([]float64{0.1111, 0.2222}, []float64{0.2222, 0.4443}), tk.Diag(1, 0), tk.Diag(0, 0)} {
		p := solver.FilterProblem{A: tk.Diag(0.5, 0.2), C: tk.Mat([]float64{1, 1}), W: w, V: tk.Eye(1)}
		if _, err := solver.Kalman(p, nil); err != nil {
			t.Errorf("W = %v: %v", w, err)
		}
	}
}

func TestKalmanErrorsSpeakOfTheFilter(t *testing.T) {
	one, two, first := tk.Eye(1), tk.Eye(2), tk.Mat([]float64{1, 0})
	for name, design := range map[string]filterFunc{"discrete": solver.Kalman, "continuous": solver.ContinuousKalman} {
		marginal := map[string]*mat.Dense{"discrete": one, "continuous": tk.Diag(0)}[name]
		for _, c := range []struct {
			a, c, w, v mat.Matrix
			want       error
			text       string
		}{
			{tk.Diag(-0.5, 2), first, two, one, solver.ErrNotDetectable, "(A, C) is not detectable (the mode at 2)"},
			{tk.Diag(-0.5, 2), first, two, one, solver.ErrNotStabilizable, "detectable"},
			{marginal, one, tk.Diag(0), one, solver.ErrUnitCircle, "noise W"},
			{tk.Diag(-0.5), tk.Mat([]float64{1}, []float64{1}), one, tk.Diag(0, 0), solver.ErrSingularGain, "gain: V "},
			{two, first.T(), two, one, solver.ErrShape, "C is 2×1 but must have 2 columns"},
			{two, nil, two, one, solver.ErrShape, "C is missing"},
			{two, first, two, two, solver.ErrShape, "V is 2×2 but must be 1×1"},
			{two, tk.Mat([]float64{1, math.NaN()}), two, one, solver.ErrNotFinite, "C has NaN in row 1, column 2"},
			{two, first, tk.Mat([]float64{1, 1}, []float64{0, 1}), one, solver.ErrAsymmetric, "W has 1 in row 1, column 2"},
			{two, first, tk.Mat([]float64{1, 2}, []float64{2, 1}), one, solver.ErrIndefinite, "W has a negative"},
			{one, one, one, tk.Diag(-1e-30), solver.ErrIndefinite, "V has a negative"},
		} {
			f, err := design(solver.FilterProblem{A: c.a, C: c.c, W: c.w, V: c.v}, nil)
			if f != nil || !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.text) {
				t.Errorf("%s: got %v, want %v with %q", name, err, c.want, c.text)
			}
		}
	}
}

// A cart is pushed at random, and its position is measured ten times a second.
func ExampleKalman() {
	a, b, err := solver.Sample(mat.NewDense(2, 2, []float64{0, 1, 0, 0}), mat.NewDense(2, 1, []float64{0, 1}), 0.1, nil)
	if err != nil {
		log.Fatal(err)
	}
	var w mat.Dense
	w.Mul(b, b.T())
	f, err := solver.Kalman(solver.FilterProblem{A: a, C: mat.NewDense(1, 2, []float64{1, 0}), W: &w, V: mat.NewDense(1, 1, []float64{0.04})}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("predictor %.4f\nupdate    %.4f\n", mat.Col(nil, 0, f.L), mat.Col(nil, 0, f.M))
	// Output:
	// predictor [0.3136 0.4269]
	// update    [0.2709 0.4269]
}
