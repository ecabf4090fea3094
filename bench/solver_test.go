package bench

import (
	"math"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/peer"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

type family func(*rand.Rand, int) (a, b *mat.Dense)

func problem(f family, n int) solver.Problem {
	a, b := f(tk.Rand(n), n)
	_, m := b.Dims()
	return solver.Problem{A: a, B: b, Q: tk.Eye(n), R: tk.Eye(m)}
}

// BenchmarkDARE times a kept solver, certificate included, and reports the
// error of each answer against a refined solution.
func BenchmarkDARE(b *testing.B) {
	b.Run("family=random", func(b *testing.B) { compare(b, tk.Family) })
	b.Run("family=hard", func(b *testing.B) { compare(b, tk.HardFamily) })
}

func compare(b *testing.B, f family) {
	peers := peer.Linked()
	if *scipy {
		peers = append(peers, peer.SciPy)
	}
	eachSize(b, func(b *testing.B, n int) {
		p := problem(f, n)
		reference := sync.OnceValues(func() (*solver.Solution, error) {
			return solver.DARE(p, &solver.Options{Method: solver.Fast, Refine: true})
		})
		judge := func(b *testing.B, x *mat.Dense, limit float64) {
			want, err := reference()
			check(b, err)
			distance := tk.Error(x, want.X)
			if distance > limit {
				b.Fatalf("the answer is off by %.1e", distance)
			}
			b.ReportMetric(-math.Log10(max(distance, 1e-17)), "digits")
		}
		eachSolver(b, n, func(b *testing.B, options solver.Options) {
			s, sol := solver.New(options), new(solver.Solution)
			if n <= 200 {
				check(b, s.DARE(sol, p)) // grows the workspace, which hardly counts at larger n
			}
			b.ReportAllocs()
			for b.Loop() {
				check(b, s.DARE(sol, p))
			}
			if sol.Method != options.Method {
				b.Fatalf("answered by %v", sol.Method)
			}
			judge(b, sol.X, 1e-11)
		})
		for _, other := range peers {
			b.Run("backend="+other.Name+"/method=qz", func(b *testing.B) {
				var x *mat.Dense
				var total time.Duration
				for b.Loop() {
					answer, each, err := other.Solve(p)
					check(b, err)
					x, total = answer, total+each
				}
				b.ReportMetric(float64(total)/float64(b.N), "ns/op")
				judge(b, x, 1e-6)
			})
		}
	})
}

func BenchmarkLyapunov(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		a, q := tk.Randn(tk.Rand(n), n, n, 0.5/math.Sqrt(float64(n))), tk.Eye(n)
		eachSolver(b, n, func(b *testing.B, options solver.Options) {
			s, sol := solver.New(options), new(solver.Solution)
			b.ReportAllocs()
			for b.Loop() {
				check(b, s.Lyapunov(sol, a, q))
			}
		})
	})
}

// BenchmarkConcurrent times one of many solves in flight. With the cores shared
// well, that is no longer than the time of a solve alone.
func BenchmarkConcurrent(b *testing.B) {
	p := problem(tk.Family, 200)
	b.SetParallelism(8)
	b.RunParallel(func(pb *testing.PB) {
		s, sol := solver.New(solver.Options{Method: solver.Fast}), new(solver.Solution)
		for pb.Next() {
			if err := s.DARE(sol, p); err != nil {
				b.Error(err)
			}
		}
	})
}
