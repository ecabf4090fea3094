// Package progress words the state of a solve, alike for the command and the C library.
package progress

import (
	"fmt"

	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

// Dense describes a dense solve. A stage that has no steps stands alone.
func Dense(p solver.Progress) string {
	if p.Step == 0 {
		return p.Stage
	}
	return fmt.Sprintf("%s, step %d", p.Stage, p.Step)
}

// LowRank describes a sparse solve.
func LowRank(p lowrank.Progress) string {
	if p.Steps == 0 {
		return p.Stage
	}
	return fmt.Sprintf("%s, step %d, %d columns, residual %.0e", p.Stage, p.Steps, p.Columns, p.Residual)
}
