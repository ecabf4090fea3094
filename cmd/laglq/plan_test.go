package main

import (
	"bytes"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

func TestRobustPlan(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "duals.svg")
	// With no input, the worst pole is 0.5 + 0.25·β.
	const problem = `{"A":0.5,"B":0,"Q":1,"R":1,"V":[[16,0],[0,16]],"beta":`
	if o := decode(t, problem+"1}", "plan", "-", "--robust", "--plot", plot); math.Abs(o.Bound-16.0/7) > 1e-10 || math.Abs(o.K[0][0]) > 1e-10 {
		t.Errorf("got %+v", o)
	}
	if picture := written(t, plot); !bytes.Contains(picture, []byte("between 1.06667 and 2.28571")) || !bytes.Contains(picture, []byte("optimistic")) {
		t.Error("the plot lacks one of the bounds")
	}
	// An inactive optimistic plan has no multiplier to draw.
	decode(t, `{"A":0,"B":0,"Q":3,"R":1,"V":[[4,0],[0,4]],"beta":1}`, "plan", "-", "--robust", "--plot", plot)
	for _, c := range []struct {
		input, says string
		status      int
	}{
		{problem + "3}", "the largest radius that could be is 1.99999", 1},
		{strings.Replace(problem, "0.5", "2", 1) + "1}", "cannot be stabilized", 1},
		{problem + "-1}", "must be positive", 2},
		{strings.Replace(problem, "16", "-16", 1) + "1}", "not positive definite", 2},
		{strings.Replace(problem, "[[16,0],[0,16]]", "1", 1) + "1}", "2×2", 2},
	} {
		if status, stdout, stderr := call(c.input, "plan", "-", "--robust"); status != c.status || stdout != "" || !strings.Contains(stderr, c.says) {
			t.Errorf("%s: status %d, %q, %q", c.input, status, stdout, stderr)
		}
	}
}

func TestSimulateWarmUpFlags(t *testing.T) {
	dir := t.TempDir()
	simulate := func(flags ...string) string {
		status, stdout, stderr := call("", append([]string{"simulate", "uav", "--learners", "robust", "--runs", "3", "--steps", "50", "--out", dir}, flags...)...)
		if status != 0 {
			t.Fatalf("%v: %s", flags, stderr)
		}
		return stdout + string(written(t, filepath.Join(dir, "regret.csv")))
	}
	if text := simulate(); !strings.Contains(text, "diverged\n") || !strings.Contains(text, "regret_p90\n") || strings.Contains(text, "includes") {
		t.Errorf("by default, got %s", text)
	}
	if text := simulate("--warmup", "0", "--median"); !strings.Contains(text, "warm-up of 0,") || strings.Count(text, "median\n") != 2 {
		t.Errorf("from a cold start, got %s", text)
	}
	if text := simulate("--count-warmup"); !strings.Contains(text, "includes that of the warm-up") {
		t.Errorf("counting the warm-up, got %s", text)
	}
	if status, _, _ := call("", "simulate", "--warmup", "-1"); status != 2 {
		t.Errorf("a negative warm-up gave status %d", status)
	}
}
