package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
)

// decodeAs runs a command that reads a file from standard input, and returns its JSON.
func decodeAs[T any](t *testing.T, file, args string) T {
	t.Helper()
	return decodeArgs[T](t, file, strings.Fields(args+" -")...)
}

func decodeArgs[T any](t *testing.T, stdin string, args ...string) (o T) {
	t.Helper()
	status, stdout, stderr := call(stdin, append(args, "--json")...)
	if status != 0 {
		t.Fatalf("%s: status %d: %s", args, status, stderr)
	}
	check(t, json.Unmarshal([]byte(stdout), &o))
	return o
}

type scheduleOutput struct {
	X, K                []tk.Rows
	Feedforward, Linear tk.Rows
	Constant            []float64
}

func scalarsAre(list []tk.Rows, want ...float64) bool {
	var got []float64
	for _, m := range list {
		got = append(got, m[0][0])
	}
	return floats.EqualApprox(got, want, 1e-14)
}

func TestFiniteHorizon(t *testing.T) {
	for _, c := range []struct {
		args, file string
		x, k       []float64
	}{
		{"dare --horizon 2", golden, []float64{1.6, 1.5, 1}, []float64{0.6, 0.5}},
		{"dare --horizon 2 --q output --r 1", `{"A": 1, "B": 1, "C": 1, "Qf": 0}`, []float64{1.5, 1, 0}, []float64{0.5, 0}},
		{"dare --horizon 2", `{"A": [[[1]], [[2]]], "B": 1, "Q": 1, "R": 1}`, []float64{1.75, 3, 1}, []float64{0.75, 1}},
		{"dare --horizon 1 --dt 0.5", `{"A": 0, "B": 4, "E": 2, "Q": 1, "R": 1, "S": 1}`, []float64{0, 1}, []float64{1}},
	} {
		if o := decodeAs[scheduleOutput](t, c.file, c.args); !scalarsAre(o.X, c.x...) || !scalarsAre(o.K, c.k...) || o.Feedforward != nil {
			t.Errorf("%s %s: got %+v", c.args, c.file, o)
		}
	}
	// From x = 0, the cost u² + (u + 1 − 5)² is least, at 8, for u = 2.
	const tracking = `{"A": 1, "B": 1, "Q": 0, "R": 1, "offset": [1], "Qf": 1, "final_term": [-5], "final_constant": 25}`
	if o := decodeAs[scheduleOutput](t, tracking, "dare --horizon 1"); math.Abs(o.Feedforward[0][0]+2)+math.Abs(o.Constant[0]-8)+math.Abs(o.Linear[0][0]+2) > 1e-14 {
		t.Errorf("tracking gave %+v", o)
	}
}

// A step with A = 0 forgets the future, so X is Q there.
func TestPeriodic(t *testing.T) {
	o := decodeAs[scheduleOutput](t, `{"A": [[[2]], [[0]]], "B": 1, "Q": 1, "R": 1}`, "dare --periodic")
	if !scalarsAre(o.X, 3, 1) || !scalarsAre(o.K, 1, 0) {
		t.Errorf("got %+v", o)
	}
}

func TestTimeVaryingFailures(t *testing.T) {
	checkFailures(t, []failure{
		{"dare --horizon 2", `{"A": 1, "B": 1, "Q": 1, "R": [[[-9]], [[1]]]}`, 1, "at step 0: no unique minimum"},
		{"dare --periodic", `{"A": [[[2]], [[1]]], "B": 0, "Q": 1, "R": 1}`, 1, "not stabilizable"},
		{"dare --horizon 2", `{"A": [[[1]], [[NaN]]], "B": 1, "Q": 1, "R": 1}`, 2, "NaN"},
		{"dare --horizon 3", `{"A": [[[1]], [[2]]], "B": 1, "Q": 1, "R": 1}`, 2, "matrices for 2 steps"},
		{"dare --horizon 3", `{"A": 1, "B": 1, "Q": 1, "R": 1, "offset": [[1], [2]]}`, 2, "offset has 2 rows"},
		{"dare --horizon 3", `{"A": 1, "B": 1, "Q": 1, "R": 1, "Qf": [[1, 2]]}`, 2, "Qf is 1×2"},
		{"dare --horizon 3", `{"A": 1, "B": 1, "Q": 1, "R": 1, "E": 2}`, 2, "descriptor"},
		{"dare --horizon 0", golden, 2, "at least 1"},
		{"dare --horizon 2000000000000", golden, 2, "memory"},
		{"dare --horizon 2 --periodic", golden, 2, "cannot be used with"},
		{"dare --horizon 2 --poles", golden, 2, "cannot be used with"},
	})
}
