package matfile

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var results = []Entry{
	{"X", dense(3, 2, 1, 4, 0.1, 5, 1e-300, -6).T()},
	{"residual", 1.0 / 3},
	{"solves", 7},
	{"method", "qz μ"},
	{"poles", []float64{0.5, -0.25}},
	{"certified", true},
	{"blank", ""},
	{"none", &mat.Dense{}},
	{"nothing", []float64{}},
}

func writeResults(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := Write(path, results); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestWriteJSONLayout(t *testing.T) {
	const want = `{
  "X": [
    [1, 0.1, 1e-300],
    [4, 5, -6]
  ],
  "residual": 0.3333333333333333,
  "solves": 7,
  "method": "qz μ",
  "poles": [0.5, -0.25]
}
`
	var got strings.Builder
	if err := WriteJSON(&got, results[:5]); err != nil || got.String() != want {
		t.Errorf("got %s, %v; want %s", &got, err, want)
	}
}

func TestRoundTrip(t *testing.T) {
	for _, file := range []string{"out.json", "out.npz", "OUT.MAT"} {
		content, err := os.ReadFile(writeResults(t, file))
		if err != nil {
			t.Fatal(err)
		}
		for name, want := range map[string]*mat.Dense{
			"X": dense(2, 3, 1, 0.1, 1e-300, 4, 5, -6), "residual": dense(1, 1, 1.0/3),
			"solves": dense(1, 1, 7), "poles": dense(2, 1, 0.5, -0.25), "none": nil, "nothing": nil,
		} {
			got, err := readMatrix(string(content), name, 0, 1)
			checkMatrix(t, file+": "+name, got, err, want)
		}
	}
}

func TestFailedWriteLeavesNoFile(t *testing.T) {
	for _, c := range []struct {
		file    string
		entries []Entry
		want    string
	}{
		{"out.csv", nil, ".json, .npz or .mat"},
		{"absent/out.json", nil, "cannot write"},
		{"out.json", []Entry{{"X", dense(1, 1, math.NaN())}}, "X: JSON cannot hold"},
		{"out.json", []Entry{{"X", (*mat.Dense)(nil)}}, "nil"},
		{"out.npz", []Entry{{"X", 1i}}, "type complex128"},
		{"out.npz", []Entry{{"X", 1}, {"X", 2}}, "twice"},
		{"out.mat", []Entry{{"a b", 1}}, "not a valid name"},
	} {
		dir := t.TempDir()
		checkError(t, c.file, Write(filepath.Join(dir, c.file), c.entries), c.want)
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("%s: left %v behind", c.file, left)
		}
	}
}

// findPeer returns the first of the programs that runs with the arguments in probe.
func findPeer(t *testing.T, programs []string, probe ...string) string {
	t.Helper()
	for _, program := range programs {
		if exec.Command(program, probe...).Run() == nil {
			return program
		}
	}
	if os.Getenv("LAGLQ_REQUIRE_PEERS") != "" {
		t.Fatalf("LAGLQ_REQUIRE_PEERS is set, but none of %q runs %q", programs, probe)
	}
	t.Skipf("none of %q runs %q", programs, probe)
	return ""
}

func TestSciPyReadsOurFiles(t *testing.T) {
	python := findPeer(t, []string{"/usr/bin/python3", "python3"}, "-c", "import scipy")
	cmd := exec.Command(python, "testdata/check_scipy.py", writeResults(t, "out.npz"), writeResults(t, "out.mat"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestOctaveReadsOurFiles(t *testing.T) {
	octave := findPeer(t, []string{"octave-cli"}, "--version")
	cmd := exec.Command(octave, "--norc", "--no-history", "testdata/check_octave.m", writeResults(t, "out.mat"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
