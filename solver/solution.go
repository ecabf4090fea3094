package solver

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack"
)

// Solution is a certified answer. When one is passed as dst, matrices of the
// right size are overwritten in place, and an error leaves it unchanged.
type Solution struct {
	X *mat.Dense // exactly symmetric
	K *mat.Dense // the gain of u = −Kx; nil for a Lyapunov equation, and with OmitGain

	// Residual is the Frobenius norm of the equation's left side, divided by
	// the sum of the norms of its terms, in the units in which it was solved.
	Residual float64

	Method      Method         // the method that gave the answer
	Backend     lapack.Backend // never Default
	Refinements int            // Newton steps taken

	// Condition estimates by what factor relative changes in the entries of the
	// data can grow into a relative change of X. ErrorBound estimates, from
	// above, the relative error of X for the data as given. Both use the
	// Frobenius norm in the caller's units, and are zero without Options.Estimate.
	Condition, ErrorBound float64

	loop       *mat.Dense // similar to E⁻¹(A − BK)/2^time
	time       int
	continuous bool
	free       *freeModes // nil unless Options.Marginal has removed some

	update, updated *mat.Dense // for Kalman: the transposed update gain, and the covariance after it
}

// storeMatrices copies X, K and the loop. Those that do not fit in place share one allocation.
func (s *Solution) storeMatrices(x, k, loop *dense.Mat) {
	targets, sources := [3]*mat.Dense{s.X, s.K, s.loop}, [3]*dense.Mat{x, k, loop}
	missing := 0
	for i, m := range sources {
		if !fits(targets[i], m) {
			targets[i], missing = nil, missing+m.Rows*m.Cols
		}
	}
	if missing > 0 {
		headers, data := new([3]mat.Dense), make([]float64, missing)
		for i, m := range sources {
			if size := m.Rows * m.Cols; targets[i] == nil && size > 0 {
				headers[i].SetRawMatrix(blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Cols, Data: data[:size:size]})
				targets[i], data = &headers[i], data[size:]
			}
		}
	}
	s.X, s.K, s.loop = store(targets[0], *x), store(targets[1], *k), store(targets[2], *loop)
}

// store returns m as a gonum matrix, which is dst if that has the right size.
func store(dst *mat.Dense, m dense.Mat) *mat.Dense {
	if !m.Present() {
		return nil
	}
	if !fits(dst, &m) {
		return m.Dense()
	}
	dense.Of(dst).Copy(m)
	return dst
}

func fits(dst *mat.Dense, m *dense.Mat) bool {
	if dst == nil {
		return false
	}
	rows, cols := dst.Dims()
	return rows == m.Rows && cols == m.Cols && rows > 0
}
