package peer

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

//go:embed solve.py
var script string

// SciPy runs solve_discrete_are in $PYTHON. The default is the system's
// interpreter, whose SciPy uses the same OpenBLAS as this program.
var SciPy = Peer{"scipy", func(p solver.Problem) (*mat.Dense, time.Duration, error) {
	n, m := p.B.Dims()
	request, err := json.Marshal(map[string]any{
		"n": n, "m": m, "nanoseconds": minTime, "A": values(p.A, n, n), "B": values(p.B, n, m),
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
		return nil, 0, fmt.Errorf("scipy: %w: %s", err, &complaint)
	}
	var reply struct {
		X           []float64
		Nanoseconds time.Duration
	}
	if err := json.Unmarshal(output, &reply); err != nil {
		return nil, 0, fmt.Errorf("scipy: %w", err)
	}
	return mat.NewDense(n, n, reply.X), reply.Nanoseconds, nil
}}
