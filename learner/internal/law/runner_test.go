package law

import (
	"math"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/mpc"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/rls"
)

// newRunner has the plant x⁺ = 0.5x + 0.2x₋₁ + 2u₋₁ + u + 3d + offset, the linear law with
// a gain of 1 on x, and inputs from −1 to 9. The input that holds x is (0.3x − 3d − offset)/3.
func newRunner(t *testing.T) *Runner {
	kernels, _ := lapack.Go.Kernels()
	w, l := &dense.Work{Kernels: kernels}, arx.Uniform(1, 1, 1, 2)
	units, err := natural.New(w, &l, dense.Of(tk.Eye(1)), dense.Of(tk.Eye(1)), dense.Of(tk.Eye(1)))
	if err != nil {
		t.Fatal(err)
	}
	center, setPoint := make([]float64, 6), []float64{10}
	estimate := rls.Estimate{Theta: dense.Of(tk.Mat([]float64{0.5, 0.2, 2, 1, 1, 2})), Root: dense.Of(tk.Scale(1e8, tk.Eye(6)))}
	law := &Law{Equilibrium: Solve(w, units, estimate, center, setPoint, nil), Gain: dense.Of(tk.Mat([]float64{1, 0, 0}))}
	r := NewRunner(units, center, setPoint, []float64{0})
	r.Configure(units, &Settings{Limits: mpc.Limits{MinInput: []float64{-1}, MaxInput: []float64{9}}, Bound: []float64{99}}, nil)
	r.Use(law.Load())
	return r
}

func TestEquilibriumFollowsOffsetSetPointAndDisturbance(t *testing.T) {
	r := newRunner(t)
	for _, c := range []struct {
		offset, setPoint, d, want float64
		side                      int
	}{{0, 10, 0, 1, 0}, {-6, 10, 0, 3, 0}, {60, 10, 0, -1, -1}, {0, 40, 0, 4, 0}, {0, 10, -2, 3, 0}, {0, 10, -20, 9, 1}} {
		r.SetPoint()[0] = c.setPoint
		r.Follow([]float64{0, 0, 0, 0, 0, 0, c.offset}, []float64{c.d})
		u, sides := []float64{0}, []int{7}
		out := r.Act(u, &Situation{Window: []float64{c.setPoint, c.setPoint, 1, 0, c.d, c.d}})
		if r.Limited(sides, u); math.Abs(u[0]-c.want) > 1e-8 || out.Clipped != (c.side != 0) || sides[0] != c.side {
			t.Errorf("%+v: got %v with %+v at side %v", c, u, out, sides)
		}
	}
}

// The law wants an input far beyond its limit, and the transfer still gets there in even steps.
func TestTransferFades(t *testing.T) {
	r := newRunner(t)
	r.Follow(make([]float64, 7), []float64{0})
	r.Transfer()
	u, s := []float64{0}, &Situation{Window: []float64{-80, -80, 1, 0, 0, 0}, Previous: []float64{4}}
	for step := range fadeSamples + 2 {
		r.Act(u, s)
		if want := min(9, 4+5*float64(step)/fadeSamples); math.Abs(u[0]-want) > 1e-12 {
			t.Errorf("at %d: u = %v, want %v", step, u[0], want)
		}
	}
}
