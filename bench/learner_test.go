package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/plant"
	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/learner/sim"
	"github.com/laglq/laglq/solver"
)

// BenchmarkPlan times a plan at the default tolerance, as after 20,000 samples.
// n = 2 is the paper's plant, and the other sizes are the solver's random family.
func BenchmarkPlan(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		lqr := problem(tk.Family, n)
		p := plan.Problem{A: lqr.A, B: lqr.B, Q: lqr.Q, R: lqr.R, Beta: 10}
		if paper, err := sim.Named("paper"); err == nil && n == 2 {
			p.A, p.B, p.R = paper.A, paper.B, paper.R
		}
		_, d := p.B.Dims()
		p.V = tk.Scale(2e4, tk.Eye(n+d))
		eachSolver(b, n, func(b *testing.B, options solver.Options) {
			for _, search := range []plan.Search{plan.Newton, plan.Bisect} {
				if n > 100 && options.Method == solver.QZ && search == plan.Bisect {
					continue // minutes
				}
				b.Run("search="+search.String(), func(b *testing.B) {
					for b.Loop() {
						result, err := plan.Solve(p, &plan.Options{Search: search, Method: options.Method, Backend: options.Backend})
						check(b, err)
						b.ReportMetric(float64(result.Solves), "solves")
					}
				})
			}
		})
	})
}

// BenchmarkPlanInSolves gives the time of a Fast plan at the default tolerance in
// units of a kept solver's Fast Riccati solve, timed in turn with it. A replan
// starts from the multiplier of the episode before.
func BenchmarkPlanInSolves(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		for _, family := range plant.Families {
			lqr, err := family.Discrete(n)
			check(b, err)
			lqr.Q = tk.Eye(n) // the optimistic plan needs it definite
			for _, backend := range lapack.Backends() {
				b.Run(fmt.Sprintf("family=%s/backend=%v", family.Name, backend), func(b *testing.B) {
					timePlans(b, lqr, backend)
				})
			}
		}
	})
}

func timePlans(b *testing.B, lqr solver.Problem, backend lapack.Backend) {
	before, now := episodes(lqr)
	cold := plan.Options{Method: solver.Fast, Backend: backend}
	last, err := plan.Solve(before, &cold)
	check(b, err)
	warm := cold
	warm.Start = last.Mu
	s, sol := solver.New(solver.Options{Method: solver.Fast, Backend: backend}), new(solver.Solution)
	check(b, s.DARE(sol, lqr))

	const repeats = 4 // of the solve, which is too short to time alone
	var unit time.Duration
	var spent [2]time.Duration
	for b.Loop() {
		start := time.Now()
		for range repeats {
			check(b, s.DARE(sol, lqr))
		}
		unit += time.Since(start)
		for i, options := range []*plan.Options{&cold, &warm} {
			start = time.Now()
			_, err := plan.Solve(now, options)
			spent[i] += time.Since(start)
			check(b, err)
		}
	}
	b.ReportMetric(float64(spent[0].Microseconds())/float64(b.N), "µs/plan")
	b.ReportMetric(repeats*spent[0].Seconds()/unit.Seconds(), "solves/plan")
	b.ReportMetric(repeats*spent[1].Seconds()/unit.Seconds(), "solves/replan")
}

// episodes returns a plant's problem after 20,000 samples, and that of the
// episode before, when det V was half as large and the estimate was elsewhere.
func episodes(lqr solver.Problem) (before, now plan.Problem) {
	const samples = 2e4
	n, d := lqr.B.Dims()
	now = plan.Problem{A: lqr.A, B: lqr.B, Q: lqr.Q, R: lqr.R, V: tk.Scale(samples, tk.Eye(n+d)), Beta: 10}
	earlier := samples / math.Exp2(1/float64(n+d))
	rng, moved := tk.Rand(1), math.Sqrt(1/earlier-1/samples)
	before = now
	before.A, before.B = tk.Sum(lqr.A, tk.Randn(rng, n, n, moved)), tk.Sum(lqr.B, tk.Randn(rng, n, d, moved))
	before.V = tk.Scale(earlier, tk.Eye(n+d))
	return before, now
}

// BenchmarkStep times one step of the paper's plant, noise included, under a
// fixed gain and under the learner, replans included.
func BenchmarkStep(b *testing.B) {
	plant, err := sim.Named("paper")
	check(b, err)
	a, inputs, gain := dense.From(plant.A), dense.From(plant.B), dense.From(tk.Scale(-1, plant.K0))
	rng, x, u, next := tk.Rand(1), make([]float64, 2), make([]float64, 2), make([]float64, 2)
	advance := func() {
		for i := range next {
			next[i] = dense.Dot(x, a.Data[2*i:]) + dense.Dot(u, inputs.Data[2*i:]) + rng.NormFloat64()
		}
	}
	b.Run("controller=fixed", func(b *testing.B) {
		for b.Loop() {
			gain.MulVec(u, x)
			advance()
			x, next = next, x
		}
	})
	b.Run("controller=learner", func(b *testing.B) {
		c, err := learner.New(learner.Config{Q: plant.Q, R: plant.R, Prior: learner.Prior{A: plant.A, B: plant.B}})
		check(b, err)
		for b.Loop() {
			check(b, c.Act(u, x))
			advance()
			check(b, c.Observe(x, u, next))
			x, next = next, x
		}
	})
}

// BenchmarkRadius compares Practical at four radii with the better of ce and
// ts, on 60 random plants other than those that its default was chosen on.
func BenchmarkRadius(b *testing.B) {
	if !*sweep {
		b.Skip("needs -sweep")
	}
	shares := []float64{0.1, 0.25, 0.5, 1}
	worst, over := make([]float64, len(shares)), make([]float64, len(shares))
	for seed := range 60 {
		e := sim.Experiment{Plant: randomPlant(b, tk.Rand(2000+seed), seed%6), Runs: 40, Steps: 50_000, Learners: []sim.Learner{{Name: "ce"}, {Name: "ts"}}}
		n, _ := e.Plant.A.Dims()
		for _, share := range shares {
			e.Learners = append(e.Learners, sim.Learner{Name: fmt.Sprint(share), Strategy: learner.Practical{Beta: share * math.Sqrt(float64(n))}})
		}
		result, err := sim.Run(b.Context(), e)
		check(b, err)
		regret := func(i int) float64 { return result.Learners[i].Mean[len(result.Times)-1] }
		for i := range shares {
			ratio := regret(2+i) / min(regret(0), regret(1))
			worst[i] = max(worst[i], ratio)
			if ratio > 2 {
				over[i]++
			}
		}
	}
	for i, share := range shares {
		b.ReportMetric(worst[i], fmt.Sprintf("worst-at-%v√n", share))
		b.ReportMetric(over[i], fmt.Sprintf("over-2×-at-%v√n", share))
	}
}

// BenchmarkPaperConstants runs the paper's experiment with each pairing of the λ
// and β of its sections 2 and 3 and those of its appendix on the algorithms.
func BenchmarkPaperConstants(b *testing.B) {
	if !*sweep {
		b.Skip("needs -sweep")
	}
	paper, err := sim.Named("paper")
	check(b, err)
	result, err := sim.Run(b.Context(), sim.Experiment{Plant: paper, Runs: 40, Steps: 1e6, Seed: 1, Learners: []sim.Learner{
		{Name: "laglq"}, {Name: "cecce-tuned"},
		{Name: "appendix-λ", Strategy: appendix{lambda: true}},
		{Name: "appendix-β", Strategy: appendix{beta: true}},
		{Name: "appendix-both", Strategy: appendix{lambda: true, beta: true}},
	}})
	check(b, err)
	for _, l := range result.Learners {
		b.ReportMetric(l.Mean[len(l.Mean)-1], l.Name)
		b.ReportMetric(l.StdErr, l.Name+"-error")
	}
}

// appendix is LagLQ with the appendix's form of λ, of β, or of both.
type appendix struct{ lambda, beta bool }

func (s appendix) Ridge(b *learner.Belief) (float64, error) {
	ridge, err := learner.LagLQ{}.Ridge(b)
	if !s.lambda {
		return ridge, err
	}
	// The appendix has n² for n, and log(4T/δ) for log(4n/δ).
	n := float64(b.A.RawMatrix().Rows)
	return n * (ridge + 2*n/(b.Radius*b.Radius)*math.Log(float64(b.Horizon)/n)), err
}

func (s appendix) Decide(b *learner.Belief) (learner.Policy, error) {
	if !s.beta {
		return learner.LagLQ{}.Decide(b)
	}
	n := float64(b.A.RawMatrix().Rows)
	noise := n * math.Sqrt(b.LogDetGrowth+2*math.Log(4*float64(b.Horizon)/b.Delta))
	return learner.Practical{Beta: noise + math.Sqrt(b.Ridge)*b.Radius}.Decide(b)
}

// randomPlant makes one of six kinds: plain, slow, weakly actuated, with an
// idle input, with correlated noise, or with no stabilizing gain given.
func randomPlant(b *testing.B, rng *rand.Rand, kind int) sim.Plant {
	n, d := 1+rng.IntN(6), 2+rng.IntN(2)
	if kind != 3 {
		d -= rng.IntN(2)
	}
	a, inputs := tk.Randn(rng, n, n, 1), tk.Randn(rng, n, d, 1)
	a.Scale((0.7+0.5*rng.Float64())/tk.Radius(a), a)
	p := sim.Plant{A: a, B: inputs, Q: tk.Eye(n), R: tk.Scale(math.Pow(10, float64(rng.IntN(4)-2)), tk.Eye(d)), WarmUp: []int{50, 200, 2000}[rng.IntN(3)]}
	known := inputs
	switch kind {
	case 1:
		a.Add(tk.Scale(0.9, tk.Eye(n)), tk.Scale(0.1, a))
		inputs.Scale(0.1, inputs)
	case 2:
		inputs.Scale(0.2, inputs)
	case 3:
		known, p.Excite = mat.DenseCopyOf(inputs), []float64{0, 1, 1}[:d]
		known.SetCol(0, make([]float64, n))
	case 4:
		p.W = tk.Definite(rng, n, 0.01)
	case 5:
		return p
	}
	cautious, err := solver.DARE(solver.Problem{A: a, B: known, Q: p.Q, R: tk.Scale(5, tk.Eye(d))}, nil)
	check(b, err)
	p.K0 = cautious.K
	return p
}
