package bench

import (
	"errors"
	"testing"

	"github.com/laglq/laglq/bench/internal/plant"
	"github.com/laglq/laglq/solver"
)

// BenchmarkRefusal times the refusal of two rings of generators that have no
// stabilizing solution, beside the solution of a ring that has one.
func BenchmarkRefusal(b *testing.B) {
	b.Run("equation=dare", dare.refusals)
	b.Run("equation=care", care.refusals)
}

func (eq equation) refusals(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		for _, c := range []struct {
			name string
			ring solver.Problem
			want error
		}{
			{"none", plant.Ring(n), nil},
			{"boundary", plant.RingWithFreeAngle(n), solver.ErrUnitCircle},
			{"unstabilizable", plant.RingWithRunaway(n), solver.ErrNotStabilizable},
		} {
			for _, method := range []solver.Method{solver.QZ, solver.Fast} {
				b.Run("fault="+c.name+"/method="+method.String(), func(b *testing.B) {
					p, err := eq.fromModel(c.ring)
					check(b, err)
					s, sol := solver.New(solver.Options{Method: method}), new(solver.Solution)
					for b.Loop() {
						if err := eq.solve(s, sol, p); !errors.Is(err, c.want) {
							b.Fatalf("got %v, want %v", err, c.want)
						}
					}
				})
			}
		}
	})
}
