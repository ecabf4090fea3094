// Package testkit holds what the tests and benchmarks of several packages share.
package testkit

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// Root returns the top of the checkout: the nearest folder with a go.mod at or
// above the one that the test started in.
func Root() string { return root }

// root is found before any test can change the working directory.
var root = findRoot()

func findRoot() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}

// Shared returns the reference files that match a pattern, from the folder
// "shared" beside the checkout. They are not distributed, so without that
// folder the test is skipped. With it, a pattern that matches nothing fails.
func Shared(t testing.TB, pattern string) []string {
	t.Helper()
	dir := filepath.Join(Root(), "..", "shared")
	if _, err := os.Stat(filepath.Join(dir, "cases")); err != nil && os.Getenv("LAGLQ_REQUIRE_SHARED") == "" {
		t.Skip("no reference cases beside the checkout")
	}
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no reference file matches %s", pattern)
	}
	return paths
}

// Rows is a matrix in JSON.
type Rows [][]float64

// UnmarshalJSON also takes a bare number for a 1×1 matrix.
func (r *Rows) UnmarshalJSON(data []byte) error {
	var scalar *float64
	if json.Unmarshal(data, &scalar) == nil && scalar != nil {
		*r = Rows{{*scalar}}
		return nil
	}
	return json.Unmarshal(data, (*[][]float64)(r))
}

// Matrix returns r, or nil if it is empty.
func (r Rows) Matrix() mat.Matrix {
	if len(r) == 0 {
		return nil
	}
	return Mat(r...)
}

// Case is a problem file with its expected result.
type Case struct {
	Name, Path              string
	A, B, Q, R, S, E, V, K0 Rows
	Beta                    float64
	Excite                  []float64
	Expect                  struct {
		X, K         Rows
		Refuse       bool
		MayRefuse    bool `json:"may_refuse"`
		Radius, Cost float64
		Case         string
		ErrorSciPy   float64 `json:"error_scipy"`
		ErrorSLICOT  float64 `json:"error_slicot"`
	}
}

// ReadCases reads a file that holds one case, or one on each line.
func ReadCases(path string) (cases []Case, err error) {
	data, err := os.ReadFile(path)
	for decoder := json.NewDecoder(bytes.NewReader(data)); err == nil && decoder.More(); {
		c := Case{Name: strings.TrimSuffix(filepath.Base(path), ".json"), Path: path}
		err = decoder.Decode(&c)
		cases = append(cases, c)
	}
	return cases, err
}

// Cases reads the files that Shared finds.
func Cases(t testing.TB, pattern string) []Case {
	t.Helper()
	var all []Case
	for _, path := range Shared(t, pattern) {
		cases, err := ReadCases(path)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, cases...)
	}
	return all
}
