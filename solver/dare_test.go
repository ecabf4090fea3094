package solver

import (
	"fmt"
	"math"
	"math/cmplx"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

func TestExactConstructions(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		plain, refining := newSolver(Options{Estimate: true}), newSolver(Options{Refine: true})
		for seed := range 320 {
			n := 1 + seed%9
			if seed%37 == 0 {
				n = []int{16, 45, 66}[seed%3]
			}
			p, x, k := construct(tk.Rand(seed), n, kindOf(seed))
			sol := mustSolve(t, plain, p)
			if err := tk.Error(sol.X, x); err > 3e-13 || err > sol.ErrorBound || tk.Error(sol.K, k) > 1e-11 {
				t.Errorf("seed %d: errors %.1e in X (bound %.1e) and %.1e in K", seed, err, sol.ErrorBound, tk.Error(sol.K, k))
			}
			if !mat.Equal(sol.X, sol.X.T()) {
				t.Errorf("seed %d: X is not symmetric", seed)
			}
			if err := tk.Error(mustSolve(t, refining, p).X, x); err > eps {
				t.Errorf("seed %d: error %.1e with Refine", seed, err)
			}
		}
	})
}

func TestUnitsChangeNothing(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{})
		for seed := range 200 {
			rng := tk.Rand(seed)
			p, x, _ := construct(rng, 1+seed%7, kindOf(seed))
			if seed%3 == 0 {
				// A chain, weighted at one end only, leaves most states without a unit of their own.
				n := 2 + seed%11
				a := tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{0: 0.9, 1: 0.5}[j-i] })
				p = regulator(a, tk.Fill(n, 1, func(i, _ int) float64 { return float64(i / (n - 1)) }))
				p.Q = tk.Diag(append(row{1}, make(row, n-1)...)...)
				x = mustSolve(t, newSolver(Options{Refine: true}), p).X
			}
			scaled, back := changeUnits(rng, p, []int{20, 100}[seed%2])
			if err := tk.Error(back(mustSolve(t, s, scaled).X), x); err > 3e-13 {
				t.Errorf("seed %d: error %.1e", seed, err)
			}
		}
	})
}

// scalarRoot solves the equation for n = m = 1 without cancellation.
func scalarRoot(a, b, q, r float64) float64 {
	g := b * b / r
	half := ((1-a)*(1+a) - q*g) / 2
	root := math.Hypot(half, math.Sqrt(q*g))
	if half > 0 {
		return q / (half + root)
	}
	return (root - half) / g
}

// No change of units can make these benign: q·b²/r spans 80 decades.
func TestExtremeWeights(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{})
		for _, a := range (row{0, 0.5, -0.999, 1 - 1e-9, 1 + 1e-9, 2, -1000}) {
			for _, q := range (row{0, 1e-40, 1e-20, 1e-12, 1e-6, 1, 1e8, 1e20, 1e40}) {
				// A second, ordinary mode keeps one common scale from being enough.
				sol := mustSolve(t, s, Problem{A: tk.Diag(a, 1.5), B: tk.Eye(2), Q: tk.Diag(q, 1), R: tk.Eye(2)})
				got, want := sol.X.At(0, 0), scalarRoot(a, 1, q, 1)
				if !(math.Abs(got-want) <= 1e-13*want+1e-60) {
					t.Errorf("a=%v q=%v: got %v, want %v", a, q, got, want)
				}
			}
		}
	})
}

func TestZeroSolution(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		for seed := range 20 {
			rng := tk.Rand(seed)
			p := regulator(tk.Scale(0.9, tk.Orthogonal(rng, 4)), tk.Randn(rng, 4, 2, 1))
			p.Q = mat.NewDense(4, 4, nil)
			if seed%2 == 0 {
				// The cost is a perfect square, as for a filter in innovations form.
				k := dyadic(rng, 2, 4, 0.25)
				p.A, p.Q, p.S = tk.Sum(p.A, tk.Mul(p.B, k)), tk.Mul(k.T(), k), k.T()
			}
			if x := mustSolve(t, newSolver(Options{}), p).X; mat.Norm(x, 2) > 1e-14 {
				t.Errorf("seed %d: ‖X‖ = %v", seed, mat.Norm(x, 2))
			}
		}
	})
}

// residualOf evaluates the equation as documented, with gonum.
func residualOf(p Problem, x mat.Matrix) float64 {
	axb := tk.Mul(p.A.T(), x, p.B)
	gain := tk.Mul(axb, tk.Inverse(tk.Sum(p.R, tk.Mul(p.B.T(), x, p.B))), axb.T())
	return tk.Error(tk.Sum(tk.Sub(tk.Mul(p.A.T(), x, p.A), gain), p.Q), x)
}

// The sizes straddle the switches between the small path, the Go QZ, LAPACK's and multishift QZ.
func TestBackendsAgree(t *testing.T) {
	for _, n := range []int{3, 8, 9, 16, 32, 39, 40, 64, 101, 150} {
		for name, family := range map[string]func() (a, b *mat.Dense){
			"random": func() (a, b *mat.Dense) { return tk.Family(tk.Rand(n), n) },
			"hard":   func() (a, b *mat.Dense) { return tk.HardFamily(tk.Rand(n), n) },
			"singular": func() (a, b *mat.Dense) {
				a, b = tk.Family(tk.Rand(n), n)
				a.Slice(0, n, 0, n/2).(*mat.Dense).Zero()
				return a, b
			},
		} {
			p := regulator(family())
			if name == "singular" {
				p.Q.(*mat.Dense).Set(n-1, n-1, 0) // which rules out cyclic reduction
			}
			var first *Solution
			t.Run(fmt.Sprint(name, n), func(t *testing.T) {
				everySolver(t, func(t *testing.T, newSolver maker) {
					s := newSolver(Options{})
					sol := mustSolve(t, s, p)
					if sol.Method != s.options.Method {
						t.Errorf("answered by %v", sol.Method)
					}
					if first == nil {
						first = sol
						if r, radius := residualOf(p, sol.X), tk.Radius(tk.Sub(p.A, tk.Mul(p.B, sol.K))); r > 1e-12 || radius >= 1 {
							t.Errorf("residual %.1e, radius %v", r, radius)
						}
					}
					if err := tk.Error(sol.X, first.X); err > 1e-12 {
						t.Errorf("differs by %.1e", err)
					}
				})
			})
		}
	}
}

func TestEveryRouteSolves(t *testing.T) {
	for _, backend := range lapack.Backends() {
		for seed, n := range []int{2, 5, 16, 48} {
			p, x, _ := construct(tk.Rand(seed), n, kindOf(seed&1))
			_, m := p.B.Dims()
			for _, r := range fastRoutes {
				if r.units == onLargeX && n > 5 {
					continue // it leaves an ordinary X only a few digits
				}
				s, sol := New(Options{Backend: backend}), new(Solution)
				if err := s.ready(sol); err != nil {
					t.Fatal(err)
				}
				var one search
				one.begin(&s.work, &p, form{}, new(Options), n, m)
				one.guide.record(dense.Of(x), new(units))
				if _, err := one.attempt(sol, r); err != nil || tk.Error(sol.X, x) > 3e-13 {
					t.Errorf("%v, n=%d, route %+v: %v", backend, n, r, err)
				}
			}
		}
	}
}

func TestFastHandsWrongRootToQZ(t *testing.T) {
	// X = 0 solves this too, and doubling never leaves it.
	sol, err := DARE(Problem{A: tk.Diag(2), B: tk.Diag(1), Q: tk.Diag(0), R: tk.Diag(1)}, &Options{Method: Fast})
	if err != nil || sol.Method != QZ || tk.Error(sol.X, tk.Diag(3)) > 1e-15 {
		t.Fatalf("got %+v, %v", sol, err)
	}
}

func TestWarmStart(t *testing.T) {
	s := New(Options{Method: Fast})
	for _, n := range []int{4, 30} {
		p := regulator(tk.Family(tk.Rand(n), n))
		want := mustSolve(t, s, p).X
		for name, start := range map[string]mat.Matrix{
			"exact": want, "near": tk.Scale(1.01, want), "negative": tk.Scale(-3, want),
			"huge": tk.Scale(1e300, tk.Eye(n)), "asymmetric": tk.Randn(tk.Rand(1), n, n, 1),
		} {
			p.Start = start
			if sol := mustSolve(t, s, p); sol.Method != Fast || tk.Error(sol.X, want) > 1e-13 {
				t.Errorf("n=%d, %s: method %v, error %.1e", n, name, sol.Method, tk.Error(sol.X, want))
			}
		}
	}
	// From this start Fast reaches the root that it misses from zero.
	sol := mustSolve(t, s, Problem{A: tk.Diag(2), B: tk.Diag(1), Q: tk.Diag(0), R: tk.Diag(1), Start: tk.Diag(2.5)})
	if sol.Method != Fast {
		t.Error("the start was not used")
	}
}

func TestViewsAndInputsUntouched(t *testing.T) {
	p, x, _ := construct(tk.Rand(3), 5, kind{descriptor: true})
	padded := mat.NewDense(9, 9, nil)
	view := padded.Slice(2, 7, 3, 8).(*mat.Dense)
	view.Copy(p.A)
	before := mat.DenseCopyOf(padded)
	p.A, p.B, p.Q = view, mat.DenseCopyOf(p.B.T()).T(), mat.NewSymDense(5, p.Q.(*mat.Dense).RawMatrix().Data)
	p.Start = (*mat.Dense)(nil)
	if sol := mustSolve(t, new(Solver), p); tk.Error(sol.X, x) > 1e-14 || !mat.Equal(padded, before) {
		t.Errorf("error %.1e, or A was modified", tk.Error(sol.X, x))
	}
}

func TestPolesOfDescriptor(t *testing.T) {
	p, _, k := construct(tk.Rand(5), 6, kind{descriptor: true})
	want := tk.Radius(tk.Mul(tk.Inverse(p.E), tk.Sub(p.A, tk.Mul(p.B, k))))
	if poles := mustSolve(t, new(Solver), p).Poles(); len(poles) != 6 || math.Abs(cmplx.Abs(poles[0])-want) > 1e-10 {
		t.Errorf("poles %v, want radius %v", poles, want)
	}
}

func TestConditionPredictsSensitivity(t *testing.T) {
	const size = 1e-11
	for seed := range 32 {
		rng := tk.Rand(seed)
		p, x, _ := construct(rng, 2+seed%3, kindOf(seed))
		s := New(Options{Refine: true, Estimate: true})
		condition, worst := mustSolve(t, s, p).Condition, 0.0
		for range 20 {
			q := p
			for _, m := range []*mat.Matrix{&q.A, &q.B, &q.Q, &q.R, &q.S, &q.E} {
				if *m != nil {
					d := mat.DenseCopyOf(*m)
					d.Apply(func(_, _ int, v float64) float64 { return v * (1 + size*float64(2*rng.IntN(2)-1)) }, d)
					*m = d
				}
			}
			q.Q, q.R = tk.Scale(0.5, tk.Sum(q.Q, q.Q.T())), tk.Scale(0.5, tk.Sum(q.R, q.R.T()))
			worst = max(worst, tk.Error(mustSolve(t, s, q).X, x)/size)
		}
		if worst > 1.5*condition || worst < condition/10 {
			t.Errorf("seed %d: condition %.3g, largest amplification seen %.3g", seed, condition, worst)
		}
	}
}

func TestKeptSolverDoesNotAllocate(t *testing.T) {
	for _, backend := range lapack.Backends() {
		for _, options := range []Options{{Method: Fast}, {Method: QZ}, {Method: Fast, Refine: true}} {
			options.Backend = backend
			s, p := New(options), regulator(tk.Family(tk.Rand(1), 4))
			sol := mustSolve(t, s, p)
			if count := testing.AllocsPerRun(10, func() { _ = s.DARE(sol, p) }); count != 0 {
				t.Errorf("%+v: %v allocations", options, count)
			}
		}
	}
}

func TestConcurrentSolvers(t *testing.T) {
	p := regulator(tk.Family(tk.Rand(1), 48))
	want := mustSolve(t, new(Solver), p).X
	var group sync.WaitGroup
	for i := range 64 {
		group.Go(func() {
			backends := lapack.Backends()
			sol, err := DARE(p, &Options{Method: Method(i % 2), Backend: backends[i/56%len(backends)]})
			if err != nil || tk.Error(sol.X, want) > 1e-12 {
				t.Errorf("solver %d: %v", i, err)
			}
		})
	}
	group.Wait()
}

// Companion forms are far from normal, which must not pass for a double root.
func TestCompanionFormWithTinyCost(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		for _, seed := range []int{377, 404, 503} {
			rng, n, coefficients := tk.Rand(seed), 3+seed%14, []float64{1}
			for range n {
				pole := 0.5 + 0.55*rng.Float64()
				coefficients = append(coefficients, 0)
				for i := len(coefficients) - 1; i > 0; i-- {
					coefficients[i] -= pole * coefficients[i-1]
				}
			}
			a, b := mat.DenseCopyOf(jordan(n, 0, 1).T()), tk.Eye(n).ColView(0)
			for j, c := range coefficients[1:] {
				a.Set(0, j, -c)
			}
			q, sol := tk.Scale(1e-8, tk.Eye(n)), new(Solution)
			if err := newSolver(Options{}).DARE(sol, Problem{A: a, B: b, Q: q, R: tk.Eye(1)}); err != nil {
				t.Fatal(seed, err)
			}
			loop := tk.Sub(a, tk.Mul(b, sol.K))
			if distance := tk.Error(tk.Sum(tk.Mul(a.T(), sol.X, loop), q), sol.X); distance > 1e-9 || tk.Radius(loop) > 0.95 {
				t.Errorf("seed %d: residual %.1e, radius %v", seed, distance, tk.Radius(loop))
			}
		}
	})
}
