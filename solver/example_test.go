package solver_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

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

// The LQR gain of a mass that is pushed by a force, in continuous time.
func ExampleCARE() {
	sol, err := solver.CARE(solver.Problem{
		A: mat.NewDense(2, 2, []float64{0, 1, 0, 0}),
		B: mat.NewDense(2, 1, []float64{0, 1}),
		Q: mat.NewDiagDense(2, []float64{1, 0}),
		R: scalar(1),
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("K = %.4f, pole at %.4f\n", mat.Formatted(sol.K), sol.Poles()[0])
	// Output: K = [1.0000  1.4142], pole at (-0.7071+0.7071i)
}

// The Gramian of 2·dx/dt = −x + u.
func ExampleGeneralizedContinuousLyapunov() {
	a, e, bbT := scalar(-1), scalar(2), scalar(1)
	sol, err := solver.GeneralizedContinuousLyapunov(a, e, bbT, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", sol.X.At(0, 0))
	// Output: 0.2500
}

// The derivative of the optimal cost in the price of control is the variance of the input.
func ExampleDAREGradient() {
	p := solver.Problem{A: scalar(1), B: scalar(1), Q: scalar(1), R: scalar(1)}
	sol, err := solver.DARE(p, nil)
	if err != nil {
		log.Fatal(err)
	}
	g, err := solver.DAREGradient(p, sol, scalar(1), nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("dX/dR = %.4f\n", g.R.At(0, 0))
	// Output: dX/dR = 0.4472
}

// A sweep over the price of control, on all cores, to six digits and within a minute.
func ExampleBatchContext() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	prices := []float64{0.1, 1, 10}
	gains := make([]float64, len(prices))
	options := &solver.Options{Method: solver.Fast, Tolerance: 1e-6}
	err := solver.BatchContext(ctx, len(prices), options, func(s *solver.Solver, i int) error {
		var sol solver.Solution
		if err := s.DARE(&sol, solver.Problem{A: scalar(1), B: scalar(1), Q: scalar(1), R: scalar(prices[i])}); err != nil {
			return err
		}
		gains[i] = sol.K.At(0, 0)
		return nil
	})
	fmt.Printf("%.4f %v\n", gains, err)
	// Output: [0.9161 0.6180 0.2702] <nil>
}
