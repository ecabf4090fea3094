package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

// An integrator with integral action is a double integrator, whose gain is known.
func TestIntegralAction(t *testing.T) {
	const file = `{"A": 0, "B": 1, "C": 1}`
	plot := filepath.Join(t.TempDir(), "loop.svg")
	k := decode(t, file, "care", "-", "--q", "output", "--r", "1", "--integral", "1", "--plot", plot).K.Matrix()
	if tk.Error(k, tk.Mat([]float64{math.Sqrt(3), 1})) > 1e-14 || !strings.Contains(string(written(t, plot)), "y1") {
		t.Errorf("care gave %v", k)
	}
	got := decode(t, file, "dare", "-", "--dt", "0.5", "--q", "2", "--r", "1", "--integral", "3").K.Matrix()
	want := decode(t, `{"A": [[1, 0], [1, 1]], "B": [[0.5], [0]]}`, "dare", "-", "--q", "2,3", "--r", "1").K.Matrix()
	if tk.Error(got, want) > 1e-14 {
		t.Errorf("dare gave %v, want %v", got, want)
	}
}

func TestRiccatiFailures(t *testing.T) {
	const nearlySingular = `{"A": [[-1, 0], [0, -1]], "B": [[1], [0]], "E": [[1, 1], [1, 1.000000000000001]]}`
	checkFailures(t, []failure{
		{"care --q 1 --r 1", nearlySingular, 1, "E is singular"},
		{"dare --q 1 --r 1 --dt 0.1", nearlySingular, 1, "E is singular"},
		{"dare --integral 1", golden, 2, "C is missing"},
		{"care --q 1 --r 1 --integral 1", `{"A": 0, "B": 1, "C": [[1], [2]]}`, 1, "not stabilizable"},
		{"dare --tolerance 1", golden, 2, "below 1"},
		{"dare --tolerance nan", golden, 2, "below 1"},
	})
}

func TestToleranceIsMet(t *testing.T) {
	flags := []string{"dare", example("pendulum.json"), "--dt", "1e-4", "--q", "output", "--r", "0.1", "--method", "fast"}
	exact := decode(t, "", append(flags, "--refine")...)
	loose := decode(t, "", append(flags, "--tolerance", "1e-3")...)
	if distance := max(tk.Error(loose.X.Matrix(), exact.X.Matrix()), tk.Error(loose.K.Matrix(), exact.K.Matrix())); distance > 1e-3 {
		t.Errorf("off by %.1e", distance)
	}
	checkFailures(t, []failure{{"dare --tolerance 1e-30", golden, 1, "no convergence"}})
}

// A cart whose position costs nothing: only its speed is regulated.
func TestMarginal(t *testing.T) {
	type marginalOutput struct {
		K, L  tk.Rows
		Poles tk.Rows `json:"marginal_poles"`
	}
	const cart = `{"A": [[0, 1], [0, 0]], "B": [[0], [1]], "Q": [[0, 0], [0, 4]], "R": 1}`
	if o := decodeAs[marginalOutput](t, cart, "care --marginal"); tk.Error(o.K.Matrix(), tk.Mat([]float64{0, 2})) > 1e-14 || len(o.Poles) != 1 || o.Poles[0][0] != 0 {
		t.Errorf("care gave %+v", o)
	}
	if o := decodeAs[marginalOutput](t, `{"A": 1, "C": 1, "W": 0, "V": 1}`, "kalman --marginal"); o.L[0][0] != 0 || o.Poles[0][0] != 1 {
		t.Errorf("kalman gave %+v", o)
	}
	if o := decodeAs[marginalOutput](t, golden, "dare --marginal"); o.Poles == nil || len(o.Poles) > 0 {
		t.Errorf("a stable loop gave %+v", o)
	}
	checkFailures(t, []failure{{"care", cart, 1, "--marginal"}, {"care", cart, 1, "state 1"}})
}
