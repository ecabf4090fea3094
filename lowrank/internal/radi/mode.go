package radi

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse/lu"
)

// mode is an eigenvalue of the closed loop on or beyond the boundary of stability.
type mode struct {
	pole      complex128
	vector    dense.Mat // w with Fᵀw = pole·Eᵀw, as [Re w, Im w] if the pole is complex
	marginal  bool      // it is on the boundary, to working precision
	reachable bool      // by some input
}

// eigenRounding is the backward error at which an eigenpair has converged.
const eigenRounding = 64 * dense.Eps

// findMode looks for the mode that keeps the residual from falling. It starts
// from the residual and from the mirror image of the last forecast. It returns nil
// if what it finds is stable, or it finds nothing.
func (it *iteration) findMode() (*mode, error) {
	pole := -cmplx.Conj(it.dominant)
	if it.discrete {
		pole = (1 + pole) / (1 - pole)
	}
	// The residual is EᵀW for the W that is wanted, which the first solve finds.
	start := dense.New(it.rank, 2)
	for i := range it.rank {
		start.Set(i, 0, it.random.NormFloat64())
	}
	m, uncertainty, err := it.eigenpair(pole, it.times(columns(it.state, 0, it.rank), start))
	if m == nil {
		return nil, err
	}
	beyond := real(m.pole)
	if it.discrete {
		beyond = cmplx.Abs(m.pole) - 1
	}
	if beyond < -uncertainty {
		return nil, nil
	}
	m.marginal = beyond <= uncertainty
	if m.marginal && !it.discrete {
		m.pole = complex(0, imag(m.pole))
	}
	if math.Abs(imag(m.pole)) <= uncertainty {
		// Both parts of the vector are then eigenvectors.
		re, im := columns(m.vector, 0, 1), columns(m.vector, 1, 1)
		if im.Norm() > re.Norm() {
			re = im
		}
		m.pole, m.vector = complex(real(m.pole), 0), re.Clone()
	}
	// An eigenvector is known less well than its eigenvalue.
	const unreached = 1e-11
	for j := range it.inputs {
		b := columns(it.b, j, 1)
		m.reachable = m.reachable || it.inner(m.vector, b).Norm() > unreached*m.vector.Norm()*b.Norm()
	}
	return m, nil
}

// eigenpair is Rayleigh quotient iteration from a pole and from Eᵀw, with complex
// vectors as two columns. It returns nil if that does not converge, and otherwise
// how far rounding could move the pole.
//
// Each solve is for the correction to w, from the defect Fᵀw − pole·Eᵀw. That is
// inverse iteration all the same, but the digits that solveLoop loses near a pole
// of A are then digits of the correction.
func (it *iteration) eigenpair(pole complex128, ew dense.Mat) (m *mode, uncertainty float64, err error) {
	const (
		maxFactorizations = 8
		solvesEach        = 4
		offset            = 1e-4 // keeps the matrix regular once the pole is exact
	)
	w, defect := it.zeros(2), ew
	loopNorm, converged := it.loopNorm(it.gain()), false
	for solves := 0; solves < maxFactorizations*solvesEach && err == nil && dense.Finite(real(pole), imag(pole)); solves++ {
		if solves%solvesEach == 0 && !converged {
			err = it.factorShift(shift{1, -pole - complex(offset*cmplx.Abs(pole)+it.slowestRate(), 0)})
		}
		var correction dense.Mat
		if err == nil {
			correction, err = it.solveComplex(defect)
		}
		if err != nil {
			break
		}
		w.Add(-1, correction)
		w.Scale(1 / w.Norm())
		ew, defect = it.apply(it.e.transpose, w), it.applyLoop(it.gain(), w)
		products, size := it.inner(ew, defect), ew.Norm()
		pole = complex(products.Trace()/size/size, (products.At(0, 1)-products.At(1, 0))/size/size)
		it.addTimes(defect, -1, ew, multiplier(pole, 2, 2))
		rounding := eigenRounding * (loopNorm + cmplx.Abs(pole)*it.e.norm)
		// One more solve takes the vector from the threshold to full accuracy.
		if converged && defect.Norm() <= rounding {
			return &mode{pole: pole, vector: w}, rounding / size, it.ctx.Err()
		}
		converged, err = defect.Norm() <= rounding, it.ctx.Err()
	}
	if errors.Is(err, lu.ErrSingular) || errors.Is(err, errSingular) {
		err = nil
	}
	return nil, 0, err
}

// solveComplex solves with the factored shift of the closed loop for a complex vector.
func (it *iteration) solveComplex(x dense.Mat) (dense.Mat, error) {
	y, err := it.solveFor(dense.N, x, it.gain())
	if err != nil || it.factored.parts() == 1 {
		return y, err
	}
	// y holds the real parts of the solutions for Re x and Im x, and then the imaginary parts.
	return it.times(y, stacked(identity(2), multiplier(1i, 2, 2))), nil
}
