package solver_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func TestBatchMatchesSingleCalls(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	options := &solver.Options{Method: solver.Fast}
	for _, c := range []struct{ count, cores int }{{0, 2}, {1, 2}, {7, 1}, {7, 16}, {1001, 3}} {
		runtime.GOMAXPROCS(c.cores)
		problems, solutions := make([]solver.Problem, c.count), make([]solver.Solution, c.count)
		for i := range problems {
			a, b := tk.Family(tk.Rand(i), 1+i%5)
			problems[i] = solver.Problem{A: a, B: b, Q: tk.Eye(1 + i%5), R: tk.Eye(1)}
		}
		var calls atomic.Int64
		err := solver.Batch(c.count, options, func(s *solver.Solver, i int) error {
			calls.Add(1)
			return s.DARE(&solutions[i], problems[i])
		})
		if err != nil || int(calls.Load()) != c.count {
			t.Fatalf("%+v: %d calls, %v", c, calls.Load(), err)
		}
		for i, p := range problems {
			if want, err := solver.DARE(p, options); err != nil || !mat.Equal(solutions[i].X, want.X) {
				t.Fatalf("%+v: problem %d differs from a single call (%v)", c, i, err)
			}
		}
	}
}

func TestBatchNamesTheFirstFailure(t *testing.T) {
	solutions := make([]solver.Solution, 500)
	err := solver.Batch(len(solutions), nil, func(s *solver.Solver, i int) error {
		return s.DARE(&solutions[i], solver.Problem{A: tk.Diag(2), B: tk.Diag(float64(i%100 - 37)), Q: tk.Eye(1), R: tk.Eye(1)})
	})
	var failure *solver.BatchError
	if !errors.As(err, &failure) || failure.Index != 37 || !errors.Is(err, solver.ErrNotStabilizable) || !strings.HasPrefix(err.Error(), "problem 37: ") {
		t.Fatal(err)
	}
	for i, sol := range solutions {
		if (sol.X == nil) != (i%100 == 37) {
			t.Errorf("problem %d has X = %v", i, sol.X)
		}
	}
	for _, err := range []error{solver.Batch(-1, nil, func(*solver.Solver, int) error { return nil }), solver.Batch(1, nil, nil)} {
		if !errors.Is(err, solver.ErrValue) {
			t.Error(err)
		}
	}
}

// The gains of an integrator, for three prices of its input.
func ExampleBatch() {
	prices := []float64{0.75, 2, 6}
	one := mat.NewDense(1, 1, []float64{1})
	solutions := make([]solver.Solution, len(prices))
	err := solver.Batch(len(prices), nil, func(s *solver.Solver, i int) error {
		return s.DARE(&solutions[i], solver.Problem{A: one, B: one, Q: one, R: mat.NewDense(1, 1, prices[i:i+1])})
	})
	if err != nil {
		panic(err)
	}
	for _, sol := range solutions {
		fmt.Printf("%.4f\n", sol.K.At(0, 0))
	}
	// Output:
	// 0.6667
	// 0.5000
	// 0.3333
}
