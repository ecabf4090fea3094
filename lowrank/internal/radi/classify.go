package radi

import (
	"errors"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse/lu"
	"github.com/laglq/laglq/solver"
)

// classify refuses a singular E, and tries to prove the plant stable.
//
// A pole is λ = vᴴAv/vᴴEv for its eigenvector v. Write M ≻ 0 if M + Mᵀ is
// positive definite. In continuous time, E ≻ 0 and −A ≻ 0 give Re λ < 0 if either
// matrix is symmetric. In discrete time, E − A ≻ 0 and E + A ≻ 0 give |λ| < 1 if
// A is symmetric. Diffusion, with or without transport, is like that.
func (p *plant) classify() (err error) {
	p.definiteE, err = p.definite(0, 1)
	switch {
	case err != nil:
		return err
	case !p.definiteE:
		return p.checkRegularE()
	case !p.discrete && (p.nearlySymmetric(&p.a) || p.nearlySymmetric(&p.e)):
		p.dissipative, err = p.definite(-1, 0)
	case p.discrete && p.nearlySymmetric(&p.a):
		p.dissipative, err = p.definite(-1, 1)
		if p.dissipative {
			p.dissipative, err = p.definite(1, 1)
		}
	}
	return err
}

// nearlySymmetric allows the rounding that assembling a matrix in another order leaves.
func (p *plant) nearlySymmetric(o *operator) bool {
	const rounding = 16 * dense.Eps
	if o.symmetric {
		return true
	}
	for i := range p.n {
		var size, asymmetry float64
		for k := p.factor.Start[i]; k < p.factor.Start[i+1]; k++ {
			size += math.Abs(o.values[k])
			asymmetry += math.Abs(o.values[k] - o.transpose[k])
		}
		if asymmetry > rounding*size {
			return false
		}
	}
	return true
}

// definite reports whether the symmetric part of αA + βE is positive definite, by
// diagonal dominance or else by a Cholesky factorization.
func (p *plant) definite(alpha, beta float64) (bool, error) {
	// Rounding can let the factorization of a singular matrix succeed, so the
	// diagonal is first lowered by far more than rounding.
	const margin = 500 * dense.Eps
	dominant := true
	for i := range p.n {
		var diagonal, others float64
		for k := p.factor.Start[i]; k < p.factor.Start[i+1]; k++ {
			a, e := alpha*(p.a.values[k]+p.a.transpose[k]), beta*(p.e.values[k]+p.e.transpose[k])
			p.re[k] = a + e
			if int(p.factor.Column[k]) == i {
				p.re[k] -= margin * (math.Abs(a) + math.Abs(e))
				diagonal = p.re[k]
			} else {
				others += math.Abs(p.re[k])
			}
		}
		if !(diagonal > 0) {
			return false, nil
		}
		dominant = dominant && diagonal > others
	}
	if dominant {
		return true, nil
	}
	p.factorizations++
	err := p.factor.Cholesky(p.re)
	if errors.Is(err, lu.ErrIndefinite) {
		return false, nil
	}
	return err == nil, err
}

// checkRegularE looks for a vector x that E takes to no more than the rounding
// of |E||x|. Solving with Eᵀ and then with E finds one, if there is any.
func (p *plant) checkRegularE() error {
	const rounding = 16 * dense.Eps
	err := p.factorShift(shift{0, 1})
	if errors.Is(err, lu.ErrSingular) {
		return solver.ErrSingularE
	}
	if err != nil {
		return err
	}
	// Rows and columns are measured in their own units: those that give each the sum 1.
	ones := p.gaussian(1)
	for i := range ones.Data {
		ones.Data[i] = 1
	}
	rowSize := p.applyAbs(p.e.values, ones)
	for i, size := range rowSize.Data {
		ones.Data[i] /= size
	}
	side := p.gaussian(1)
	for j, size := range p.applyAbs(p.e.transpose, ones).Data {
		side.Data[j] *= size
	}
	side.Copy(columns(p.solveOpen(dense.N, side), 0, 1))
	for i, size := range rowSize.Data {
		side.Data[i] = side.Data[i] * size * size
	}
	bound := p.applyAbs(p.e.values, p.solveOpen(dense.T, side))
	for i, size := range rowSize.Data {
		side.Data[i] /= size
		bound.Data[i] /= size
	}
	if !(side.Norm() > rounding*bound.Norm()) {
		return solver.ErrSingularE
	}
	return nil
}

// applyAbs returns |M||x| for a sparse M and a single column x.
func (p *plant) applyAbs(values []float64, x dense.Mat) dense.Mat {
	y := dense.New(p.n, 1)
	for i := range y.Data {
		for k := p.factor.Start[i]; k < p.factor.Start[i+1]; k++ {
			y.Data[i] += math.Abs(values[k] * x.At(int(p.factor.Column[k]), 0))
		}
	}
	return y
}
