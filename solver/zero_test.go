package solver_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// A stable plant needs no gain if nothing is weighted, or only states that no input reaches.
func TestZeroGain(t *testing.T) {
	for seed := range 96 {
		rng, continuous, descriptor, weighted := tk.Rand(seed), seed&1 != 0, seed&2 != 0, seed&4 != 0
		n, m := 2+rng.IntN(4), 1+rng.IntN(2)
		coupled := float64(seed >> 3 & 1)
		a := tk.Fill(n, n, func(i, j int) float64 {
			rate := math.Pow(10, -6*rng.Float64())
			switch {
			case i == j && continuous:
				return -rate
			case i == j:
				return math.Exp(-rate)
			case i < j:
				return coupled * rate * rng.NormFloat64()
			}
			return 0
		})
		b, q, e := tk.Randn(rng, n, m, 1), mat.NewDense(n, n, nil), tk.Eye(n)
		if weighted {
			b.SetRow(n-1, make(row, m))
			q.Set(n-1, n-1, 1)
		}
		c := tk.Case{Q: tk.RowsOf(q), R: tk.RowsOf(tk.Eye(m))}
		if descriptor {
			for i := range n {
				e.Set(i, i, 1+3*rng.Float64())
			}
			c.E = tk.RowsOf(e)
		}
		c.A, c.B = tk.RowsOf(tk.Mul(e, a)), tk.RowsOf(b)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			eachBackend(t, func(t *testing.T, options *solver.Options) {
				for _, options.Method = range []solver.Method{solver.QZ, solver.Fast} {
					sol, err := solveCase(&c, continuous, options)
					if err != nil {
						t.Fatalf("%v: %v", options.Method, err)
					}
					if size := mat.Norm(sol.X, 2); mat.Norm(sol.K, 2) > 1e-15*size || weighted == (size == 0) {
						t.Errorf("%v: X = %v, K = %v", options.Method, sol.X.RawMatrix().Data, sol.K.RawMatrix().Data)
					}
				}
			})
		})
	}
}
