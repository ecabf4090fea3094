package solver_test

import (
	"fmt"
	"log"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

// An integrator is to be at 5 after three steps, with the least effort.
func ExampleFiniteHorizon() {
	one, zero := mat.NewDense(1, 1, []float64{1}), mat.NewDense(1, 1, nil)
	const target, weight = 5, 1e6
	law, err := solver.FiniteHorizon(solver.HorizonProblem{
		Stages: slices.Repeat([]solver.Stage{{A: one, B: one, Q: zero, R: one}}, 3),
		Qf:     mat.NewDense(1, 1, []float64{weight}), FinalTerm: []float64{-weight * target},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	x := 2.0
	for t := range law.K {
		u := -law.K[t].At(0, 0)*x - law.Feedforward[t][0]
		x += u
		fmt.Printf("u = %.3f, x = %.3f\n", u, x)
	}
	// Output:
	// u = 1.000, x = 3.000
	// u = 1.000, x = 4.000
	// u = 1.000, x = 5.000
}

// With a weight on speed alone, the position is left to stay wherever the body stops.
func ExampleSolution_MarginalPoles() {
	sol, err := solver.CARE(solver.Problem{
		A: mat.NewDense(2, 2, []float64{0, 1, 0, 0}), B: mat.NewDense(2, 1, []float64{0, 1}),
		Q: mat.NewDiagDense(2, []float64{0, 4}), R: mat.NewDense(1, 1, []float64{1}),
	}, &solver.Options{Marginal: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("K = %.3f, marginal poles %v\n", sol.K.RawRowView(0), sol.MarginalPoles())
	// Output: K = [0.000 2.000], marginal poles [(0+0i)]
}
