package lowrank_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/lowrank"
)

// A rod in 1,000 cells is heated at one place, and its mean temperature is to be held.
func ExampleCARE() {
	const n = 1000
	var row, column []int
	var value []float64
	add := func(i, j int, v float64) {
		row, column, value = append(row, i), append(column, j), append(value, v)
	}
	b, c := mat.NewDense(n, 1, nil), mat.NewDense(1, n, nil)
	for i := range n {
		add(i, i, -2*n*n)
		if i > 0 {
			add(i, i-1, n*n)
			add(i-1, i, n*n)
		}
		c.Set(0, i, 100.0/n)
	}
	b.Set(n/3, 0, n)
	a, err := lowrank.NewSparse(n, n, row, column, value)
	if err != nil {
		log.Fatal(err)
	}

	solution, err := lowrank.CARE(context.Background(), lowrank.Problem{A: a, B: b, C: c}, nil)
	if err != nil {
		log.Fatal(err)
	}
	_, columns := solution.Z.Dims()
	fmt.Println("Z has under 50 columns:", columns < 50)
	fmt.Printf("a rod that is one degree too warm gets u = %.2f\n", -mat.Sum(solution.K))
	// Output:
	// Z has under 50 columns: true
	// a rod that is one degree too warm gets u = -80.24
}
