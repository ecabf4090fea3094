package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

func TestPolePlots(t *testing.T) {
	path := filepath.Join(t.TempDir(), "loop.svg")
	for _, c := range []struct {
		args, file string
		texts      []string
	}{
		{"dare -", object(sampledPlant, unitWeights), []string{"open loop", "closed loop", "unit circle", ">x2<", ">u1<", ">sample<"}},
		{"dare - --dt 1e-4 --q output --r 1", object(continuousPlant, `"C": [1, 0]`), []string{"ln(z)/dt", ">y1<", ">time<"}},
		{"care - --q 1 --r 1", `{"A": [[-1, 0], [0, -1e6]], "B": [1, 2000]}`, []string{"x2, peak 2e+03", "real part (logarithmic)", "time (logarithmic)", "unit impulse"}},
		{"dare -", `{"A": 0, "B": 0, "Q": 0, "R": 1}`, []string{"from x = (1"}},
		{"dare -", object(sampledPlant, unitWeights, `"E": [[2, 0], [1, 1]]`), []string{"closed loop"}},
	} {
		if status, _, stderr := call(c.file, append(strings.Fields(c.args), "--plot", path)...); status != 0 {
			t.Fatalf("%s: %s", c.args, stderr)
		}
		for _, text := range c.texts {
			if !strings.Contains(string(written(t, path)), text) {
				t.Errorf("%s: the plot lacks %q", c.args, text)
			}
		}
	}
}

// Two separate modes are pushed alike, and the input is minus their sum.
func TestResponseFollowsFastAndSlowModes(t *testing.T) {
	kernels, err := lapack.Default.Kernels()
	check(t, err)
	for _, continuous := range []bool{false, true} {
		rates := []float64{-1e-5, -3}
		poles := rates
		if !continuous {
			poles = []float64{math.Exp(rates[0]), math.Exp(rates[1])}
		}
		ones := tk.Mat([]float64{1, 1})
		loop := closedLoop{w: &dense.Work{Kernels: kernels}, a: dense.Of(tk.Diag(poles...)), b: dense.From(ones.T()), k: dense.Of(ones)}
		r, err := loop.respond(continuous, []complex128{complex(poles[0], 0), complex(poles[1], 0)}, 0)
		check(t, err)
		for i, time := range r.times {
			slow, fast := math.Exp(rates[0]*time), math.Exp(rates[1]*time)
			if math.Abs(r.outputs[0][i]-slow)+math.Abs(r.outputs[1][i]-fast)+math.Abs(r.inputs[0][i]+slow+fast) > 1e-6 {
				t.Fatalf("at %v: got %v, %v and %v", time, r.outputs[0][i], r.outputs[1][i], r.inputs[0][i])
			}
		}
		if lifetimes := -rates[0] * r.times[len(r.times)-1]; lifetimes < 4 || lifetimes > 6 {
			t.Errorf("the response spans %v lifetimes", lifetimes)
		}
	}
}
