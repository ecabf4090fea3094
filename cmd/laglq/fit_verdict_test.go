package main

import (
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

// roomLog is room⁺ = 0.9·room + 2·heater₋₁₂ + 0.1·outdoor + noise.
func roomLog() string {
	rng, room, outdoor, heater := tk.Rand(1), 5.0, 5.0, make([]float64, 13)
	var log strings.Builder
	log.WriteString("room,heater,outdoor\n")
	for range 600 {
		heater = append(heater[1:], float64(rng.IntN(2)))
		fmt.Fprintf(&log, "%v,%v,%v\n", room, heater[12], outdoor)
		room, outdoor = 0.9*room+2*heater[0]+0.1*outdoor+0.01*rng.NormFloat64(), outdoor+0.3*rng.NormFloat64()
	}
	return log.String()
}

var roomColumns = []string{"-", "--states", "room", "--inputs", "heater", "--disturbances", "outdoor"}

func TestFitWithDisturbanceAndLimits(t *testing.T) {
	state, plot := filepath.Join(t.TempDir(), "state"), filepath.Join(t.TempDir(), "fit.svg")
	o, _ := fitWith(t, roomLog(), append(roomColumns, "--save", state, "--plot", plot, "--rate", "0.1", "--state-min", "-inf", "--state-max", "22", "--horizon", "30")...)
	if !slices.Equal(o.DeadTime, []int{12, 0}) || math.Abs(o.SteadyGain[0][0]-20) > 0.1 || math.Abs(o.DisturbanceGain[0][0]-1) > 0.02 || len(o.K) != 1 {
		t.Errorf("got %+v", o)
	}
	if heater := o.StepResponse[0]; len(o.StepResponse) != 2 || heater[12][0] != 0 || math.Abs(heater[13][0]-2) > 0.01 || !(o.GainMargin[0] > 1) {
		t.Errorf("step responses of %v, and a gain margin of %v", o.StepResponse, o.GainMargin)
	}
	c, err := learner.Load(state, nil)
	check(t, err)
	if cfg := c.Config(); !cfg.Predictive || cfg.Lookahead != 30 || cfg.MaxRate[0] != 0.1 || cfg.MaxState[0] != 22 || cfg.Prior.E == nil || cfg.Names[2] != "outdoor" {
		t.Errorf("saved %+v", cfg)
	}
	_, text, _ := call(roomLog(), append([]string{"fit"}, roomColumns...)...)
	for _, want := range []string{"heater [t−12]", "outdoor [t]", "outdoor → room", "phase margin"} {
		if !strings.Contains(text, want) || strings.Contains(text, "heater [t−11]") {
			t.Errorf("%q is not in %s", want, text)
		}
	}
}

func TestBadLimits(t *testing.T) {
	for flags, want := range map[string]string{
		"--min 1 --max 0": "limits of input 1 are crossed", "--state-min 23 --state-max 22": "limits of state 1 are crossed",
		"--state-min inf": "give -inf", "--rate 0": "--rate is 0", "--rate 1,2": "--rate holds 2", "--horizon -1": "--horizon is",
		"--horizon soon": "--horizon is", "--horizon 99999999": "horizon", "--horizon 0 --state-max 22": "need the predictive law",
		"--disturbances wind": `no column "wind"`, "--disturbances heater": "heater",
	} {
		state := filepath.Join(t.TempDir(), "state")
		status, _, stderr := call(roomLog(), slices.Concat([]string{"fit", "--save", state}, roomColumns, strings.Fields(flags))...)
		if _, err := os.Stat(state); status != exitBadInput || !strings.Contains(stderr, want) || err == nil {
			t.Errorf("%s: status %d: %s", flags, status, stderr)
		}
	}
}

func TestPureFeedbackIsSavedOnlyByForce(t *testing.T) {
	rng, log, y, integral := tk.Rand(1), "y,u\n", 0.0, 0.0
	for range 500 {
		integral += y
		u := -0.5*y - 0.1*integral
		log += fmt.Sprintf("%.6f,%.6f\n", y, u)
		y += u + rng.NormFloat64()
	}
	state := filepath.Join(t.TempDir(), "state")
	args := slices.Concat([]string{"fit", "--json", "--save", state}, delayedColumns)
	status, stdout, stderr := call(log, args...)
	var o fitOutput
	check(t, json.Unmarshal([]byte(stdout), &o))
	if _, err := os.Stat(state); status == 0 || err == nil || !strings.Contains(stderr, "--force") || o.RobustK != nil || !slices.Equal(o.OnlyFeedback, []string{"u"}) {
		t.Errorf("status %d: %s", status, stderr)
	}
	status, _, stderr = call(log, append(args, "--force")...)
	if _, err := learner.Load(state, nil); status != 0 || err != nil || !strings.Contains(stderr, "only follows the states") {
		t.Errorf("with --force, status %d: %s", status, stderr)
	}
}

func TestVerdictsOnSharedLogs(t *testing.T) {
	shared := func(name, states, inputs string, more ...string) fitOutput {
		o, _ := fitWith(t, "", append([]string{tk.Shared(t, "files/logs/"+name)[0], "--states", states, "--inputs", inputs}, more...)...)
		return o
	}
	if o := shared("pure-feedback.csv", "height", "throttle"); len(o.OnlyFeedback) != 1 || o.RobustK != nil {
		t.Errorf("pure-feedback: %q", o.Guarantee)
	}
	// Friction leaves the first motor at 53 under 6 V.
	for gain, o := range map[float64]fitOutput{
		53. / 6: shared("step-and-ramp.csv", "speed", "volts"), 10: shared("true-step-as-outlier.csv", "speed", "drive"),
		20: shared("rest-as-stuck.csv", "speed", "command"), 25: shared("measured-disturbance.csv", "room", "heater", "--disturbances", "outdoor"),
	} {
		// A sensor that holds its readings leaves a sawtooth in the residuals.
		others := slices.DeleteFunc(o.Warnings, func(warning string) bool { return strings.Contains(warning, "not white") })
		if math.Abs(o.SteadyGain[0][0]/gain-1) > 0.02 || len(others) > 0 {
			t.Errorf("a gain of %v, want %v; %q", o.SteadyGain, gain, others)
		}
		for k, response := 1, o.StepResponse[0]; k < len(response); k++ {
			if response[k][0] < response[k-1][0]-0.01*gain {
				t.Errorf("the step response with a gain of %v reverses at sample %d", gain, k)
			}
		}
	}
}
