package radi

import (
	"errors"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse/lu"
)

// shift stands for the matrix αF + βE. A complex one stands for its conjugate too.
type shift struct{ alpha, beta complex128 }

// parts is 1 for a real shift, and 2 for a complex one.
func (s shift) parts() int {
	if imag(s.alpha) == 0 && imag(s.beta) == 0 {
		return 1
	}
	return 2
}

// A rate is a pole in continuous time, and the image (λ − 1)/(λ + 1) of a pole λ
// in discrete time. So stable rates have negative real parts in both.

// shiftFor returns the shift that removes a mode of the given stable rate from
// the residual: F + rate·E, or in discrete time E − λF.
func (p *plant) shiftFor(rate complex128) shift {
	if !p.discrete {
		return shift{1, complex(min(real(rate), -p.slowestRate()), imag(rate))}
	}
	pole := (1 + rate) / (1 - rate)
	if limit := 1 - p.slowestRate(); cmplx.Abs(pole) > limit {
		pole *= complex(limit/cmplx.Abs(pole), 0)
	}
	return shift{-pole, 1}
}

// slowestRate is how near to the boundary a shift may come. Rounding the plant
// moves a pole by a thousandth of that, so a mode on the boundary cannot seem to decay.
func (p *plant) slowestRate() float64 {
	const roundings = 1000 * dense.Eps
	if p.discrete {
		return roundings
	}
	return roundings * p.typicalRate
}

// multiplierOf returns the m of a shift's relation, which step.go describes.
func (p *plant) multiplierOf(s shift) complex128 {
	if p.discrete {
		return -s.alpha
	}
	return -s.beta
}

// decay returns how fast the square of a mode with the multiplier m dies away:
// the reciprocal of its integral, or of its sum.
func (p *plant) decay(m complex128) float64 {
	if p.discrete {
		return (1 - cmplx.Abs(m)) * (1 + cmplx.Abs(m))
	}
	return 2 * real(m)
}

// definiteShifts reports whether every real shift gives a symmetric and definite matrix.
func (p *plant) definiteShifts() bool { return p.dissipative && p.a.symmetric && p.e.symmetric }

// factorShift factors αAᵀ + βEᵀ. The feedback, which has low rank, is left to solveLoop.
func (p *plant) factorShift(s shift) error {
	p.refinements = 0
	if s == p.factored {
		return nil
	}
	p.factored = shift{}
	err := lu.ErrIndefinite
	if s.parts() == 1 && p.definiteShifts() {
		p.sign = -1 // in continuous time the matrix is negative
		if p.discrete {
			p.sign = 1
		}
		p.combine(p.re, p.sign*real(s.alpha), p.sign*real(s.beta))
		err = p.factor.Cholesky(p.re)
	}
	if errors.Is(err, lu.ErrIndefinite) {
		p.sign = 1
		p.combine(p.re, real(s.alpha), real(s.beta))
		err = p.factor.LU(p.re, p.imaginaryPart(s))
	}
	p.factorizations++
	if err == nil {
		p.factored = s
	}
	return err
}

func (p *plant) imaginaryPart(s shift) []float64 {
	if s.parts() == 1 {
		return nil
	}
	if p.im == nil {
		p.im = make([]float64, len(p.re))
	}
	p.combine(p.im, imag(s.alpha), imag(s.beta))
	return p.im
}

// combine sets to = αAᵀ + βEᵀ.
func (p *plant) combine(to []float64, alpha, beta float64) {
	p.each(func(at *panel) {
		from, end := p.factor.Start[at.first], p.factor.Start[at.first+at.rows]
		a, e, out := p.a.transpose[from:end], p.e.transpose[from:end], to[from:end]
		for k := range out {
			out[k] = alpha*a[k] + beta*e[k]
		}
	})
}

// factorNear factors the shift for a rate, or for one close to it.
//
// Feedback mirrors an unstable pole that costs little, so the best shift for the
// closed loop makes the open loop almost singular, and solveLoop would lose
// digits by cancellation. Such a shift is moved aside.
func (p *plant) factorNear(rate complex128) error {
	const (
		maxGrowth = 50 // see growth
		aside     = 1.25
	)
	err := p.factorShift(p.shiftFor(rate))
	if errors.Is(err, lu.ErrSingular) || err == nil && !p.dissipative && !(p.growth() <= maxGrowth) {
		err = p.factorShift(p.shiftFor(complex(aside*min(real(rate), -p.slowestRate()), imag(rate))))
	}
	if errors.Is(err, lu.ErrSingular) {
		return errSingular
	}
	if err == nil {
		p.refinements = p.refinementsFor(p.factored)
	}
	return err
}

// growth estimates how much the factored shift can amplify a residual, by two
// steps of the power method. For a normal and stable plant it is at most 2.
func (p *plant) growth() float64 {
	x, gain := p.gaussian(1), 0.0
	for range 2 {
		next := p.apply(p.e.transpose, p.solveOpen(dense.N, x))
		gain, x = next.Norm()/x.Norm(), next
	}
	return p.decay(p.multiplierOf(p.factored)) * gain
}

// solveOpen returns ±op(αAᵀ + βEᵀ)⁻¹b, with the sign p.sign, as [Re, Im] for a
// complex shift. Columns of zeros fill each part up to whole vectors of the
// kernels, which is faster than a remainder. The result lasts until the next solve.
func (p *plant) solveOpen(op dense.Op, b dense.Mat) dense.Mat {
	const lanes = 4
	padded := (b.Cols + lanes - 1) / lanes * lanes
	cols := p.factored.parts() * padded
	if len(p.solutions) < p.n*cols {
		p.solutions = p.zeros(cols).Data
	}
	x := dense.Mat{Rows: p.n, Cols: cols, Stride: cols, Data: p.solutions}
	p.substitute(op, x, lu.Block{Re: b})
	if p.refinements > 0 {
		p.refine(op, x, b)
	}
	return x
}

// combination is the tall matrix V = basis·mix, which has not been formed.
type combination struct {
	basis, mix dense.Mat
	coupling   dense.Mat // VᵀB
}

// solveLoop returns V = op(αFᵀ + βEᵀ)⁻¹R for the factored shift, as [Re V, Im V]
// if that is complex. With op = N, side is [R Kᵀ] and other is B. With op = T,
// side is [R B] and other is Kᵀ.
//
// It uses the formula of Sherman, Morrison and Woodbury. With [S T] the
// solution for side without feedback, and c = otherᵀV,
//
//	V = S + αTc      (I − α·otherᵀT)c = otherᵀS.
func (p *plant) solveLoop(op dense.Op, side, other dense.Mat) (combination, error) {
	parts, m := p.factored.parts(), p.inputs
	q := side.Cols - m
	v := combination{basis: p.solveOpen(op, side)}
	v.mix = dense.New(v.basis.Cols, parts*q)
	padded := v.basis.Cols / parts
	// The rows of mix that belong to S and to T, as they would be were basis [Re S, Im S, Re T, Im T].
	ofS, ofT := identity(parts*q), dense.Mat{}
	if m > 0 {
		y := p.inner(v.basis, other)
		y.Scale(p.sign)
		ys, yt := dense.New(parts*q, m), dense.New(parts*m, m)
		for part := range parts {
			rows(ys, part*q, q).Copy(rows(y, part*padded, q))
			rows(yt, part*m, m).Copy(rows(y, part*padded+q, m))
		}
		// A complex matrix Y acts from the left through realForm(Re Y, Im Y).
		left := func(yt dense.Mat) dense.Mat {
			if count := yt.Rows / parts; parts == 2 {
				return realForm(transposed(rows(yt, 0, count)), transposed(rows(yt, count, count)))
			}
			return transposed(yt)
		}
		alpha := multiplier(p.factored.alpha, parts*m, parts)
		capacitance := identity(parts * m)
		capacitance.Add(-1, p.product(alpha, left(yt)))
		c, regular := p.leftDivide(capacitance, left(ys))
		if !regular {
			return v, p.breakdown(y)
		}
		ofT, v.coupling = p.product(alpha, c), transposed(rows(c, 0, m))
	}
	for part := range parts {
		rows(v.mix, part*padded, q).Copy(rows(ofS, part*q, q))
		rows(v.mix, part*padded+q, m).Copy(rows(ofT, part*m, m))
	}
	v.mix.Scale(p.sign)
	return v, nil
}

// solveFor is solveLoop for any right-hand side, with the result formed.
func (p *plant) solveFor(op dense.Op, r, gain dense.Mat) (dense.Mat, error) {
	last, other := gain, p.b
	if op == dense.T {
		last, other = other, last
	}
	v, err := p.solveLoop(op, p.beside(r, last), other)
	if err != nil {
		return dense.Mat{}, err
	}
	return p.times(v.basis, v.mix), nil
}
