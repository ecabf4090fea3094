//go:build eigen

package peer

import (
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/eigen"
	"github.com/laglq/laglq/solver"
)

func init() { special = append(special, Peer{Name: "eigen", Method: "doubling", Solve: eigenDoubling}) }

func eigenDoubling(p solver.Problem) (*mat.Dense, time.Duration, error) {
	if p.S != nil {
		return nil, 0, errCrossWeight
	}
	c := byColumns(p)
	return c.timed(func(repeats int) error {
		if !eigen.Doubling(repeats, c.n, c.m, c.a, c.b, c.q, c.r, c.x) {
			return errNotConverged
		}
		return nil
	})
}
