package main

import (
	"encoding/json"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

type filterOutput struct {
	P, L, M  tk.Rows
	PUpdated tk.Rows `json:"P_updated"`
	Form     string
}

func decodeFilter(t *testing.T, file, args string) (o filterOutput) {
	t.Helper()
	status, stdout, stderr := call(file, strings.Fields("kalman - --json "+args)...)
	if status != 0 {
		t.Fatalf("%s: status %d: %s", args, status, stderr)
	}
	check(t, json.Unmarshal([]byte(stdout), &o))
	return o
}

func TestKalmanForms(t *testing.T) {
	const file = `{"A": 0.5, "C": 1, "W": 2.8125, "V": 1}` // P = 3
	o := decodeFilter(t, file, "--refine")
	if o.P[0][0] != 3 || o.L[0][0] != 0.375 || o.M[0][0] != 0.75 || o.PUpdated[0][0] != 0.75 || !strings.Contains(o.Form, "predictor") {
		t.Errorf("got %+v", o)
	}
	if _, text, _ := call(file, "kalman", "-"); !strings.Contains(text, "The predictor") || !strings.Contains(text, "The measurement update") || !strings.Contains(text, "poles        0.125 ") {
		t.Errorf("printed %q", text)
	}
}

func TestKalmanFlags(t *testing.T) {
	want := decodeFilter(t, object(`"A": `+sampledA, `"C": [1, 0], "W": [[0.015625, 0.0625], [0.0625, 0.25]], "V": 2`), "")
	for args, file := range map[string]string{
		"--dt 0.5 --w input --v 2":                  object(continuousPlant, `"C": [[1, 0]]`),
		"--w 0.015625,0.0625,0.0625,0.25 --var V=R": object(sampledPlant, `"C": [1, 0], "R": 2`),
	} {
		if got := decodeFilter(t, file, args); tk.Error(got.L.Matrix(), want.L.Matrix()) > 1e-14 {
			t.Errorf("%s: got %v, want %v", args, got.L, want.L)
		}
	}
}

func TestKalmanFailures(t *testing.T) {
	for _, c := range []struct {
		args, file string
		status     int
		message    string
	}{
		{"", `{"A": 2, "C": 0, "W": 1, "V": 1}`, 1, "not detectable (the mode at 2)"},
		{"", `{"A": 1, "C": 1, "W": 0, "V": 1}`, 1, "unit circle"},
		{"", `{"A": 1, "C": 1, "W": 1, "V": -1}`, 2, "V has a negative eigenvalue"},
		{"", `{"A": 1, "C": 1, "W": 1, "V": 1, "E": 2}`, 2, "no descriptor"},
		{"", `{"A": 1, "C": 1, "Q": 1, "R": 1}`, 2, "--var W=Q,V=R"},
		{"", object(sampledPlant, `"C": [[1], [0]], "W": 1, "V": 1`), 2, "C is 2×1 but must have 2 columns"},
	} {
		if status, _, stderr := call(c.file, strings.Fields("kalman - "+c.args)...); status != c.status || !strings.Contains(stderr, c.message) {
			t.Errorf("%s %s: status %d with %q, want %d with %q", c.file, c.args, status, stderr, c.status, c.message)
		}
	}
}
