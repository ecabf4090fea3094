package solver_test

import (
	"flag"
	"fmt"
	"testing"

	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

var largestStates = flag.Int("states", 200, "the most states in the benchmarks, which go up to 2000")

// BenchmarkDARE compares the backends and the methods on a dense random plant.
// Package bench adds other plants and other libraries.
//
//	go test -bench . ./solver
//	go test -tags lapacke -run '^$' -bench DARE ./solver -states 1000
func BenchmarkDARE(b *testing.B) { compareBackends(b, (*solver.Solver).DARE, 0) }

// BenchmarkCARE is BenchmarkDARE in continuous time, with A − I for A.
func BenchmarkCARE(b *testing.B) { compareBackends(b, (*solver.Solver).CARE, -1) }

func compareBackends(b *testing.B, solve func(*solver.Solver, *solver.Solution, solver.Problem) error, shift float64) {
	if binding := native.Describe().Binding; binding != "" {
		fmt.Println("binding:", binding)
	}
	for _, n := range []int{4, 20, 100, 200, 500, 1000, 2000} {
		if n > *largestStates {
			return
		}
		a, inputs := testkit.Family(testkit.Rand(n), n)
		for i := range n {
			a.Set(i, i, a.At(i, i)+shift)
		}
		_, m := inputs.Dims()
		p := solver.Problem{A: a, B: inputs, Q: testkit.Eye(n), R: testkit.Eye(m)}
		for _, backend := range lapack.Backends() {
			for _, method := range []solver.Method{solver.QZ, solver.Fast} {
				b.Run(fmt.Sprintf("n=%d/backend=%v/method=%v", n, backend, method), func(b *testing.B) {
					s, solution := solver.New(solver.Options{Backend: backend, Method: method}), new(solver.Solution)
					b.ReportAllocs()
					for b.Loop() {
						if err := solve(s, solution, p); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}
