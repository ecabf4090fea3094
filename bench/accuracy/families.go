package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// right is the relative error that the solver promises.
const right = 1e-9

type family struct {
	name       string
	cases      []tk.Case
	continuous bool
}

// outcome is a relative error, or nil for a refusal.
type outcome *float64

// tally counts the outcomes of one solver.
type tally struct {
	right, wrong, refused int
	worst                 float64
}

func (t *tally) add(outcomes ...outcome) {
	for _, o := range outcomes {
		switch {
		case o == nil:
			t.refused++
			continue
		case *o <= right:
			t.right++
		default:
			t.wrong++
		}
		t.worst = max(t.worst, *o)
	}
}

func (t *tally) cells() []string {
	return []string{fmt.Sprint(t.right), fmt.Sprint(t.wrong), fmt.Sprint(t.refused), short(t.worst)}
}

// countTable has a row for each family, and one for them all.
func countTable(families []family) [][]string {
	rows := [][]string{{"family", "cases", "right", "wrong", "refused", "worst", "SciPy right", "wrong", "refused", "worst", "only SciPy right"}}
	var allOurs, allTheirs []outcome
	for _, f := range families {
		ours, theirs := f.ours(), f.sciPy()
		rows = append(rows, countRow(f.name, ours, theirs))
		allOurs, allTheirs = append(allOurs, ours...), append(allTheirs, theirs...)
	}
	return append(rows, countRow("**all**", allOurs, allTheirs))
}

func countRow(name string, ours, theirs []outcome) []string {
	var us, them tally
	us.add(ours...)
	them.add(theirs...)
	lost := 0
	for i, o := range ours {
		if (o == nil || *o > right) && theirs[i] != nil && *theirs[i] <= right {
			lost++
		}
	}
	return append(append(append([]string{name, fmt.Sprint(len(ours))}, us.cells()...), them.cells()...), fmt.Sprint(lost))
}

// ours returns the worst outcome of each case over X and K, the backends and the methods.
// A wrong answer is worse than none.
func (f family) ours() (outcomes []outcome) {
	for _, c := range f.cases {
		worst, refused := 0.0, false
		for _, backend := range lapack.Backends() {
			for _, method := range []solver.Method{solver.QZ, solver.Fast} {
				sol, err := f.solve(problemOf(&c), &solver.Options{Backend: backend, Method: method})
				if err != nil {
					refused = true
					continue
				}
				worst = max(worst, tk.Error(sol.X, c.Expect.X.Matrix()))
				if c.Expect.K != nil {
					worst = max(worst, tk.Error(sol.K, c.Expect.K.Matrix()))
				}
			}
		}
		if refused && worst <= right {
			outcomes = append(outcomes, nil)
		} else {
			outcomes = append(outcomes, &worst)
		}
	}
	return outcomes
}

func (f family) solve(p solver.Problem, options *solver.Options) (*solver.Solution, error) {
	switch {
	case f.continuous && p.B == nil:
		return solver.ContinuousLyapunov(p.A, p.Q, options)
	case f.continuous:
		return solver.CARE(p, options)
	case p.B == nil:
		return solver.Lyapunov(p.A, p.Q, options)
	}
	return solver.DARE(p, options)
}

//go:embed scipy_errors.py
var script string

func (f family) sciPy() (outcomes []outcome) {
	cases, err := json.Marshal(map[string]any{"continuous": f.continuous, "cases": f.cases})
	if err != nil {
		log.Fatal(err)
	}
	cmd := exec.Command(cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "-c", script)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(cases), os.Stderr
	reply, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(reply, &outcomes)
	}
	if err != nil {
		log.Fatal("SciPy: ", err)
	}
	return outcomes
}
