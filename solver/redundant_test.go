package solver

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

var cheapSeeds = flag.Int("cheap", 64, "the number of problems with redundant inputs and cheap control to draw")

// mustSolveFrom is the cost of the inputs, beside that of the states, down to which no refusal is fair.
const mustSolveFrom = 1e-20

func caseOf(p Problem) *tk.Case {
	return &tk.Case{A: tk.RowsOf(p.A), B: tk.RowsOf(p.B), Q: tk.RowsOf(p.Q), R: tk.RowsOf(p.R), S: tk.RowsOf(p.S), E: tk.RowsOf(p.E)}
}

// cheapProblem draws a regulator whose R + BᵀXB is singular but for an R of the size cost.
func cheapProblem(rng *rand.Rand, seed int) (name string, p Problem, cost float64) {
	n, m := 1+rng.IntN(4), 2+rng.IntN(2)
	cost = decades(rng, -28, -6)
	kind := seed % 8
	if kind == 0 {
		m += n - 1
	}
	a, b := tk.Randn(rng, n, n, 1/math.Sqrt(float64(n))), tk.Randn(rng, n, m, 1)
	if seed/8%2 == 1 && n > 1 {
		a, _, _ = Sample(tk.Scale(10, stencil(n, 1, -2, 1)), b, decades(rng, -3, -1), nil)
	}
	if kind != 0 && kind != 3 {
		b.SetCol(1, mat.Col(nil, 0, b))
	}
	r := tk.Scale(cost, tk.Definite(rng, m, 1))
	p = Problem{A: a, B: b, Q: tk.Definite(rng, n, 1), R: r}
	switch name = [...]string{"more inputs", "twins", "near twins", "one output", "descriptor", "cross term", "one free input", "negative"}[kind]; name {
	case "near twins":
		b.Set(0, 1, b.At(0, 1)*(1+decades(rng, -14, -4)))
	case "one output":
		c := tk.Sum(dyadic(rng, 1, n, 1), tk.Fill(1, n, func(int, int) float64 { return 0.5 })) // so that CᵀC is exact
		p.Q = tk.Mul(c.T(), c)
	case "descriptor":
		p.E = tk.Sum(tk.Eye(n), tk.Randn(rng, n, n, 0.2))
	case "cross term":
		p.S = tk.Randn(rng, n, m, 0.1*math.Sqrt(cost))
	case "one free input":
		r.SetRow(0, make(row, m))
		r.SetCol(0, make(row, m))
	case "negative":
		p.Q, p.R = tk.Scale(-1, p.Q), tk.Scale(-1, r)
	}
	return fmt.Sprintf("seed %d, %s, cost %.0e", seed, name, cost), p, cost
}

// checkOutcome fails a wrong matrix, and a refusal that is not allowed or does not blame the conditioning.
func checkOutcome(t *testing.T, name string, err error, mayRefuse bool, pairs func() []mat.Matrix) {
	t.Helper()
	if err != nil {
		if !mayRefuse || !errors.Is(err, ErrNoConvergence) {
			t.Errorf("%s: %v", name, err)
		}
		return
	}
	for i, all := 0, pairs(); i < len(all); i += 2 {
		if distance := tk.Error(all[i], all[i+1]); distance > maxError {
			t.Errorf("%s: error %.1e in matrix %d", name, distance, i/2)
		}
	}
}

func TestRedundantInputs(t *testing.T) {
	for seed := range *cheapSeeds {
		name, p, cost := cheapProblem(tk.Rand(seed), seed)
		x, k := tk.Verified(caseOf(p), false)
		if x == nil {
			t.Errorf("%s: no reference", name)
			continue
		}
		everySolver(t, func(t *testing.T, newSolver maker) {
			sol, err := solveAny(newSolver(Options{}), p, false)
			checkOutcome(t, name, err, cost < mustSolveFrom, func() []mat.Matrix { return []mat.Matrix{sol.X, x, sol.K, k} })
			sol, err = solveAny(newSolver(Options{OmitGain: true}), p, false)
			checkOutcome(t, name+", X alone", err, cost < 1e-3*mustSolveFrom, func() []mat.Matrix { return []mat.Matrix{sol.X, x} })
			if sol.K != nil {
				t.Errorf("%s: OmitGain gave a K", name)
			}
		})
	}
}

// Far below the reach of double-double, the inputs' shares are unknown and X is not.
func TestXAloneWhereKIsUndetermined(t *testing.T) {
	for seed := range *cheapSeeds / 4 {
		rng := tk.Rand(seed)
		name, p, cost := cheapProblem(rng, seed/2*8+seed%2)
		p.R = tk.Scale(decades(rng, -48, -34)/cost, p.R)
		x, _ := tk.Verified(caseOf(p), false)
		everySolver(t, func(t *testing.T, newSolver maker) {
			sol, err := solveAny(newSolver(Options{OmitGain: true}), p, false)
			checkOutcome(t, name, err, false, func() []mat.Matrix { return []mat.Matrix{sol.X, x} })
			if _, err := solveAny(newSolver(Options{}), p, false); !errors.Is(err, ErrNoConvergence) {
				t.Errorf("%s, with K: got %v", name, err)
			}
		})
	}
}

// The dual of a plant that is pushed by n more states, x⁺ = Ax + z + Bu and z⁺ = 0, has
// the gain [Lᵀ Mᵀ], and the updated covariance as the last block of its solution.
func TestRedundantSensors(t *testing.T) {
	for seed := range *cheapSeeds / 2 {
		name, p, cost := cheapProblem(tk.Rand(seed), seed/4*8+seed%4)
		n, m := p.B.Dims()
		pad := func(m mat.Matrix, cols int) *mat.Dense { return mat.DenseCopyOf(mat.DenseCopyOf(m).Grow(n, cols)) }
		a := pad(p.A, n)
		a.Slice(0, n, n, 2*n).(*mat.Dense).Copy(tk.Eye(n))
		x, k := tk.Verified(caseOf(Problem{A: a, B: pad(p.B, 0), Q: pad(p.Q, n), R: p.R}), false)
		f, err := Kalman(FilterProblem{A: p.A.T(), C: p.B.T(), W: p.Q, V: p.R}, &Options{Method: Method(seed / 4 % 2)})
		checkOutcome(t, name, err, cost < mustSolveFrom, func() []mat.Matrix {
			pairs := []mat.Matrix{f.P, x.Slice(0, n, 0, n), f.L.T(), k.Slice(0, m, 0, n), f.M.T(), k.Slice(0, m, n, 2*n)}
			if cost >= mustSolveFrom {
				pairs = append(pairs, f.PUpdated, x.Slice(n, 2*n, n, 2*n))
			}
			return pairs
		})
	}
}

// Cheap control of a controllable plant is answered, or refused for its conditioning and for no other reason.
func TestCheapContinuousControl(t *testing.T) {
	for seed := range *cheapSeeds / 2 {
		rng := tk.Rand(seed)
		n, m, cost := 2+rng.IntN(3), 1+rng.IntN(2), decades(rng, -34, -6)
		p := Problem{A: tk.Randn(rng, n, n, 2), B: tk.Randn(rng, n, m, 1), Q: tk.Eye(n), R: tk.Scale(cost, tk.Definite(rng, m, 1))}
		x, k := tk.Verified(caseOf(p), true)
		sol, err := CARE(p, &Options{Method: Method(seed % 2)})
		if x == nil && err == nil {
			continue // beyond the reference's own precision
		}
		checkOutcome(t, fmt.Sprintf("seed %d, cost %.0e", seed, cost), err, cost < mustSolveFrom, func() []mat.Matrix { return []mat.Matrix{sol.X, x, sol.K, k} })
	}
}

func TestGradientUnderCheapControl(t *testing.T) {
	for seed := range *cheapSeeds / 2 {
		rng := tk.Rand(seed)
		name, p, cost := cheapProblem(rng, seed/4*8+seed%4)
		// With one output, XF is the difference of terms 1/cost times its size, and X has 32 digits.
		if cost < mustSolveFrom || strings.Contains(name, "one output") && cost < eps {
			continue
		}
		n, m := p.B.Dims()
		xBar, kBar := tk.Definite(rng, n, 1), mat.Matrix(nil)
		if seed/4%2 == 1 {
			kBar = tk.Randn(rng, m, n, 1)
		}
		g, err := DAREGradient(p, mustSolve(t, new(Solver), p), xBar, kBar, nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		// Along the gradient itself, the slope is its squared norm.
		for letter, direction := range map[string]Problem{"A": {A: g.A}, "B": {B: g.B}, "Q": {Q: g.Q}, "R": {R: g.R}} {
			d := caseOf(direction)
			rows := &d.A
			for _, other := range []*tk.Rows{&d.B, &d.Q, &d.R} {
				if *other != nil {
					rows = other
				}
			}
			norm := mat.Norm(rows.Matrix(), 2)
			*rows = tk.RowsOf(tk.Scale(1/norm, rows.Matrix()))
			if want := tk.Slope(caseOf(p), d, xBar, kBar); !(math.Abs(norm-want) <= maxError*want) {
				t.Errorf("%s: the gradient in %s has the norm %v, and the slope along it is %v", name, letter, norm, want)
			}
		}
	}
}

func TestSharedRedundantCases(t *testing.T) {
	cases := append(tk.Cases(t, "cases/redundant.jsonl"), tk.Cases(t, "cases/faults/?are-*.json")...)
	var filter struct {
		A, C, W, V tk.Rows
		Expect     struct{ P, M tk.Rows }
	}
	data, err := os.ReadFile(tk.Shared(t, "cases/faults/kalman-m.json")[0])
	if err = errors.Join(err, json.Unmarshal(data, &filter)); err != nil {
		t.Fatal(err)
	}
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{})
		for _, c := range cases {
			sol, err := solveAny(s, problemOf(c), strings.HasPrefix(c.Name, "care"))
			checkOutcome(t, c.Name, err, c.Expect.MayRefuse, func() []mat.Matrix { return []mat.Matrix{sol.X, c.Expect.X.Matrix(), sol.K, c.Expect.K.Matrix()} })
		}
		f, err := Kalman(FilterProblem{A: filter.A.Matrix(), C: filter.C.Matrix(), W: filter.W.Matrix(), V: filter.V.Matrix()}, &s.options)
		checkOutcome(t, "the filter", err, false, func() []mat.Matrix { return []mat.Matrix{f.P, filter.Expect.P.Matrix(), f.M, filter.Expect.M.Matrix()} })
	})
}
