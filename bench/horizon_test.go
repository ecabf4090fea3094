package bench

import (
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// horizonRival, if a build tag has set it, times another recursion and checks it against ours.
var horizonRival func(b *testing.B, p solver.HorizonProblem, ours *solver.Schedule)

// BenchmarkFiniteHorizon times 100 steps, each with matrices of its own and a third as many inputs as states.
func BenchmarkFiniteHorizon(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		rng, m := tk.Rand(n), (n+2)/3
		p := solver.HorizonProblem{Qf: tk.Eye(n)}
		for range 100 {
			a, _ := tk.Family(rng, n)
			p.Stages = append(p.Stages, solver.Stage{A: a, B: tk.Randn(rng, n, m, 1), Q: tk.Eye(n), R: tk.Eye(m)})
		}
		law := new(solver.Schedule)
		for _, backend := range lapack.Backends() {
			b.Run("backend="+backend.String(), func(b *testing.B) {
				s := solver.New(solver.Options{Backend: backend})
				check(b, s.FiniteHorizon(law, p))
				b.ReportAllocs()
				for b.Loop() {
					check(b, s.FiniteHorizon(law, p))
				}
			})
		}
		if horizonRival != nil && law.X != nil {
			b.Run("backend=eigen", func(b *testing.B) { horizonRival(b, p, law) })
		}
	})
}
