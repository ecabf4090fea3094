package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
)

type fitOutput struct {
	A, K         tk.Rows
	Lags         int
	LaggedA      tk.Rows   `json:"lagged_A"`
	RobustK      tk.Rows   `json:"robust_K"`
	SteadyGain   tk.Rows   `json:"steady_gain"`
	FreeRunFit   []float64 `json:"free_run_fit"`
	OutlierLines []int     `json:"outlier_lines"`
	Guarantee    string
	Warnings     []string

	DeadTime        []int     `json:"dead_time"`
	DisturbanceGain tk.Rows   `json:"disturbance_gain"`
	StepResponse    []tk.Rows `json:"step_response"`
	GainMargin      []float64 `json:"gain_margin"`
	OnlyFeedback    []string  `json:"only_feedback"`
}

func fitWith(t *testing.T, stdin string, args ...string) (o fitOutput, stderr string) {
	t.Helper()
	status, stdout, stderr := call(stdin, append([]string{"fit", "--json"}, args...)...)
	if status != 0 {
		t.Fatalf("%v: status %d: %s", args, status, stderr)
	}
	check(t, json.Unmarshal([]byte(stdout), &o))
	return o, stderr
}

// delayed is y⁺ = 0.9y + 0.2u₋₄ + 1 + noise.
type delayed struct {
	y       float64
	waiting [4]float64
}

func (p *delayed) step(u, noise float64) {
	p.y, p.waiting = 0.9*p.y+0.2*p.waiting[0]+1+0.01*noise, [4]float64{p.waiting[1], p.waiting[2], p.waiting[3], u}
}

// delayedLog has a −999 on line 200.
func delayedLog() string {
	rng, p, log, u := tk.Rand(1), delayed{y: 10}, "y,u\n", 0.0
	for line := 2; line < 600; line++ {
		if line%5 == 0 {
			u = rng.NormFloat64()
		}
		if line == 200 {
			log += fmt.Sprintf("-999,%v\n", u)
		} else {
			log += fmt.Sprintf("%v,%v\n", p.y, u)
		}
		p.step(u, rng.NormFloat64())
	}
	return log
}

var delayedColumns = []string{"-", "--states", "y", "--inputs", "u"}

func TestFitChoosesLagsAndKeepsItsKeys(t *testing.T) {
	o, stderr := fitWith(t, delayedLog(), delayedColumns...)
	one, warnings := fitWith(t, delayedLog(), append(delayedColumns, "--lags", "1")...)
	if o.Lags < 5 || len(o.LaggedA[0]) != 2*o.Lags-1 || o.FreeRunFit[0] < 95 || math.Abs(o.SteadyGain[0][0]-2) > 0.05 || len(o.Warnings) != 1 {
		t.Errorf("got %+v", o)
	}
	if !slices.Equal(o.OutlierLines, []int{200}) || !strings.Contains(stderr, "line 200: -999") {
		t.Errorf("the outlier is not named: %s", stderr)
	}
	if fmt.Sprint(o.A, o.K) != fmt.Sprint(one.A, one.K) || !strings.Contains(warnings, "not white") || !strings.Contains(one.Guarantee, "does not guarantee") {
		t.Errorf("with one lag: %+v, %s", one, warnings)
	}
	if kept, _ := fitWith(t, delayedLog(), append(delayedColumns, "--no-outlier-gate")...); len(kept.OutlierLines) > 0 || kept.A[0][0] > 0.1 {
		t.Errorf("without the gate: %+v", kept)
	}
	if _, text, _ := call(delayedLog(), append([]string{"fit"}, delayedColumns...)...); !strings.Contains(text, "u [t−4]") || !strings.Contains(text, "assumes") {
		t.Errorf("fit printed %s", text)
	}
}

func TestEachRemedyHasASwitch(t *testing.T) {
	for flag, want := range map[string]string{
		"--seed=1": "[outlier sensor-stuck sensor-recovered plant-changed] true", "--no-integral": "[outlier sensor-stuck sensor-recovered plant-changed] false",
		"--no-outlier-gate": "outlier", "--no-stuck-detection": "sensor-stuck", "--no-change-detection": "plant-changed",
	} {
		state := filepath.Join(t.TempDir(), "state")
		fitWith(t, strings.Replace(delayedLog(), "-999", "", 1), append(delayedColumns, "--save", state, "--setpoint", "12", "--learner", "ce", flag)...)
		control, rng, p := startControl(t, state), tk.Rand(2), delayed{12, [4]float64{1, 1, 1, 1}}
		var events []string
		var reading, offset float64
		for step := range 1500 {
			load := 0.0
			switch {
			case step == 50:
				reading = 14 // wild, but no ruin without the gate
			case step < 100 || step > 120:
				reading = p.y
			}
			if step >= 200 {
				load = 1
			}
			if step >= 800 {
				load += 0.04 // too little for an alarm
			}
			_, err := fmt.Fprintf(control.in, `{"x":%v}`+"\n", reading)
			check(t, err)
			var answer reply
			if check(t, control.out.Decode(&answer)); answer.Error != "" {
				t.Fatalf("%s, at step %d after %v: %s", flag, step, events, answer.Error)
			}
			for _, event := range answer.Events {
				if !slices.Contains(events, event) {
					events = append(events, event)
				}
			}
			if step == 50 && len(answer.Events) > 0 && answer.Events[0] == "outlier" && !slices.Equal(answer.Sensors, []int{1}) {
				t.Errorf("%s: got %+v", flag, answer)
			}
			if p.step(answer.U[0]+load, rng.NormFloat64()); step >= 1100 {
				offset += (p.y - 12) / 400
			}
		}
		got := fmt.Sprint(events, math.Abs(offset) < 0.015)
		if want[0] == '[' && got != want || want[0] != '[' && slices.Contains(events, want) {
			t.Errorf("%s: got %s, with an offset of %.2g", flag, got, offset)
		}
	}
}

func TestRobustSafeGain(t *testing.T) {
	state := filepath.Join(t.TempDir(), "state")
	args := []string{example("heaters.csv"), "--states", "4,5", "--inputs", "2,3", "--save", state, "--bound", "1", "--safe-gain", "robust"}
	o, _ := fitWith(t, "", args...)
	c, err := learner.Load(state, nil)
	check(t, err)
	x, held := c.Equilibrium()
	u := make([]float64, 2)
	check(t, c.Act(u, []float64{x[0] + 2, x[1]}))
	if math.Abs(u[0]-held[0]+2*o.RobustK[0][0]) > 1e-9 || !strings.Contains(o.Guarantee, "95% confidence, the log guarantees a stabilizing gain") {
		t.Errorf("u = %v from %v, with %+v", u, held, o)
	}
	before := written(t, state)
	status, _, stderr := call(delayedLog(), slices.Concat([]string{"fit"}, delayedColumns, []string{"--lags", "1", "--save", state, "--safe-gain", "robust"})...)
	if status != exitNoSolution || !strings.Contains(stderr, "does not guarantee a stabilizing gain") || !bytes.Equal(before, written(t, state)) {
		t.Errorf("status %d: %s", status, stderr)
	}
}

func TestBadFitFlags(t *testing.T) {
	for _, flags := range [][]string{
		{"--lags", "0"}, {"--lags", "two"}, {"--lags", "400"}, {"--lags", "99999"}, {"--confidence", "95"}, {"--confidence", "NaN"},
		{"--confidence", "0", "--safe-gain", "robust"}, {"--safe-gain", "1,2"},
	} {
		status, _, stderr := call(delayedLog(), slices.Concat([]string{"fit"}, delayedColumns, flags)...)
		if status != exitBadInput || !strings.Contains(stderr, strings.TrimPrefix(flags[0], "--")) {
			t.Errorf("%v: status %d: %s", flags, status, stderr)
		}
	}
}

func TestOneWriter(t *testing.T) {
	v, state := fitVessel(t)
	running := startControl(t, state)
	running.drive(t, v, 3)
	refit := slices.Concat([]string{"fit"}, delayedColumns, []string{"--save", state})
	for _, args := range [][]string{refit, {"control", state}} {
		if status, _, stderr := call(delayedLog(), args...); status != exitBadInput || !strings.Contains(stderr, "in use") {
			t.Errorf("%s: status %d: %s", args[0], status, stderr)
		}
	}
	check(t, running.Process.Kill())
	_ = running.Wait()
	if status, _, stderr := call(delayedLog(), refit...); status != 0 {
		t.Errorf("after a crash: %s", stderr)
	}
}

func TestControlRunsWhereItCannotLock(t *testing.T) {
	_, state := fitVessel(t)
	check(t, os.Mkdir(filepath.Join(filepath.Dir(state), ".vessel.state.lock"), 0o700))
	status, stdout, stderr := call(strings.Repeat(`{"x":[2e5,1.5]}`+"\n", 2), "control", state, "--save-every", "1")
	if status != exitBadInput || strings.Count(stdout, `"u"`) != 2 || !strings.Contains(stdout, "save-failed") || !strings.Contains(stderr, "cannot lock") {
		t.Errorf("status %d: %s%s", status, stdout, stderr)
	}
}

func TestModelsOfSharedLogs(t *testing.T) {
	shared := func(name, states, inputs string, more ...string) (fitOutput, string) {
		return fitWith(t, "", append([]string{tk.Shared(t, name)[0], "--states", states, "--inputs", inputs}, more...)...)
	}
	if o, _ := shared("logs/tclab_sine.csv", "T1", "Q1"); o.FreeRunFit[0] < 90 {
		t.Errorf("tclab_sine: a fit of %v", o.FreeRunFit)
	}
	if o, _ := shared("files/logs/sensor-noise.csv", "y", "u"); math.Abs(o.SteadyGain[0][0]-0.5) > 0.02 {
		t.Errorf("sensor-noise: a gain of %v", o.SteadyGain)
	}
	if o, stderr := shared("files/logs/sentinel-999.csv", "4,5", "2,3"); math.Abs(o.A[0][0]-0.94) > 0.005 || !strings.Contains(stderr, "line 61") {
		t.Errorf("sentinel-999: %v, %s", o.A, stderr)
	}
	if _, stderr := shared("logs/tclab_step.csv", "T1", "Q1", "--setpoint", "45"); !strings.Contains(stderr, "cannot be held") {
		t.Errorf("tclab_step: %s", stderr)
	}
}
