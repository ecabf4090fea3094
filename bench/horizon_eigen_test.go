//go:build eigen

package bench

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/eigen"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func init() {
	horizonRival = func(b *testing.B, p solver.HorizonProblem, ours *solver.Schedule) {
		steps := len(p.Stages)
		n, m := p.Stages[0].B.Dims()
		var stages []float64
		for _, s := range p.Stages {
			for _, part := range []mat.Matrix{s.A, s.Q, s.B, s.R} {
				stages = append(stages, mat.DenseCopyOf(part.T()).RawMatrix().Data...)
			}
		}
		gains, values := make([]float64, steps*m*n), append(make([]float64, steps*n*n), mat.DenseCopyOf(p.Qf).RawMatrix().Data...)
		for b.Loop() {
			if !eigen.Horizon(steps, n, m, stages, gains, values) {
				b.Fatal("a Hessian is not definite")
			}
		}
		if distance := tk.Error(mat.NewDense(n, n, values[:n*n]), ours.X[0]); distance > promised {
			b.Errorf("the recursions differ by %.1e", distance)
		}
	}
}
