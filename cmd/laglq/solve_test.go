package main

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

func TestCARE(t *testing.T) {
	root := math.Sqrt(3)
	wantX, wantK := tk.Mat([]float64{root, 1}, []float64{1, root}), tk.Mat([]float64{1, root})
	for _, backend := range lapack.Backends() {
		for _, method := range []string{"qz", "fast"} {
			o := decode(t, object(continuousPlant, unitWeights), "care", "-", "--backend", backend.String(), "--method", method, "--poles", "--estimate", "--refine")
			if max(tk.Error(o.X.Matrix(), wantX), tk.Error(o.K.Matrix(), wantK), math.Abs(o.Poles[0][0]+root/2)) > 1e-15 || o.Method != method || o.ErrorBound <= 0 {
				t.Errorf("got %+v", o)
			}
		}
	}
	// With X = 1, the terms are −2·1·2 − (2·1 + 1)²/3 + 7, and the pole is (−1 − 1)/2.
	const descriptor = `{"A": -1, "B": 1, "E": 2, "S": 1, "R": 3, "Q": 7}`
	if _, text, _ := call(descriptor, "care", "-"); !strings.HasPrefix(text, "X =\n  1\n\nK =\n  1\n\npoles        -1 (largest real part -1)") {
		t.Errorf("printed %q", text)
	}
}

func TestContinuousLyapunovAndKalman(t *testing.T) {
	o := decode(t, `{"A": [[0, 1], [-2, -3]], "Q": [[0, 0], [0, 12]]}`, "lyap", "-", "--continuous")
	if tk.Error(o.X.Matrix(), tk.Diag(1, 2)) > 1e-14 {
		t.Errorf("lyap gave %v", o.X)
	}
	f := decodeFilter(t, `{"A": -1, "C": 1, "W": 6, "V": 2}`, "--continuous --refine")
	if f.P[0][0] != 2 || f.L[0][0] != 1 || f.M != nil || !strings.Contains(f.Form, "continuous") {
		t.Errorf("kalman gave %+v", f)
	}
}

// failure is a command that reads a file from standard input, and how it must end.
type failure struct {
	args, file string
	status     int
	message    string
}

func checkFailures(t *testing.T, cases []failure) {
	t.Helper()
	for _, c := range cases {
		if status, stdout, stderr := call(c.file, strings.Fields(c.args+" -")...); status != c.status || stdout != "" || !strings.Contains(stderr, c.message) {
			t.Errorf("%s %s: status %d with %q, want %d with %q", c.args, c.file, status, stderr, c.status, c.message)
		}
	}
}

func TestContinuousFailures(t *testing.T) {
	checkFailures(t, []failure{
		{"care", `{"A": 0.5, "B": 0, "Q": 1, "R": 1}`, 1, "not stabilizable (the mode at 0.5)"},
		{"care", `{"A": 0, "B": 1, "Q": 0, "R": 1}`, 1, "imaginary axis"},
		{"care", `{"A": 1, "B": 1, "Q": 1, "R": 0}`, 1, "R is singular"},
		{"care", `{"A": 1, "B": 1, "Q": 1, "R": 1, "E": 0}`, 1, "E is singular"},
		{"care --uncertified", `{"A": 0.5, "B": 0, "Q": 1, "R": 1}`, 1, "not stabilizable"},
		{"lyap --continuous", `{"A": [[1, 0], [0, -1]], "Q": [[1, 0], [0, 1]]}`, 1, "no unique solution"},
		{"kalman --continuous", `{"A": 0.5, "C": 0, "W": 1, "V": 1}`, 1, "not detectable"},
		{"care", `{"A": [[1, 2]], "B": 1, "Q": 1, "R": 1}`, 2, "A is 1×2"},
		{"care", `{"A": 1, "B": NaN, "Q": 1, "R": 1}`, 2, "NaN"},
		{"care", object(continuousPlant, `"Q": [[1, 1], [0, 1]], "R": 1`), 2, "not symmetric"},
		{"care", `{"Ad": 1, "Bd": 1, "Ac": 0, "Bc": 1, "Q": 1, "R": 1}`, 2, "--var A=Ac,B=Bc"},
		{"kalman --continuous --dt 1", `{}`, 2, "keep one"},
	})
}

func TestUncertifiedAnswersNeedTheFlag(t *testing.T) {
	nothing := func(context.Context, *solver.Options) error { return nil }
	eq := &equation{order: 1, prepare: nothing, solve: func(_ context.Context, _ *solver.Options, r *report) (*solver.Solution, error) {
		return r.solution(nil, &solver.UncertifiedError{Candidate: &solver.Solution{X: tk.Diag(2), K: tk.Diag(3), ErrorBound: 4e-6}})
	}}
	var stdout, stderr bytes.Buffer
	a := &app{stdout: &stdout, stderr: &stderr, json: true}
	err := a.solveEquation(eq, equationFlags{})
	if exitStatus(err) != exitNoSolution || !strings.Contains(err.Error(), "--uncertified") || !strings.Contains(err.Error(), "4.0e-06") || stdout.Len() > 0 {
		t.Errorf("without the flag: %v, and %q", err, &stdout)
	}
	check(t, a.solveEquation(eq, equationFlags{uncertified: true}))
	var o struct {
		output
		Certified *bool
	}
	check(t, json.Unmarshal(stdout.Bytes(), &o))
	if o.K[0][0] != 3 || o.ErrorBound != 4e-6 || o.Certified == nil || *o.Certified || !strings.Contains(stderr.String(), "warning: the answer is not certified") {
		t.Errorf("with the flag: %q and %q", &stdout, &stderr)
	}
	if _, stdout, stderr := call(golden, "dare", "-", "--uncertified", "--json"); !strings.Contains(stdout, `"certified": true`) || stderr != "" {
		t.Errorf("a certified answer gave %q and %q", stdout, stderr)
	}
}

// The continuous gain is the limit of the sampled ones, which differ from it in proportion to the sample time.
func TestSampledGainsApproachTheContinuousOne(t *testing.T) {
	flags := []string{example("pendulum.json"), "--q", "output", "--r", "0.1"}
	limit := decode(t, "", append([]string{"care"}, flags...)...).K.Matrix()
	for text, dt := range map[string]float64{"1e-2": 1e-2, "1e-5": 1e-5, "1e-8": 1e-8} {
		k := decode(t, "", append([]string{"dare", "--dt", text}, flags...)...).K.Matrix()
		if rate := tk.Error(k, limit) / dt; rate < 1 || rate > 20 {
			t.Errorf("dt = %v: the gains differ by %v·dt", dt, rate)
		}
	}
}

func readModel(t *testing.T, path string) (a, b, c *mat.Dense) {
	content, err := os.ReadFile(path)
	check(t, err)
	f, err := matfile.Read(bytes.NewReader(content))
	check(t, err)
	for name, m := range map[string]**mat.Dense{"A": &a, "B": &b, "C": &c} {
		*m, err = f.Array(name)
		check(t, err)
	}
	return a, b, c
}

// residualShare returns the norm of a sum, divided by the sum of the norms of its terms.
func residualShare(terms ...mat.Matrix) float64 {
	size := 0.0
	for _, term := range terms {
		size += mat.Norm(term, 2)
	}
	return mat.Norm(tk.Sum(terms[0], terms[1:]...), 2) / size
}

func TestPublishedModelsAsTheyAre(t *testing.T) {
	for _, path := range append(tk.Shared(t, "plants/continuous/*.mat"), tk.Shared(t, "files/models/building.mat")...) {
		a, b, c := readModel(t, path)
		flags := []string{path, "--q", "output", "--r", "1", "--poles", "--method", "fast"}

		o := decode(t, "", append([]string{"care"}, flags...)...)
		x, k := o.X.Matrix(), o.K.Matrix()
		xa := tk.Mul(x, a)
		if share := residualShare(xa, xa.T(), tk.Scale(-1, tk.Mul(x, b, k)), tk.Mul(c.T(), c)); share > 1e-11 || o.Poles[0][0] >= 0 {
			t.Errorf("care %s: the residual is %.1e, and a pole %v", filepath.Base(path), share, o.Poles[0])
		}

		o = decode(t, "", append([]string{"dare", "--dt", "0.01"}, flags...)...)
		x, k = o.X.Matrix(), o.K.Matrix()
		ad, bd, err := solver.Sample(a, b, 0.01, nil)
		check(t, err)
		loop := tk.Sub(ad, tk.Mul(bd, k))
		share := residualShare(tk.Mul(loop.T(), x, loop), tk.Scale(-1, x), tk.Mul(k.T(), k), tk.Mul(c.T(), c))
		if share > 1e-11 || cmplx.Abs(complex(o.Poles[0][0], o.Poles[0][1])) >= 1 {
			t.Errorf("dare %s: the residual is %.1e, and a pole %v", filepath.Base(path), share, o.Poles[0])
		}
	}
}
