package main

import (
	"path/filepath"
	"strings"
	"testing"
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
