package lapack_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// Every build holds the Go backend.
func ExampleBackend() {
	one := mat.NewDense(1, 1, []float64{1})
	sol, err := solver.DARE(solver.Problem{A: one, B: one, Q: one, R: one}, &solver.Options{Backend: lapack.Go})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f on %v\n", sol.X.At(0, 0), sol.Backend)
	// Output: 1.618034 on go
}
