package solver_test

import (
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

func scalar(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }

// The LQR gain of a double integrator, sampled at 0.1 s.
func ExampleDARE() {
	sol, err := solver.DARE(solver.Problem{
		A: mat.NewDense(2, 2, []float64{1, 0.1, 0, 1}),
		B: mat.NewDense(2, 1, []float64{0.005, 0.1}),
		Q: mat.NewDiagDense(2, []float64{1, 0.1}),
		R: mat.NewDense(1, 1, []float64{0.01}),
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("K = %.4f\n", mat.Formatted(sol.K))
	// Output: K = [7.6130  4.5849]
}

// The variance of x⁺ = 0.5x + noise.
func ExampleLyapunov() {
	sol, err := solver.Lyapunov(scalar(0.5), scalar(3), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", sol.X.At(0, 0))
	// Output: 4.000000
}

// A kept Solver follows a changing plant, each time starting from the last answer.
func ExampleSolver() {
	s := solver.New(solver.Options{Method: solver.Fast})
	var sol solver.Solution
	for _, a := range []float64{1, 1.1, 1.2} {
		p := solver.Problem{A: scalar(a), B: scalar(1), Q: scalar(1), R: scalar(1), Start: sol.X}
		if err := s.DARE(&sol, p); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.4f by %v\n", sol.K.At(0, 0), sol.Method)
	}
	// Output:
	// 0.6180 by fast
	// 0.7034 by fast
	// 0.7935 by fast
}

func ExampleModeError() {
	_, err := solver.DARE(solver.Problem{A: scalar(2), B: scalar(0), Q: scalar(1), R: scalar(1)}, nil)
	var mode *solver.ModeError
	if errors.Is(err, solver.ErrNotStabilizable) && errors.As(err, &mode) {
		fmt.Println("no input reaches the mode at", real(mode.Mode))
	}
	// Output: no input reaches the mode at 2
}
