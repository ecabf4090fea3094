//go:build slicot || eigen || (cgo && !purego)

package peer

import (
	"errors"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

// The errors of plain doubling.
var (
	errCrossWeight  = errors.New("plain doubling takes no cross weight")
	errNotConverged = errors.New("doubling did not converge")
)

// columns is a problem as Fortran and Eigen store it, with room for X.
type columns struct {
	n, m             int
	a, b, q, r, s, x []float64
}

func byColumns(p solver.Problem) columns {
	n, m := p.B.Dims()
	c := columns{
		n: n, m: m, a: values(p.A.T(), n, n), b: values(p.B.T(), m, n), q: values(p.Q, n, n), r: values(p.R, m, m),
		s: make([]float64, n*m), x: make([]float64, n*n),
	}
	if p.S != nil {
		c.s = values(p.S.T(), m, n)
	}
	return c
}

// timed calls solve with ever more repeats, so that the call into C does not count.
func (c columns) timed(solve func(repeats int) error) (*mat.Dense, time.Duration, error) {
	start, total := time.Now(), 0
	for total == 0 || time.Since(start) < MinTime {
		repeats := 1 + total/4
		if err := solve(repeats); err != nil {
			return nil, 0, err
		}
		total += repeats
	}
	return mat.NewDense(c.n, c.n, c.x), time.Since(start) / time.Duration(total), nil
}
