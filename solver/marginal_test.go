package solver_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/hard"
	"github.com/laglq/laglq/solver"
)

// checkMarginal expects the answer, and so many marginal poles.
func checkMarginal(t *testing.T, c tk.Case, continuous bool, poles int) {
	t.Helper()
	eachBackend(t, func(t *testing.T, options *solver.Options) {
		for _, options.Method = range []solver.Method{solver.QZ, solver.Fast} {
			options.Marginal = true
			sol, err := solveCase(&c, continuous, options)
			if err != nil {
				t.Fatalf("%s: %v", c.Name, err)
			}
			if inX, inK := tk.Error(sol.X, c.Expect.X.Matrix()), tk.Error(sol.K, c.Expect.K.Matrix()); !(max(inX, inK) <= promised) {
				t.Fatalf("%s: X is off by %.1e and K by %.1e", c.Name, inX, inK)
			}
			marginal := sol.MarginalPoles()
			if len(marginal) == 0 || poles > 0 && len(marginal) != poles || len(sol.Poles()) != len(c.A) || sol.Poles()[0] != marginal[0] {
				t.Fatalf("%s: poles %v, of which marginal %v", c.Name, sol.Poles(), marginal)
			}
			for _, z := range marginal {
				if continuous && real(z) != 0 || !continuous && math.Abs(cmplx.Abs(z)-1) > 1e-15 {
					t.Fatalf("%s: the marginal pole %v", c.Name, z)
				}
			}
		}
	})
}

func TestMarginalReferenceCases(t *testing.T) {
	for _, kind := range []string{"dare", "care"} {
		for _, c := range tk.Cases(t, "cases/marginal-"+kind+".jsonl") {
			checkMarginal(t, c, kind == "care", 0)
		}
	}
}

func block(rows ...[]mat.Matrix) *mat.Dense {
	var whole *mat.Dense
	for _, parts := range rows {
		line := mat.DenseCopyOf(parts[0])
		for _, part := range parts[1:] {
			var wider mat.Dense
			wider.Augment(line, part)
			line = &wider
		}
		if whole != nil {
			var taller mat.Dense
			taller.Stack(whole, line)
			line = &taller
		}
		whole = line
	}
	return whole
}

// A problem with a stabilizing solution gets more states, which it drives and which cost nothing.
// Then the basis, the units, a descriptor and a cross term hide them.
func TestMarginalOfExtendedProblems(t *testing.T) {
	rotation := tk.Mat(row{0.6, -0.8}, row{0.8, 0.6})
	free := map[bool][]*mat.Dense{
		false: {
			tk.Eye(1), tk.Diag(1, -1), rotation, tk.Mat(row{1, 1}, row{0, 1}), tk.Mat(row{1, 1, 0}, row{0, 1, 1}, row{0, 0, 1}),
			tk.Mat(row{-1, -1, -1}, row{1, 0, 0}, row{0, 1, 0}), // a season of four samples
		},
		true: {tk.Diag(0), tk.Diag(0, 0), tk.Mat(row{0, 2}, row{-2, 0}), tk.Mat(row{0, 1}, row{0, 0}), tk.Mat(row{0, 1, 0}, row{0, 0, 1}, row{0, 0, 0})},
	}
	for seed := range 660 / *hardStride {
		rng, continuous := tk.Rand(seed), seed%2 == 1
		modes := free[continuous][seed/2%len(free[continuous])]
		k, _ := modes.Dims()
		n, m := 1+rng.IntN(5), 2
		core := tk.Case{A: tk.RowsOf(tk.Randn(rng, n, n, 0.7)), B: tk.RowsOf(tk.Randn(rng, n, m, 1)), Q: tk.RowsOf(tk.Definite(rng, n, 0.1)), R: tk.RowsOf(tk.Eye(m))}
		if !(hard.Family{Continuous: continuous}).Solve(&core) {
			t.Fatal("no reference")
		}
		zero := func(rows, cols int) mat.Matrix { return mat.NewDense(rows, cols, nil) }
		pad := func(x tk.Rows) *mat.Dense {
			return block([]mat.Matrix{x.Matrix(), zero(n, k)}, []mat.Matrix{zero(k, n+k)})
		}
		a := block([]mat.Matrix{core.A.Matrix(), zero(n, k)}, []mat.Matrix{tk.Randn(rng, k, n, 1), modes})
		b := block([]mat.Matrix{core.B.Matrix()}, []mat.Matrix{tk.Randn(rng, k, m, 1)})
		q, x, gain := pad(core.Q), pad(core.Expect.X), block([]mat.Matrix{core.Expect.K.Matrix(), zero(m, k)})

		basis, inverse := tk.Eye(n+k), tk.Eye(n+k)
		variant := rng.IntN(16)
		if variant&1 != 0 {
			basis = tk.Orthogonal(rng, n+k)
			inverse = mat.DenseCopyOf(basis.T())
		}
		if variant&2 != 0 {
			up, down := tk.Eye(n+k), tk.Eye(n+k)
			for i := range n + k {
				up.Set(i, i, math.Ldexp(1, rng.IntN(21)-10))
				down.Set(i, i, 1/up.At(i, i))
			}
			basis, inverse = tk.Mul(basis, up), tk.Mul(down, inverse)
		}
		a, b, q, x, gain = tk.Mul(inverse, a, basis), tk.Mul(inverse, b), tk.Mul(basis.T(), q, basis), tk.Mul(basis.T(), x, basis), tk.Mul(gain, basis)
		c := tk.Case{Name: fmt.Sprint("seed ", seed, ", variant ", variant), R: core.R}
		if variant&4 != 0 { // u = v + Fx
			f := tk.Mul(tk.Randn(rng, m, n+k, 0.5), basis)
			a, q, gain, c.S = tk.Sum(a, tk.Mul(b, f)), tk.Sum(q, tk.Mul(f.T(), f)), tk.Sum(gain, f), tk.RowsOf(f.T())
		}
		if variant&8 != 0 {
			e := tk.Mul(inverse, tk.Definite(rng, n+k, 1), basis)
			a, b, x, c.E = tk.Mul(e, a), tk.Mul(e, b), tk.Mul(tk.Inverse(e).T(), x, tk.Inverse(e)), tk.RowsOf(e)
		}
		c.A, c.B, c.Q, c.Expect.X, c.Expect.K = tk.RowsOf(a), tk.RowsOf(b), tk.RowsOf(tk.Scale(0.5, tk.Sum(q, q.T()))), tk.RowsOf(x), tk.RowsOf(gain)
		checkMarginal(t, c, continuous, k)
	}
}

// A ring of generators, weighted by their differences in angle, falls apart into its Fourier modes.
func TestMarginalRingOfGenerators(t *testing.T) {
	const k = 12
	ring := tk.Fill(k, k, func(i, j int) float64 { return map[int]float64{0: 2, 1: -1, k - 1: -1}[(i-j+k)%k] })
	zero, eye := mat.NewDense(k, k, nil), tk.Eye(k)
	for _, dt := range (row{0, 0.1, 1e-3}) {
		for _, damping := range (row{0, 0.3}) {
			for _, speedWeight := range (row{0, 1}) {
				build := func(laplacian, zero, eye *mat.Dense) tk.Case {
					a := block([]mat.Matrix{zero, eye}, []mat.Matrix{tk.Scale(-1, laplacian), tk.Scale(-damping, eye)})
					b := block([]mat.Matrix{zero}, []mat.Matrix{eye})
					if dt > 0 {
						a, b, _ = solver.Sample(a, b, dt, nil)
					}
					q := block([]mat.Matrix{laplacian, zero}, []mat.Matrix{zero, tk.Scale(speedWeight, eye)})
					return tk.Case{A: tk.RowsOf(a), B: tk.RowsOf(b), Q: tk.RowsOf(q), R: tk.RowsOf(eye)}
				}
				c, x, gain := build(ring, zero, eye), mat.NewDense(2*k, 2*k, nil), mat.NewDense(k, 2*k, nil)
				for mode := range k {
					angle := 2 * math.Pi * float64(mode) / k
					one := build(tk.Diag(2-2*math.Cos(angle)), tk.Diag(0), tk.Eye(1))
					if mode == 0 { // the common angle drops out, and leaves the common speed
						one = tk.Case{A: tk.Rows{one.A[1][1:]}, B: one.B[1:], Q: tk.Rows{one.Q[1][1:]}, R: one.R}
						if speedWeight == 0 {
							continue
						}
					}
					if !(hard.Family{Continuous: dt == 0}).Solve(&one) {
						t.Fatal("no reference")
					}
					if mode == 0 {
						one.Expect.X, one.Expect.K = tk.Rows{{0, 0}, {0, one.Expect.X[0][0]}}, tk.Rows{{0, one.Expect.K[0][0]}}
					}
					projector := tk.Fill(k, k, func(i, j int) float64 { return math.Cos(angle*float64(i-j)) / k })
					var inX, inK mat.Dense
					inX.Kronecker(one.Expect.X.Matrix(), projector)
					inK.Kronecker(one.Expect.K.Matrix(), projector)
					x, gain = tk.Sum(x, &inX), tk.Sum(gain, &inK)
				}
				c.Name, c.Expect.X, c.Expect.K = fmt.Sprint("dt ", dt, ", damping ", damping, ", weight ", speedWeight), tk.RowsOf(x), tk.RowsOf(gain)
				checkMarginal(t, c, dt == 0, 1+int((1-speedWeight)*(1-damping/0.3)))
			}
		}
	}
}

func TestMarginalKeepsOtherOutcomes(t *testing.T) {
	options := &solver.Options{Marginal: true}
	one, zero := tk.Eye(1), tk.Diag(0)
	if _, err := solver.DARE(solver.Problem{A: one, B: zero, Q: zero, R: one}, options); !errors.Is(err, solver.ErrNotStabilizable) {
		t.Errorf("a mode that cannot be steered: %v", err)
	}
	if _, err := solver.DARE(solver.Problem{A: one, B: one, Q: zero, R: one}, nil); !errors.Is(err, solver.ErrUnitCircle) {
		t.Errorf("without the option: %v", err)
	}
	s, sol := solver.New(*options), new(solver.Solution)
	if err := s.DARE(sol, solver.Problem{A: one, B: one, Q: zero, R: one}); err != nil || sol.X.At(0, 0) != 0 || len(sol.MarginalPoles()) != 1 {
		t.Errorf("no cost at all: %v", err)
	}
	// The largest solution stabilizes a mode that costs nothing, if it is unstable.
	if err := s.DARE(sol, solver.Problem{A: tk.Diag(2), B: one, Q: zero, R: one}); err != nil || math.Abs(sol.X.At(0, 0)-3) > 1e-14 || sol.MarginalPoles() != nil {
		t.Errorf("an unstable mode: %v", err)
	}
	drift := solver.FilterProblem{A: tk.Mat(row{1, 1}, row{0, 1}), C: tk.Mat(row{1, 0}), W: tk.Diag(1, 0), V: one}
	filter, err := solver.Kalman(drift, options)
	golden := (1 + math.Sqrt(5)) / 2
	if err != nil || tk.Error(filter.P, tk.Diag(golden, 0)) > 1e-14 || tk.Error(filter.M, tk.Mat(row{1 / golden}, row{0})) > 1e-14 {
		t.Errorf("a filter with a constant drift: %v, %v", filter, err)
	}
}
