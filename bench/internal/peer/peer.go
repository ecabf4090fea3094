// Package peer runs other Riccati solvers for comparison. No shipped binary imports it.
package peer

import (
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

// Peer solves a problem without a descriptor, again and again for at least
// minTime, and returns X and the time of one solve in the solver alone.
type Peer struct {
	Name  string
	Solve func(solver.Problem) (*mat.Dense, time.Duration, error)
}

// minTime is long enough that a cold start does not count.
const minTime = 200 * time.Millisecond

// Linked returns the peers that build tags compiled in.
func Linked() []Peer { return linked }

// values returns the entries of m by rows, and zeros for an absent m.
func values(m mat.Matrix, rows, cols int) []float64 {
	d := mat.NewDense(rows, cols, nil)
	if m != nil {
		d.Copy(m)
	}
	return d.RawMatrix().Data
}
