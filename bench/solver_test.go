package bench

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/plant"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

type family func(*rand.Rand, int) (a, b *mat.Dense)

func problem(f family, n int) solver.Problem {
	a, b := f(tk.Rand(n), n)
	_, m := b.Dims()
	return solver.Problem{A: a, B: b, Q: tk.Eye(n), R: tk.Eye(m)}
}

// BenchmarkCall sets the function solver.DARE beside a kept solver.
func BenchmarkCall(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		p := plant.Random(n)
		eachSolver(b, n, func(b *testing.B, options solver.Options) {
			b.Run("solver=kept", func(b *testing.B) {
				s, sol := solver.New(options), new(solver.Solution)
				check(b, s.DARE(sol, p))
				for b.Loop() {
					check(b, s.DARE(sol, p))
				}
			})
			b.Run("solver=none", func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					_, err := solver.DARE(p, &options)
					check(b, err)
				}
			})
		})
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
	p := plant.Random(200)
	eachSolver(b, 200, func(b *testing.B, options solver.Options) {
		b.SetParallelism(8)
		b.RunParallel(func(pb *testing.PB) {
			s, sol := solver.New(options), new(solver.Solution)
			for pb.Next() {
				if err := s.DARE(sol, p); err != nil {
					b.Error(err)
				}
			}
		})
	})
}
