package peer

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

//go:embed solve.py
var script string

// SciPy runs in $PYTHON. The default is the system's interpreter, whose SciPy
// uses the same OpenBLAS as this program.
var SciPy = Peer{
	Name: "scipy", Method: "qz",
	Solve:      func(p solver.Problem) (*mat.Dense, time.Duration, error) { return python("solve_discrete_are", p) },
	Continuous: func(p solver.Problem) (*mat.Dense, time.Duration, error) { return python("solve_continuous_are", p) },
}

// ErrNotRun is the error of a peer that never got as far as solving.
var ErrNotRun = errors.New("the peer could not be run")

func python(function string, p solver.Problem) (*mat.Dense, time.Duration, error) {
	n, m := p.B.Dims()
	request, err := json.Marshal(map[string]any{
		"function": function, "n": n, "m": m, "nanoseconds": MinTime, "A": values(p.A, n, n), "B": values(p.B, n, m),
		"Q": values(p.Q, n, n), "R": values(p.R, m, m), "S": values(p.S, n, m),
	})
	if err != nil {
		return nil, 0, err
	}
	var complaint bytes.Buffer
	cmd := exec.Command(cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "-c", script)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(request), &complaint
	output, err := cmd.Output()
	if err != nil {
		return nil, 0, fmt.Errorf("scipy: %w: %w: %s", ErrNotRun, err, &complaint)
	}
	var reply struct {
		X           []float64
		Nanoseconds time.Duration
		Refusal     string
	}
	if err := json.Unmarshal(output, &reply); err != nil {
		return nil, 0, fmt.Errorf("scipy: %w", err)
	}
	if reply.Refusal != "" {
		return nil, 0, errors.New("scipy: " + reply.Refusal)
	}
	return mat.NewDense(n, n, reply.X), reply.Nanoseconds, nil
}
