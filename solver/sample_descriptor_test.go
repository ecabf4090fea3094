package solver_test

import (
	"errors"
	"math"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// E has integer entries and the determinant 1, so EA and EB are exact, although its condition is 1e12.
func TestSampleDescriptorInAnyUnits(t *testing.T) {
	a, b := tk.Mat([]float64{0, 1}, []float64{-2, -3}), tk.Mat([]float64{0}, []float64{1})
	wantA, wantB := wideHold(a, b, 0.25)
	for _, unit := range []float64{1, 0x1p-200, 0x1p200} {
		e := tk.Mul(tk.Diag(unit, 1), tk.Mat([]float64{500001, 500000}, []float64{500000, 499999}))
		ad, bd, err := solver.SampleDescriptor(tk.Mul(e, a), tk.Mul(e, b), e, 0.25, nil)
		if err != nil {
			t.Fatal(err)
		}
		if distance := max(tk.Error(ad, wantA), tk.Error(bd, wantB)); distance > 1e-15 {
			t.Errorf("unit %v: off by %.1e", unit, distance)
		}
	}
}

func TestSampleDescriptorAndCAREAgreeOnASingularE(t *testing.T) {
	singular := 0
	for bits := 36; bits <= 54; bits++ {
		e := tk.Mat([]float64{1, 1}, []float64{1, 1 + math.Ldexp(1, -bits)})
		p := solver.Problem{A: tk.Scale(-1, e), B: e, Q: tk.Eye(2), R: tk.Eye(2), E: e}
		_, solving := solver.CARE(p, nil)
		_, _, sampling := solver.SampleDescriptor(p.A, p.B, e, 0.1, nil)
		if errors.Is(solving, solver.ErrSingularE) != errors.Is(sampling, solver.ErrSingularE) {
			t.Errorf("2^−%d from singular: CARE gives %v, and SampleDescriptor %v", bits, solving, sampling)
		}
		if sampling != nil {
			singular++
		}
	}
	if singular < 5 || singular > 15 {
		t.Errorf("%d of 19 were refused, so the threshold was not crossed", singular)
	}
}
