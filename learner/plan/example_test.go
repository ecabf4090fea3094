package plan_test

import (
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/learner/plan"
)

// The estimate says that the input does nothing, but little is known about it.
// The optimistic plan tries it.
func ExampleSolve() {
	one := mat.NewDense(1, 1, []float64{1})
	p, err := plan.Solve(plan.Problem{
		A: mat.NewDense(1, 1, []float64{0.8}), B: mat.NewDense(1, 1, nil), Q: one, R: one,
		V: mat.NewDiagDense(2, []float64{400, 1}), Beta: 1,
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: cost %.6f, bound %.6f, input used: %t\n", p.Case, p.Cost, p.Bound, p.K.At(0, 0) != 0)
	// Output: boundary: cost 1.367130, bound 1.367130, input used: true
}

// An unstable plant is known too roughly for a guarantee, but at half the doubt it has one.
func ExampleRobust() {
	one := mat.NewDense(1, 1, []float64{1})
	problem := plan.Problem{
		A: mat.NewDense(1, 1, []float64{2}), B: one, Q: one, R: one,
		V: mat.NewDiagDense(2, []float64{20, 20}), Beta: 3,
	}
	var wide *plan.RadiusError
	if _, err := plan.Robust(problem, nil); errors.As(err, &wide) {
		fmt.Printf("the largest radius is %.4f\n", wide.Largest)
	}
	problem.Beta /= 2
	p, err := plan.Robust(problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("u = -%.4f·x costs at most %.4f\n", p.K.At(0, 0), p.Bound)
	// Output:
	// the largest radius is 2.0000
	// u = -2.0000·x costs at most 11.4286
}
