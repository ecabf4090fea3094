package solver_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/hard"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

type row = []float64

func eachBackend(t *testing.T, f func(t *testing.T, options *solver.Options)) {
	for _, backend := range lapack.Backends() {
		t.Run(backend.String(), func(t *testing.T) { f(t, &solver.Options{Backend: backend}) })
	}
}

func hardProblems(family string) []tk.Case {
	return hard.Families[slices.IndexFunc(hard.Families, func(f hard.Family) bool { return f.Name == family })].Problems()
}

// randomStage has a cross term, and a plant with the given spectral radius or so.
func randomStage(rng *rand.Rand, n, m int, radius float64) solver.Stage {
	weight := tk.Definite(rng, n+m, 0.1)
	return solver.Stage{
		A: tk.Randn(rng, n, n, radius/math.Sqrt(float64(n))), B: tk.Randn(rng, n, m, 1),
		Q: weight.Slice(0, n, 0, n), R: weight.Slice(n, n+m, n, n+m), S: weight.Slice(0, n, n, n+m),
	}
}

func stageOf(c tk.Case) solver.Stage {
	return solver.Stage{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix()}
}

// matchRecursion compares a schedule with the recursion in 384 bits.
func matchRecursion(t *testing.T, name string, got *solver.Schedule, stages []solver.Stage, final mat.Matrix, passes int, limit float64) {
	t.Helper()
	var cases []tk.Case
	for _, s := range stages {
		cases = append(cases, tk.Case{A: tk.RowsOf(s.A), B: tk.RowsOf(s.B), Q: tk.RowsOf(s.Q), R: tk.RowsOf(s.R), S: tk.RowsOf(s.S)})
	}
	k, x := tk.Recursion(cases, final, passes)
	for step := range stages {
		if inX, inK := tk.Error(got.X[step], x[step]), tk.Error(got.K[step], k[step]); !(inX <= limit && inK <= promised) {
			t.Fatalf("%s, step %d: X is off by %.1e, estimated as %.1e, and K by %.1e", name, step, inX, got.ErrorBound, inK)
		}
	}
}

func TestFiniteHorizonMatchesWideRecursion(t *testing.T) {
	problems := map[string]solver.HorizonProblem{}
	for seed := range 12 {
		rng, n, m := tk.Rand(seed), 1+seed, 1+seed%4
		p := solver.HorizonProblem{Qf: tk.Definite(rng, n, 0)}
		for range 12 {
			p.Stages = append(p.Stages, randomStage(rng, n, m, 2))
		}
		problems[fmt.Sprint("seed ", seed)] = p
	}
	for family, stride := range map[string]int{"sampled": 23, "one-input": 13, "filters": 17} {
		for i, c := range hardProblems(family) {
			if i%stride == 0 && c.B != nil {
				problems[c.Name] = solver.HorizonProblem{Stages: slices.Repeat([]solver.Stage{stageOf(c)}, 40), Qf: c.Q.Matrix()}
			}
		}
	}
	twins := solver.Stage{A: tk.Diag(0.3), B: tk.Mat(row{0.9, -0.5}), Q: tk.Eye(1), R: tk.Diag(2e-13, 1e-13)}
	problems["redundant inputs"] = solver.HorizonProblem{Stages: []solver.Stage{twins, twins}, Qf: tk.Eye(1)}
	for name, p := range problems {
		got, err := solver.FiniteHorizon(p, nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		matchRecursion(t, name, got, p.Stages, p.Qf, 1, 1e-11)
	}
}

func vector(v []float64) *mat.VecDense { return mat.NewVecDense(len(v), v) }

// The law's simulated cost is the cost to go, and no other input costs less.
func TestFiniteHorizonWithLinearTerms(t *testing.T) {
	const n, m, steps = 5, 2, 9
	rng := tk.Rand(1)
	draw := func(k int) []float64 { return tk.Randn(rng, 1, k, 1).RawRowView(0) }
	p := solver.HorizonProblem{Qf: tk.Definite(rng, n, 0), FinalTerm: draw(n), FinalConstant: 3}
	for step := range steps {
		s := randomStage(rng, n, m, 1.2)
		if step%3 > 0 {
			s.Offset, s.StateTerm, s.InputTerm, s.Constant = draw(n), draw(n), draw(m), rng.Float64()
		} else {
			s.S = nil
		}
		p.Stages = append(p.Stages, s)
	}
	start := draw(n)
	cost := func(law *solver.Schedule, at int, change float64) (sum float64) {
		x := vector(slices.Clone(start))
		for step, s := range p.Stages {
			u, next, pushed := mat.NewVecDense(m, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
			u.MulVec(law.K[step], x)
			u.AddVec(u, vector(law.Feedforward[step]))
			u.ScaleVec(-1, u)
			if step == at/m {
				u.SetVec(at%m, u.AtVec(at%m)+change)
			}
			sum += mat.Inner(x, s.Q, x) + mat.Inner(u, s.R, u)
			next.MulVec(s.A, x)
			pushed.MulVec(s.B, u)
			next.AddVec(next, pushed)
			if s.S != nil {
				sum += 2*(mat.Inner(x, s.S, u)+mat.Dot(x, vector(s.StateTerm))+mat.Dot(u, vector(s.InputTerm))) + s.Constant
				next.AddVec(next, vector(s.Offset))
			}
			x = next
		}
		return sum + mat.Inner(x, p.Qf, x) + 2*mat.Dot(x, vector(p.FinalTerm)) + p.FinalConstant
	}
	eachBackend(t, func(t *testing.T, options *solver.Options) {
		for _, options.Refine = range []bool{false, true} {
			law, err := solver.FiniteHorizon(p, options)
			if err != nil {
				t.Fatal(err)
			}
			x := vector(start)
			want := mat.Inner(x, law.X[0], x) + 2*mat.Dot(x, vector(law.Linear[0])) + law.Constant[0]
			if got := cost(law, 0, 0); math.Abs(got-want) > 1e-12*math.Abs(want) {
				t.Errorf("the law costs %v, and its cost to go is %v", got, want)
			}
			for at := range steps * m {
				if up, down := cost(law, at, 1), cost(law, at, -1); up <= want || math.Abs(up-down) > 1e-11*math.Abs(up) {
					t.Errorf("input %d is no minimum: %v and %v beside %v", at, up, down, want)
				}
			}
		}
	})
}

// Q = CᵀC misses a mode, and its rounding leaves that mode a weight of either sign.
func TestFiniteHorizonStaysSemidefinite(t *testing.T) {
	for seed := range 8 {
		rng := tk.Rand(seed)
		basis := tk.Orthogonal(rng, 4)
		c := tk.Mul(tk.Mat(row{0, 1, 0.5, -1}), basis.T())
		hidden := []float64{1, 1.05}[seed%2]
		s := solver.Stage{A: tk.Mul(basis, tk.Diag(hidden, 0.9, 1.1, -0.5), basis.T()), B: tk.Randn(rng, 4, 1, 1), Q: tk.Mul(c.T(), c), R: tk.Eye(1)}
		law, err := solver.FiniteHorizon(solver.HorizonProblem{Stages: slices.Repeat([]solver.Stage{s}, 3000)}, nil)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for step := 0; step < 3000; step += 10 {
			var eigen mat.EigenSym
			eigen.Factorize(mat.NewSymDense(4, law.X[step].RawMatrix().Data), false)
			if values := eigen.Values(nil); values[0] < -1e-12*values[3] {
				t.Fatalf("seed %d, step %d: eigenvalues %v", seed, step, values)
			}
		}
	}
}

func TestFiniteHorizonNamesTheStep(t *testing.T) {
	one := tk.Eye(1)
	good := solver.Stage{A: one, B: one, Q: one, R: one}
	with := func(change func(*solver.Stage)) solver.HorizonProblem {
		stages := slices.Repeat([]solver.Stage{good}, 6)
		change(&stages[3])
		return solver.HorizonProblem{Stages: stages, Qf: one}
	}
	for want, problems := range map[error][]solver.HorizonProblem{
		solver.ErrSingularGain: {with(func(s *solver.Stage) { s.R = tk.Diag(-5) }), with(func(s *solver.Stage) { s.R, s.B = tk.Diag(0), tk.Diag(0) })},
		solver.ErrShape:        {with(func(s *solver.Stage) { s.B = tk.Eye(2) }), with(func(s *solver.Stage) { s.Q = nil }), with(func(s *solver.Stage) { s.Offset = row{1, 2} })},
		solver.ErrNotFinite: {
			with(func(s *solver.Stage) { s.A = tk.Diag(math.NaN()) }), with(func(s *solver.Stage) { s.R = tk.Diag(math.Inf(1)) }),
			with(func(s *solver.Stage) { s.Q = tk.Diag(math.NaN()) }), with(func(s *solver.Stage) { s.InputTerm = row{math.NaN()} }),
		},
		solver.ErrOverflow: {with(func(s *solver.Stage) { s.A = tk.Diag(1e200) })},
	} {
		for i, p := range problems {
			_, err := solver.FiniteHorizon(p, nil)
			if at, ok := errors.AsType[*solver.StepError](err); !errors.Is(err, want) || !ok || at.Step != 3 {
				t.Errorf("case %d: got %v, want %v at step 3", i, err, want)
			}
		}
	}
	if _, err := solver.FiniteHorizon(solver.HorizonProblem{}, nil); !errors.Is(err, solver.ErrShape) {
		t.Errorf("no stages: %v", err)
	}
	lopsided := randomStage(tk.Rand(1), 2, 1, 1)
	lopsided.Q = tk.Mat(row{1, 1}, row{0, 1})
	if _, err := solver.FiniteHorizon(solver.HorizonProblem{Stages: []solver.Stage{lopsided}}, nil); !errors.Is(err, solver.ErrAsymmetric) {
		t.Errorf("asymmetric Q: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s := solver.New(solver.Options{})
	s.SetContext(ctx)
	if err := s.FiniteHorizon(new(solver.Schedule), with(func(*solver.Stage) {})); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestKeptFiniteHorizonDoesNotAllocate(t *testing.T) {
	rng := tk.Rand(1)
	p := solver.HorizonProblem{Qf: tk.Eye(12), FinalTerm: make(row, 12)}
	for range 20 {
		p.Stages = append(p.Stages, randomStage(rng, 12, 4, 1))
	}
	eachBackend(t, func(t *testing.T, options *solver.Options) {
		for _, options.Refine = range []bool{false, true} {
			s, law := solver.New(*options), new(solver.Schedule)
			if count := testing.AllocsPerRun(5, func() {
				if err := s.FiniteHorizon(law, p); err != nil {
					t.Fatal(err)
				}
			}); count != 0 {
				t.Errorf("%v allocations with Refine %v", count, options.Refine)
			}
		}
	})
}

func TestPeriodicMatchesWideRecursion(t *testing.T) {
	for _, c := range []struct{ period, n, m, passes int }{{1, 3, 1, 150}, {2, 4, 2, 60}, {7, 5, 1, 20}, {50, 4, 1, 4}, {1000, 3, 1, 2}} {
		rng := tk.Rand(c.period)
		var stages []solver.Stage
		for range c.period {
			stages = append(stages, randomStage(rng, c.n, c.m, 2.5))
		}
		var first *solver.Schedule
		eachBackend(t, func(t *testing.T, options *solver.Options) {
			for _, options.Method = range []solver.Method{solver.QZ, solver.Fast} {
				got, err := solver.Periodic(stages, options)
				switch {
				case err != nil || len(got.X) != c.period:
					t.Fatalf("period %d: %v", c.period, err)
				case first == nil:
					first = got
					matchRecursion(t, fmt.Sprint("period ", c.period), got, stages, tk.Eye(c.n), c.passes, 1e-14)
				case tk.Error(got.X[0], first.X[0]) > 1e-14:
					t.Errorf("period %d: %v differs", c.period, options.Method)
				}
			}
		})
	}
}

// Equal stages have the DARE's solution, which a recursion would need millions of steps to reach.
func TestPeriodicOfEqualStages(t *testing.T) {
	for i, c := range hardProblems("sampled") {
		if i%(*hardStride+2) != 0 || c.B == nil || !(hard.Family{}).Solve(&c) {
			continue
		}
		got, err := solver.Periodic(slices.Repeat([]solver.Stage{stageOf(c)}, 1+i%40), nil)
		if err != nil {
			t.Errorf("%s: %v", c.Name, err)
			continue
		}
		for step := range got.X {
			if distance := max(tk.Error(got.X[step], c.Expect.X.Matrix()), tk.Error(got.K[step], c.Expect.K.Matrix())); distance > promised {
				t.Fatalf("%s, step %d: off by %.1e", c.Name, step, distance)
			}
		}
	}
}

func TestPeriodicRefusals(t *testing.T) {
	stage := func(a, b, q float64) solver.Stage {
		return solver.Stage{A: tk.Diag(a, 0.5), B: tk.Mat(row{b}, row{1}), Q: tk.Diag(q, 1), R: tk.Eye(1)}
	}
	offset := stage(1, 1, 1)
	offset.Offset = row{1, 1}
	for name, c := range map[string]struct {
		stages []solver.Stage
		want   error
	}{
		"unreachable":          {[]solver.Stage{stage(4, 0, 1), stage(0.5, 0, 1)}, solver.ErrNotStabilizable},
		"unreachable for long": {slices.Repeat([]solver.Stage{stage(1.1, 0, 1)}, 1000), solver.ErrNotStabilizable},
		"beyond float64":       {slices.Repeat([]solver.Stage{stage(3, 0, 1)}, 1000), solver.ErrOverflow},
		"free on the circle":   {[]solver.Stage{stage(2, 1, 0), stage(0.5, 1, 0)}, solver.ErrUnitCircle},
		"offset":               {[]solver.Stage{offset}, solver.ErrValue},
		"NaN":                  {[]solver.Stage{stage(1, 1, 1), stage(math.NaN(), 1, 1)}, solver.ErrNotFinite},
		"hidden but unstable":  {[]solver.Stage{stage(4, 1, 0), stage(0.5, 0, 0)}, nil},
	} {
		if _, err := solver.Periodic(c.stages, nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
