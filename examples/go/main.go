// This program finds the best gain for a known plant, and then learns it from scratch.
package main

import (
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

func main() {
	one, zero := mat.NewDense(1, 1, []float64{1}), mat.NewDense(1, 1, nil)
	sol, err := solver.DARE(solver.Problem{A: one, B: one, Q: one, R: one}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("best gain %.6f, on %v\n", sol.K.At(0, 0), sol.Backend)

	c, err := learner.New(learner.Config{Q: one, R: one, Prior: learner.Prior{A: zero, B: zero}})
	if err != nil {
		log.Fatal(err)
	}
	noise := rand.New(rand.NewPCG(1, 2))
	x, u := []float64{0}, []float64{0}
	for range 1_000_000 {
		if err := c.Step(u, x, nil); err != nil {
			log.Fatal(err)
		}
		x[0] += u[0] + noise.NormFloat64()
	}
	fmt.Printf("learned gain %.1f\n", c.Gain().At(0, 0))
}
