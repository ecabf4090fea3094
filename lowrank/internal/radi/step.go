package radi

import (
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/solver"
)

// A step. Let the present X have the residual RRᵀ and the closed loop F. What X
// lacks solves the same equation with F for A and R for Cᵀ, and in discrete time
// with H = I + BᵀXB for the input weight. Take a tall V with the relation
//
//	FᵀV = EᵀV·M + R·N      (continuous)
//	EᵀV = FᵀV·M + R·N      (discrete),
//
// where M multiplies by a number m, and let b = VᵀB. Adding VP⁻¹Vᵀ to X leaves a
// residual that is again some RRᵀ, of the same rank, if
//
//	MᵀP + PM = NᵀN + bbᵀ               (continuous)
//	P − MᵀPM = NᵀN + MᵀbH⁻¹bᵀM         (discrete).
//
// A shifted solve gives such a V with N = I. A complex one gives [Re V, Im V]
// with N = [I 0], and so does the work of its conjugate too, in real arithmetic.
// A left eigenvector of an unstable mode gives one with N = 0.

// update is what a step does to the state [R Kᵀ]:
//
//	state ← state·keep + G·add
//
// where G is EᵀW in continuous time and AᵀW in discrete time, and W = VU⁻¹ is
// the new block of Z, with P = UᵀU. An absent keep is the identity.
type update struct{ keep, add dense.Mat }

// advance takes the step for V, whose relation has the given m and N.
func (it *iteration) advance(v combination, m complex128, n dense.Mat) error {
	order, parts := v.mix.Cols, shift{beta: m}.parts()
	if err := memory.Check("the factor Z", 8*float64(it.n)*float64(it.columns()+2*order)); err != nil {
		return err
	}
	relation, drive := multiplier(m, order, parts), n
	if it.feedback {
		bt := transposed(v.coupling)
		if it.discrete {
			bt = it.product(transposed(it.inverseRoot), bt, relation)
		}
		drive = stacked(bt, n)
	}
	u := it.gramianRoot(drive, m)
	inverse := it.inverseTriangle(u)
	var b dense.Mat
	if it.inputs > 0 {
		b = it.product(transposed(inverse), v.coupling)
	}
	n = it.product(n, inverse)

	block := it.times(v.basis, it.product(v.mix, inverse))
	if it.discrete {
		it.applyUpdate(it.a.transpose, block, it.discreteUpdate(it.product(u, relation, inverse), n, b))
	} else {
		it.applyUpdate(it.e.transpose, block, it.continuousUpdate(n, b))
	}
	it.blocks = append(it.blocks, block)
	it.steps += parts
	it.trace += block.Dot(block)
	if !dense.Finite(it.residual) || !inverse.Finite() {
		return solver.ErrOverflow
	}
	return it.ctx.Err()
}

// gramianRoot returns U with UᵀU = P, where the right-hand side of P's equation is YᵀY.
//
// P is the integral, or the sum, of (Yφ)ᵀ(Yφ), where φ multiplies by e⁻ᵐᵗ or by
// mᵏ. With g the integral of |φ|² and h that of φ², the real and imaginary parts
// of φ have the Gram matrix
//
//	½ [g + Re h   Im h    ]
//	  [Im h       g − Re h],
//
// whose determinant is (g·|h|·Im m)². Its Cholesky factor gives P as a Gram matrix too.
func (p *plant) gramianRoot(y dense.Mat, m complex128) dense.Mat {
	g, h := 1/p.decay(m), 1/(2*m)
	if p.discrete {
		h = 1 / ((1 - m) * (1 + m))
	}
	first := math.Sqrt((g + real(h)) / 2)
	parts := shift{beta: m}.parts()
	terms := p.product(y, multiplier(complex(first, imag(h)/(2*first)), y.Cols, parts))
	if parts == 2 {
		terms = stacked(terms, p.product(y, multiplier(complex(0, g*cmplx.Abs(h)*imag(m)/first), y.Cols, parts)))
	}
	_, u := p.qr(terms)
	return u
}

// continuousUpdate is R ← R + G·Nᵀ and Kᵀ ← Kᵀ + G·b, with N and b for W.
func (it *iteration) continuousUpdate(n, b dense.Mat) update {
	add := dense.New(n.Cols, it.state.Cols)
	columns(add, 0, it.rank).CopyT(n)
	if it.feedback {
		columns(add, it.rank, it.inputs).Copy(b)
	}
	return update{add: add}
}

// discreteUpdate takes M, N and b for W. With LᵀL = I + bH⁻¹bᵀ, the columns of
// [LM; N] are orthonormal. If Q completes them to a basis,
//
//	R ← [FᵀW·L⁻¹  R]·Q      H ← H + bᵀb      Kᵀ ← Kᵀ + FᵀW·b·H⁻¹.
func (it *iteration) discreteUpdate(m, n, b dense.Mat) update {
	order, rank := m.Rows, it.rank
	u := update{keep: identity(it.state.Cols), add: dense.New(order, it.state.Cols)}
	l := identity(order)
	if it.feedback {
		scaled := it.product(b, it.inverseRoot)
		l = it.rootOfOnePlus(transposed(scaled))
		shrink := it.inverseTriangle(it.rootOfOnePlus(scaled))
		it.inverseRoot = it.product(it.inverseRoot, shrink)
		columns(u.add, rank, it.inputs).Copy(it.product(scaled, shrink, transposed(it.inverseRoot)))
	}
	qt, _ := it.qr(stacked(it.product(l, m), n))
	q := transposed(rows(qt, order, rank))
	columns(u.add, 0, rank).Copy(it.product(it.inverseTriangle(l), rows(q, 0, order)))
	u.keep.View(0, 0, rank, rank).Copy(rows(q, order, rank))
	if it.inputs > 0 { // FᵀW = AᵀW − Kᵀbᵀ
		rows(u.keep, rank, it.inputs).Add(-1, it.product(transposed(b), u.add))
	}
	return u
}

// applyUpdate changes the state in one pass over it, and measures the new residual.
func (it *iteration) applyUpdate(values []float64, block dense.Mat, u update) {
	gram := it.sum(it.rank, it.rank, func(p *panel) {
		g, state := p.Mat(p.rows, block.Cols), p.of(it.state)
		it.mulRows(g, values, block, p)
		if u.keep.Present() {
			p.Mul(state, 1, dense.N, p.Clone(state), dense.N, u.keep, 0)
		}
		p.Mul(state, 1, dense.N, g, dense.N, u.add, 1)
		r := columns(state, 0, it.rank)
		p.Mul(p.sum, 1, dense.T, r, dense.N, r, 1)
	})
	it.residual = gram.Norm() / it.initial
}
