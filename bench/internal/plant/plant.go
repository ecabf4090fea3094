// Package plant builds the problems that the benchmarks solve.
package plant

import (
	"os"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// Family has a problem for each number of states, in either kind of time.
type Family struct {
	Name       string
	Continuous func(n int) solver.Problem
	Discrete   func(n int) (solver.Problem, error)
}

// Families are those that docs/benchmarks.md defines.
var Families = []Family{
	{"random", shiftedRandom, func(n int) (solver.Problem, error) { return Random(n), nil }},
	Chain,
	{"heat", heat, func(n int) (solver.Problem, error) { return Sample(heat(n)) }},
}

// Chain is the family of masses and springs.
var Chain = Family{"chain", chain, func(n int) (solver.Problem, error) { return Sample(chain(n)) }}

// Sample holds the input of a continuous problem for 0.01, and keeps the weights.
func Sample(p solver.Problem) (solver.Problem, error) {
	a, b, err := solver.Sample(p.A, p.B, 0.01, nil)
	p.A, p.B = a, b
	return p, err
}

// Random returns a dense discrete plant with a few modes outside the unit circle.
func Random(n int) solver.Problem {
	a, b := tk.Family(tk.Rand(n), n)
	_, m := b.Dims()
	return solver.Problem{A: a, B: b, Q: tk.Eye(n), R: tk.Eye(m)}
}

// shiftedRandom has a few modes in the right half-plane.
func shiftedRandom(n int) solver.Problem {
	p := Random(n)
	p.A = tk.Sub(p.A, tk.Eye(n))
	return p
}

// laplacian returns an entry of tridiag(−1, 2, −1).
func laplacian(i, j int) float64 {
	switch i - j {
	case 0:
		return 2
	case 1, -1:
		return -1
	}
	return 0
}

// chain is a row of unit masses, positions first, with a force on every second.
// An odd n is rounded up.
func chain(n int) solver.Problem {
	masses := (n + 1) / 2
	inputs := (masses + 1) / 2
	a, b := mat.NewDense(2*masses, 2*masses, nil), mat.NewDense(2*masses, inputs, nil)
	for i := range masses {
		a.Set(i, masses+i, 1)
		for j := range masses {
			a.Set(masses+i, j, -laplacian(i, j))
			a.Set(masses+i, masses+j, -0.02*laplacian(i, j))
		}
	}
	for k := range inputs {
		b.Set(masses+2*k, k, 1)
	}
	return solver.Problem{A: a, B: b, Q: tk.Eye(2 * masses), R: tk.Eye(inputs)}
}

// heat is a rod whose quarters begin with a heater and a sensor in turn, each an eighth of it long.
func heat(n int) solver.Problem {
	a := tk.Scale(-0.01*float64((n+1)*(n+1)), tk.Fill(n, n, laplacian))
	b, c, length := mat.NewDense(n, 2, nil), mat.NewDense(2, n, nil), max(1, n/8)
	for k := range 2 {
		for i := range length {
			b.Set(2*k*n/4+i, k, 1)
			c.Set(k, (2*k+1)*n/4+i, 1/float64(length))
		}
	}
	return solver.Problem{A: a, B: b, Q: tk.Mul(c.T(), c), R: tk.Scale(0.01, tk.Eye(2))}
}

// Read returns the continuous regulator with Q = CᵀC and R = I for a file that holds A, B and C.
func Read(path string) (solver.Problem, error) {
	source, err := os.Open(path)
	if err != nil {
		return solver.Problem{}, err
	}
	defer func() { _ = source.Close() }()
	file, err := matfile.Read(source)
	if err != nil {
		return solver.Problem{}, err
	}
	var abc [3]*mat.Dense
	for i, name := range []string{"A", "B", "C"} {
		abc[i], err = file.Array(name)
		if err != nil {
			return solver.Problem{}, err
		}
	}
	_, m := abc[1].Dims()
	return solver.Problem{A: abc[0], B: abc[1], Q: tk.Mul(abc[2].T(), abc[2]), R: tk.Eye(m)}, nil
}
