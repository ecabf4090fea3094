package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

// The test binary stands in for the command where a test needs a process.
func TestMain(m *testing.M) {
	if os.Getenv("LAGLQ_AS_COMMAND") != "" {
		main()
	}
	os.Exit(m.Run())
}

func command(args ...string) *exec.Cmd {
	cmd := exec.Command(os.Args[0], args...)
	cmd.Env = append(os.Environ(), "LAGLQ_AS_COMMAND=1")
	return cmd
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func call(stdin string, args ...string) (status int, stdout, stderr string) {
	var out, complaints bytes.Buffer
	status = run(args, strings.NewReader(stdin), &out, &complaints)
	return status, out.String(), complaints.String()
}

// output holds the JSON keys of all commands.
type output struct {
	A, B, X, K, Kw, Poles  tk.Rows
	Offset                 []float64
	Cost, Bound, Condition float64
	ErrorBound             float64 `json:"error_bound"`
	Method, Backend, Case  string
	Backends, Unexcited    []string
	Runs, Solves, Dropped  int
	Learners               map[string]map[string]float64
}

func decode(t testing.TB, stdin string, args ...string) (o output) {
	t.Helper()
	status, stdout, stderr := call(stdin, append(args, "--json")...)
	if status != 0 {
		t.Fatalf("%v: status %d: %s", args, status, stderr)
	}
	check(t, json.Unmarshal([]byte(stdout), &o))
	return o
}

func example(name string) string { return filepath.Join(tk.Root(), "examples", name) }

func written(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil || len(data) == 0 {
		t.Fatalf("%s was not written: %v", path, err)
	}
	return data
}

const golden = `{"a": 1, "b": 1, "q": 1, "r": 1}`

func TestDARE(t *testing.T) {
	phi := (1 + math.Sqrt(5)) / 2
	for _, backend := range lapack.Backends() {
		for _, method := range []string{"qz", "fast"} {
			o := decode(t, golden, "--backend", backend.String(), "dare", "-", "--method", method, "--refine", "--poles", "--estimate")
			if o.X[0][0] != phi || math.Abs(o.K[0][0]-1/phi) > 1e-15 || math.Abs(o.Poles[0][0]-1/phi/phi) > 1e-15 ||
				o.Method != method || o.Backend != backend.String() || o.Condition < 1 || o.ErrorBound <= 0 {
				t.Errorf("got %+v", o)
			}
		}
	}
	_, text, warnings := call(`{"A": 1, "B": 1, "Q": 1, "R": 1, "Ee": 2}`, "dare", "-")
	if !strings.Contains(text, "1.61803398875") || !strings.Contains(text, "poles        0.38196601") || !strings.Contains(warnings, `"Ee"`) {
		t.Errorf("printed %q and %q", text, warnings)
	}
}

func TestReferenceCases(t *testing.T) {
	for _, c := range append(tk.Cases(t, "cases/darex/1.*.json"), tk.Cases(t, "cases/reported/*.json")...) {
		name := "dare"
		if c.B == nil {
			name = "lyap"
		}
		if c.Expect.Refuse {
			if status, stdout, _ := call("", name, c.Path); status != exitNoSolution || stdout != "" {
				t.Errorf("%s: status %d", c.Name, status)
			}
		} else if distance := tk.Error(decode(t, "", name, c.Path).X.Matrix(), c.Expect.X.Matrix()); distance > 1e-10 {
			t.Errorf("%s: off by %.1e", c.Name, distance)
		}
	}
	if _, text, _ := call("", "plan", tk.Shared(t, "cases/plan/paper.json")[0]); !strings.Contains(text, "cost        2.6085453665\n") {
		t.Errorf("plan printed %q", text)
	}
	o := decode(t, "", "fit", tk.Shared(t, "logs/tclab.csv")[0], "--states", "Temperature 1,Temperature 2", "--inputs", "2,3")
	if tk.Error(o.A.Matrix(), tk.Mat([]float64{0.997709, -0.000798}, []float64{0.001716, 0.994132})) > 1e-6 ||
		tk.Error(o.B.Matrix(), tk.Mat([]float64{0.002408, -0.000343}, []float64{-0.000299, 0.001204})) > 4e-4 {
		t.Errorf("fit gave %v and %v", o.A, o.B)
	}
}

// The model that fit writes is a problem file, and dare finds the same gain in it.
func TestEveryFormatReadsBack(t *testing.T) {
	for _, extension := range []string{".json", ".npz", ".mat"} {
		path := filepath.Join(t.TempDir(), "model"+extension)
		want := decode(t, "", "fit", example("heaters.csv"), "--states", "4,5", "--inputs", "2,3", "--q", "2", "--r", "1,0.1;0.1,3", "-o", path)
		if got := decode(t, string(written(t, path)), "dare", "-"); tk.Error(got.K.Matrix(), want.K.Matrix()) != 0 {
			t.Errorf("%s: got %v, want %v", extension, got.K, want.K)
		}
	}
}

func TestLyapAndPlanAndInfo(t *testing.T) {
	if o := decode(t, `{"A": 0.5, "Q": 3}`, "lyap", "-"); o.X[0][0] != 4 {
		t.Errorf("lyap gave %v", o.X)
	}
	plot := filepath.Join(t.TempDir(), "dual.svg")
	newton, bisect := decode(t, "", "plan", example("plan.json"), "--plot", plot), decode(t, "", "plan", example("plan.json"), "--search", "bisect", "--eps", "1e-9")
	if math.Abs(newton.Cost/bisect.Cost-1) > 1e-9 || newton.Case != "interior" || 3*newton.Solves > bisect.Solves || !bytes.Contains(written(t, plot), []byte("visited")) {
		t.Errorf("plan gave %+v and %+v", newton, bisect)
	}
	if o := decode(t, `{"A":0,"B":0,"Q":3,"R":1,"V":[[1,0],[0,1]],"beta":1}`, "plan", "-", "--plot", plot); o.Case != "inactive" || o.Cost != 3 {
		t.Errorf("plan gave %+v", o)
	}
	if got := decode(t, "", "info").Backends; fmt.Sprint(got) != fmt.Sprint(lapack.Backends()) {
		t.Errorf("info gave %v", got)
	}
}

func TestFailures(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	check(t, os.WriteFile("p.json", []byte(golden), 0o600))
	log := "x,u\n1,2\n2,1\n4,4\n3,0\n5,1\n"
	for _, c := range []struct {
		args, stdin string
		status      int
		message     string
	}{
		{"dare -", `{"A": 2, "B": 0, "Q": 1, "R": 1}`, 1, "not stabilizable (the mode at 2)"},
		{"dare -", `{"A": 1, "B": 1, "Q": 0, "R": 1}`, 1, "unit circle"},
		{"lyap -", `{"A": -1, "Q": 1}`, 1, "no unique solution"},
		{"plan --eps 1e-30 " + example("plan.json"), "", 1, "reached"},
		{"simulate -", `{"A": 2, "B": 0, "Q": 1, "R": 1}`, 1, "not stabilizable"},
		{"fit - --states x --inputs u", "x,u\n1,0\n2,0\n4,0\n8,0\n16,0\n", 1, "no LQR gain"},
		{"dare -", `{"A": [[1, 2]], "B": 1, "Q": 1, "R": 1}`, 2, "A is 1×2"},
		{"dare -", `{"A": NaN, "B": 1, "Q": 1, "R": 1}`, 2, "NaN"},
		{"dare -", `{"A": 1, "B": 1, "Q": 1}`, 2, "R is missing"},
		{"dare absent.json", "", 2, "absent.json"},
		{"dare", "", 2, "one file"},
		{"dare p.json --method slow", "", 2, "qz or fast"},
		{"dare p.json --threads 0", "", 2, "--threads"},
		{"dare p.json -o ./p.json", "", 2, "would replace"},
		{"dare p.json -o x.txt", "", 2, ".npz"},
		{"dare p.json -o nowhere/x.json", "", 2, "no folder"},
		{"plan p.json", "", 2, "beta is missing"},
		{"plan p.json --eps 0", "", 2, "--eps"},
		{"simulate papre", "", 2, "idle-actuator"},
		{"simulate --learners laglq,x", "", 2, "cecce-tuned"},
		{"simulate --runs 0", "", 2, "--runs"},
		{"fit - --states x", log, 2, "--inputs"},
		{"fit - --states x --inputs v", log, 2, `"v"`},
		{"fit - --states x --inputs u --q 1,2", log, 2, "--q holds 2"},
		{"fit - --states x --inputs u --min 2 --max 1 --save s", log, 2, "above the maximum"},
		{"fit - --states x --inputs u", "x,u\n1,2\n2,1\n", 2, "standard input: too few"},
		{"control p.json", "", 2, "not a saved controller"},
		{"solve", "", 2, "unknown command"},
	} {
		if status, _, stderr := call(c.stdin, strings.Fields(c.args)...); status != c.status || !strings.Contains(stderr, c.message) {
			t.Errorf("%s: status %d with %q, want %d with %q", c.args, status, stderr, c.status, c.message)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 || string(written(t, "p.json")) != golden {
		t.Errorf("failures left %v", left)
	}
}

func TestSimulate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "folder")
	o := decode(t, "", "simulate", "--runs", "2", "--steps", "20000", "--out", dir)
	if mine, theirs := o.Learners["laglq"], o.Learners["cecce"]; 10*mine["regret_mean"] > theirs["regret_mean"] || mine["regret_p90"] < mine["regret_mean"] {
		t.Errorf("got %v", o.Learners)
	}
	last := fmt.Sprintf("\ncecce,20000,%v,", o.Learners["cecce"]["regret_mean"])
	if !bytes.Contains(written(t, filepath.Join(dir, "regret.csv")), []byte(last)) || !bytes.HasPrefix(written(t, filepath.Join(dir, "regret.png")), []byte("\x89PNG")) {
		t.Error("the files do not match the result")
	}
	if o := decode(t, "", "simulate", example("plant.json"), "--learners", "all", "--runs", "1", "--steps", "50", "--out", dir); len(o.Learners) != 10 {
		t.Errorf("got %v", o.Learners)
	}
}

func TestFitReport(t *testing.T) {
	rng, log, x := tk.Rand(1), "a title\n\n=x;$\\u$;idle\n", 0.0
	for row := range 60 {
		u := rng.NormFloat64()
		if log += fmt.Sprintf("%.6f;", x); row != 30 {
			log += fmt.Sprintf("%.6f", u)
		}
		log, x = log+";5\r\n", 0.5*x+2*u+1
	}
	plot := filepath.Join(t.TempDir(), "fit.svg")
	o := decode(t, strings.ReplaceAll(log, ".", ","), "fit", "-", "--states", "=x", "--inputs", "2,idle", "--plot", plot)
	if math.Abs(o.A[0][0]-0.5)+math.Abs(o.B[0][0]-2)+math.Abs(o.Offset[0]-1) > 1e-5 || o.Dropped != 1 || fmt.Sprint(o.Unexcited) != "[idle]" {
		t.Errorf("got %+v", o)
	}
	if !bytes.Contains(written(t, plot), []byte("=x")) {
		t.Error("the plot lacks the state's name")
	}
}
