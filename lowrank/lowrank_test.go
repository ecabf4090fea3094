package lowrank_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

func TestBadArguments(t *testing.T) {
	huge, _ := lowrank.NewSparse(36, 2000, nil, nil, nil)
	withNaN := func(m mat.Matrix) mat.Matrix {
		d := mat.DenseCopyOf(m)
		d.Set(1, 0, math.NaN())
		return d
	}
	for _, c := range []struct {
		name   string
		want   error
		change func(*lowrank.Problem, *lowrank.Options)
	}{
		{"A", solver.ErrShape, func(p *lowrank.Problem, _ *lowrank.Options) { p.A = nil }},
		{"A", solver.ErrShape, func(p *lowrank.Problem, _ *lowrank.Options) { p.A = p.B }},
		{"E", solver.ErrShape, func(p *lowrank.Problem, _ *lowrank.Options) { p.E = testkit.Eye(3) }},
		{"B", solver.ErrShape, func(p *lowrank.Problem, _ *lowrank.Options) { p.B = (*mat.Dense)(nil) }},
		{"C", solver.ErrShape, func(p *lowrank.Problem, _ *lowrank.Options) { p.C = p.C.T() }},
		{"R", solver.ErrShape, func(p *lowrank.Problem, _ *lowrank.Options) { p.R = testkit.Eye(3) }},
		{"R", solver.ErrIndefinite, func(p *lowrank.Problem, _ *lowrank.Options) { p.R = testkit.Diag(1, 0) }},
		{"E", solver.ErrNotFinite, func(p *lowrank.Problem, _ *lowrank.Options) { p.E = withNaN(p.E) }},
		{"C", solver.ErrNotFinite, func(p *lowrank.Problem, _ *lowrank.Options) { p.C = withNaN(p.C) }},
		{"B", solver.ErrTooLarge, func(p *lowrank.Problem, _ *lowrank.Options) { p.B = huge }},
		{"Tolerance", solver.ErrValue, func(_ *lowrank.Problem, o *lowrank.Options) { o.Tolerance = math.NaN() }},
	} {
		p, options := problem(sheet(false)), new(lowrank.Options)
		c.change(&p, options)
		_, err := lowrank.CARE(t.Context(), p, options)
		var fault *solver.InputError
		if !errors.Is(err, c.want) || !errors.As(err, &fault) || fault.Name != c.name {
			t.Errorf("got %v, want %v for %s", err, c.want, c.name)
		}
	}
}

// Whatever the scale, the result is an error or finite.
func TestExtremeScales(t *testing.T) {
	scales := []float64{0, 1e-310, 1e-170, 1, 1, 1e170, 1e305}
	random := testkit.Rand(1)
	scaled := func(m mat.Matrix) mat.Matrix { return testkit.Scale(scales[random.IntN(len(scales))], m) }
	plant := mesh.Chain(2, 1)
	for trial := range 150 {
		p := lowrank.Problem{A: scaled(plant.A), E: scaled(plant.E), B: scaled(plant.B), C: scaled(plant.C)}
		got, err := riccati(t, p, trial%2 == 0, nil)
		if err == nil && !(mat.Norm(got.Z, 1)+mat.Norm(got.K, 1)+got.ErrorEstimate <= math.MaxFloat64) {
			t.Errorf("trial %d: got %+v", trial, got)
		}
	}
}

func TestCancellationAtEveryReport(t *testing.T) {
	p := withMode(false, 3, 1, 0)
	var stages []string
	count := &lowrank.Options{Progress: func(p lowrank.Progress) { stages = append(stages, p.Stage) }}
	if _, err := lowrank.CARE(t.Context(), p, count); err != nil {
		t.Fatal(err)
	}
	reports := len(stages)
	if got := slices.Compact(stages); !slices.Equal(got, []string{"ordering", "iterating", "checking"}) {
		t.Errorf("the stages were %v", got)
	}
	for last := 1; last <= reports; last += 1 + last/8 {
		ctx, cancel := context.WithCancel(t.Context())
		seen := 0
		got, err := lowrank.CARE(ctx, p, &lowrank.Options{Progress: func(lowrank.Progress) {
			seen++
			if seen == last {
				cancel()
			}
		}})
		cancel()
		if got != nil || !errors.Is(err, context.Canceled) || seen > last+1 {
			t.Errorf("cancelled at report %d: got %v after %d", last, err, seen)
		}
	}
}

func TestOneResultOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	p := problem(mesh.Sheet{Side: 52, Cooling: 50, Wind: [2]float64{40, -15}}.Plant())
	for _, backend := range lapack.Backends() {
		var first *lowrank.Solution
		for _, threads := range []int{1, 3} {
			runtime.GOMAXPROCS(threads)
			got, err := lowrank.CARE(t.Context(), p, &lowrank.Options{Backend: backend, Tolerance: 1e-2})
			switch {
			case err != nil:
				t.Fatal(err)
			case first == nil:
				first = got
			case !mat.Equal(got.Z, first.Z) || !mat.Equal(got.K, first.K):
				t.Errorf("%v: the results differ", backend)
			}
		}
	}
}
