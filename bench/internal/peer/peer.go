// Package peer runs other Riccati solvers for comparison. No shipped binary imports it.
package peer

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

// Func solves a problem without a descriptor, again and again for at least
// MinTime, and returns X and the time of one solve in the solver alone.
type Func func(solver.Problem) (*mat.Dense, time.Duration, error)

// Peer is one routine of a library.
type Peer struct {
	Name, Method string
	Solve        Func
	Continuous   Func // nil if it has no continuous form
}

// MinTime should be long enough that a cold start does not count.
var MinTime = 100 * time.Millisecond

// The peers that build tags compiled in: those for any problem, and the faster
// ones that need to invert R or A.
var general, special []Peer

// Linked returns the compiled peers that take any problem.
func Linked() []Peer { return slices.Clone(general) }

// Rivals returns all the compiled peers.
func Rivals() []Peer { return slices.Concat(general, special) }

// values returns the entries of m by rows, and zeros for an absent m.
func values(m mat.Matrix, rows, cols int) []float64 {
	d := mat.NewDense(rows, cols, nil)
	if m != nil {
		d.Copy(m)
	}
	return d.RawMatrix().Data
}
