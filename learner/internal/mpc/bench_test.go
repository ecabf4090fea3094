package mpc

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
)

var rivals = flag.String("rivals", "", "a Python that has daqp and osqp, to compare with")

func BenchmarkNew(b *testing.B) {
	for _, perMinute := range []int{1, 6} {
		s, w := column(perMinute), newWork()
		s.Limits = Limits{MaxInput: []float64{1, 1}, MaxRate: []float64{0.01, 0.01}, MaxState: []float64{1, 1}}
		b.Run(fmt.Sprint("order=", s.Layout.Order()), func(b *testing.B) {
			for b.Loop() {
				must(New(w, s))
			}
		})
	}
}

// programs holds the samples of a run at which a limit was active, and their quadratic programs.
type programs struct {
	samples                       []Sample
	Rows, Lower, Upper, Solutions [][]float64
	Softness                      []float64
}

// record steps the set point back and forth under noise. The bounds are for the program's scaled rows.
func record(b *testing.B, r *rig, step, noise float64) (p programs) {
	const far = 1e30 // both rivals' infinity
	rng, program := tk.Rand(1), r.law.Program
	scaled := func(bounds []float64) []float64 {
		out := make([]float64, len(bounds))
		for i, v := range bounds {
			out[i] = clamp(v*program.Scale[i], -far, far)
		}
		return out
	}
	for time := range 1500 {
		s := &r.sample
		s.Window[0] += noise * rng.NormFloat64()
		kept := Sample{Window: slices.Clone(s.Window), Previous: slices.Clone(s.Previous)}
		r.run(b, 1, step*float64(1-time/250%2))
		if r.state.moves.Len() > 0 {
			kept.RestState, kept.RestInput = s.RestState, s.RestInput
			p.samples, p.Solutions = append(p.samples, kept), append(p.Solutions, slices.Clone(r.ws.v))
			p.Lower, p.Upper = append(p.Lower, scaled(r.ws.lower)), append(p.Upper, scaled(r.ws.upper))
		}
	}
	for i := range program.Rows() {
		p.Rows = append(p.Rows, make([]float64, program.Variables))
		copy(p.Rows[i], program.Row(i))
	}
	p.Softness = program.Softness
	return p
}

// BenchmarkActiveLimits times the law's whole step, and its solver alone, on the samples of a run
// at which a limit was active. With -rivals, DAQP and OSQP solve the same programs.
func BenchmarkActiveLimits(b *testing.B) {
	thrust, valves := drone(0.02, 0.3), column(1)
	thrust.MinState = nil
	valves.Limits = Limits{MinInput: []float64{-0.5, -0.5}, MaxInput: []float64{0.5, 0.5}, MaxRate: []float64{0.01, 0.01}}
	for _, c := range []struct {
		name        string
		spec        Spec
		step, noise float64
	}{{"thrust", thrust, 10, 0.002}, {"floor", drone(0.02, 0.3), 10, 0.002}, {"torque", shaft(), 6, 0.002}, {"valves", valves, 2, 0.02}} {
		b.Run(c.name, func(b *testing.B) {
			r := newRig(b, c.spec)
			p := record(b, r, c.step, c.noise)
			for i := range p.samples {
				floats.Div(p.Lower[i], r.law.Program.Scale)
				floats.Div(p.Upper[i], r.law.Program.Scale)
			}
			step, solve := math.Inf(1), math.Inf(1) // the least over the passes, in ns
			pass := func(do func(i int)) float64 {
				r.state.moves.Reset()
				start := time.Now()
				for i := range p.samples {
					do(i)
				}
				return float64(time.Since(start).Nanoseconds()) / float64(len(p.samples))
			}
			for b.Loop() {
				step = min(step, pass(func(i int) { r.law.Act(r.u, &p.samples[i], r.state, r.ws) }))
				solve = min(solve, pass(func(i int) { r.ws.moves.Solve(r.ws.v, p.Lower[i], p.Upper[i], r.state.moves) }))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(step, "ns/step")
			b.ReportMetric(solve, "ns/solve")
			if *rivals != "" {
				compare(b, record(b, newRig(b, c.spec), c.step, c.noise))
			}
		})
	}
}

func compare(b *testing.B, p programs) {
	command := exec.Command(*rivals, "testdata/rivals.py")
	command.Stdin, command.Stderr = bytes.NewReader(must(json.Marshal(p))), os.Stderr
	var results map[string]struct{ Time, Miss float64 }
	if err := json.Unmarshal(must(command.Output()), &results); err != nil {
		b.Fatal(err)
	}
	for name, result := range results {
		b.ReportMetric(result.Time, name+"-ns/solve")
		b.ReportMetric(result.Miss, name+"-miss")
	}
}
