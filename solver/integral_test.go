package solver_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// A lag with an integrator behind it is a plant that can be written out by hand.
func TestIntegralActionAgainstThePlantWrittenOut(t *testing.T) {
	one := tk.Diag(1)
	p := solver.Problem{A: tk.Diag(0.5), B: tk.Diag(2), Q: tk.Diag(3), R: one, S: tk.Diag(0.25), E: tk.Diag(4), Start: one}
	for continuous, corner := range map[bool]float64{false: 1, true: 0} {
		got, err := solver.IntegralAction(p, tk.Diag(5), tk.Diag(6), continuous)
		if err != nil {
			t.Fatal(err)
		}
		if !mat.Equal(got.A, tk.Mat([]float64{0.5, 0}, []float64{5, corner})) || !mat.Equal(got.B, tk.Mat([]float64{2}, []float64{0})) ||
			!mat.Equal(got.Q, tk.Diag(3, 6)) || !mat.Equal(got.S, tk.Mat([]float64{0.25}, []float64{0})) ||
			!mat.Equal(got.E, tk.Diag(4, 1)) || got.R != p.R || got.Start != nil {
			t.Errorf("continuous %v: got %+v", continuous, got)
		}
	}
	if _, err := solver.IntegralAction(p, tk.Eye(2), tk.Eye(2), false); !errors.Is(err, solver.ErrShape) {
		t.Errorf("a C of the wrong width gave %v", err)
	}
	if _, err := solver.IntegralAction(p, one, tk.Diag(math.NaN()), false); !errors.Is(err, solver.ErrNotFinite) {
		t.Errorf("a weight of NaN gave %v", err)
	}
}
