package response_test

import (
	"errors"
	"math"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
	"github.com/laglq/laglq/solver/response"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// With Q = 0 the gain is zero, so the states are two separate modes of very different speeds.
func TestImpulseFollowsFastAndSlowModes(t *testing.T) {
	const slow, fast = -1e-5, -3
	for continuous, solve := range map[bool]func(solver.Problem, *solver.Options) (*solver.Solution, error){false: solver.DARE, true: solver.CARE} {
		p := solver.Problem{A: tk.Diag(2*slow, 4*fast), B: tk.Mat([]float64{2}, []float64{4}), E: tk.Diag(2, 4), Q: tk.Diag(0, 0), R: tk.Diag(1)}
		if !continuous {
			p.A = tk.Diag(2*math.Exp(slow), 4*math.Exp(fast))
		}
		sol, err := solve(p, nil)
		check(t, err)
		r, err := response.Impulse(response.Loop{Problem: p, Solution: sol, Continuous: continuous})
		check(t, err)
		for i, time := range r.Times {
			if math.Abs(r.Outputs[0].Values[i]-math.Exp(slow*time))+math.Abs(r.Outputs[1].Values[i]-math.Exp(fast*time)) > 1e-6 {
				t.Fatalf("at %v: got %v and %v", time, r.Outputs[0].Values[i], r.Outputs[1].Values[i])
			}
		}
		if span := -slow * r.Times[len(r.Times)-1]; span < 4 || span > 6 {
			t.Errorf("the response spans %v time constants", span)
		}
	}
}

// Three separate integrators with the weights q get the gains √q, and the impulse costs most at the second.
func TestImpulseTakesTheCostliestInputAndTheLargestSignals(t *testing.T) {
	p := solver.Problem{A: tk.Diag(0, 0, 0), B: tk.Eye(3), Q: tk.Diag(1, 9, 4), R: tk.Eye(3)}
	sol, err := solver.CARE(p, nil)
	check(t, err)
	loop := response.Loop{Problem: p, Solution: sol, Continuous: true, C: tk.Mat([]float64{0, 1, 0}, []float64{1, 0, 0}, []float64{0, 5, 0}), MaxSignals: 1}
	r, err := response.Impulse(loop)
	check(t, err)
	if r.Input != 1 || len(r.Outputs) != 1 || r.Outputs[0].Index != 2 || r.Inputs[0].Index != 1 || r.OpenPoles[0] != 0 {
		t.Fatalf("input %d, with %d outputs", r.Input, len(r.Outputs))
	}
	for i, time := range r.Times {
		if x := math.Exp(-3 * time); math.Abs(r.Outputs[0].Values[i]-5*x)+math.Abs(r.Inputs[0].Values[i]+3*x) > 1e-10 {
			t.Fatalf("at %v: y = %v and u = %v", time, r.Outputs[0].Values[i], r.Inputs[0].Values[i])
		}
	}
	loop.C = tk.Eye(2)
	if _, err := response.Impulse(loop); !errors.Is(err, solver.ErrShape) {
		t.Errorf("a C of the wrong width gave %v", err)
	}
}
