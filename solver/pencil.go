package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// deflate stores in y the EᵀXE that belongs to the stable deflating
// subspace of the extended pencil. The route says which routine and which form of the
// pencil to use. It stores the pencil's finite eigenvalues if asked to, even when it fails.
func deflate(eq *equation, y dense.Mat, r route, eigenvalues *[]complex128) error {
	w, n := eq.w, eq.n
	defer w.Release(w.Mark())
	m, nn, ok := reducedPencil(eq, regularizedR(eq, r.regularize))
	if !ok || !w.Begin("QZ", 1) {
		return errRoute
	}
	// QZ tends to leave large eigenvalues on top. In the reciprocal pencil
	// those are the stable ones, and little or nothing is left to reorder.
	parts := w.Floats(6 * n)
	p := dense.Pencil{A: nn, B: m, Zt: w.Mat(2*n, 2*n), Retry: r.retry, Re: parts[: 2*n : 2*n], Im: parts[2*n : 4*n : 4*n], Beta: parts[4*n:]}
	if w.Context != nil {
		p.Done = w.Context.Done()
	}
	if r.direct {
		p.A, p.B, p.Inside = m, nn, true
	}
	stable, err := w.Kernels.QZ(&w.Arena, p)
	if eigenvalues != nil && err != dense.ErrIteration {
		*eigenvalues = finiteEigenvalues(&p, eq.continuous)
	}
	if err != nil || stable != n {
		return errRoute
	}

	// XE = U₂U₁⁻¹, transposed.
	lu, ok := w.Factor(p.Zt.View(0, 0, n, n))
	if !ok {
		return errRoute
	}
	y.Copy(p.Zt.View(0, n, n, n))
	w.Solve(lu, asIs, y)
	if eq.e.Present() {
		y.Copy(w.Product(asIs, y, asIs, eq.e))
	}
	y.Symmetrize()
	if !y.Finite() {
		return errRoute
	}
	return nil
}

// finiteEigenvalues undoes the Cayley transform of a continuous pencil. The spectrum
// is its own mirror image, so it does not matter that p may be the reciprocal.
func finiteEigenvalues(p *dense.Pencil, continuous bool) (values []complex128) {
	for i, re := range p.Re {
		alpha, beta := complex(re, p.Im[i]), complex(p.Beta[i], 0)
		z := alpha / beta
		if continuous {
			z = (alpha - beta) / (alpha + beta)
		}
		if dense.Finite(real(z), imag(z)) {
			values = append(values, z)
		}
	}
	return values
}

// extendedPencil returns Van Dooren's pencil in the state, the costate and the input,
//
//	| Sᵀ  0   R |       | 0  −Bᵀ  0 |         | Sᵀ  Bᵀ  R |       | 0  0   0 |
//	| A   0   B |  − λ  | E   0   0 |   or    | A   0   B |  − λ  | E  0   0 |
//	|−Q   Eᵀ −S |       | 0   Aᵀ  0 |         |−Q  −Aᵀ −S |       | 0  Eᵀ  0 |
//
// as the first two block columns of both matrices side by side, and the last of the first.
func extendedPencil(eq *equation, r dense.Mat) (both, last dense.Mat) {
	w, n, m := eq.w, eq.n, eq.m
	both, last = w.Zeros(m+2*n, 4*n), w.Zeros(m+2*n, m)
	block := func(i, j int) dense.Mat { return both.View(m+i*n, j*n, n, n) }

	last.View(0, 0, m, m).Copy(r)
	last.View(m, 0, n, m).Copy(eq.b)
	if eq.s.Present() {
		last.View(m+n, 0, n, m).Add(-1, eq.s)
		both.View(0, 0, m, n).CopyT(eq.s)
	}
	block(0, 0).Copy(eq.a)
	block(1, 0).Add(-1, eq.q)
	at, bt, et := block(1, 3), both.View(0, 3*n, m, n), block(1, 1)
	if eq.continuous {
		at, bt, et = et, both.View(0, n, m, n), at
	}
	at.CopyT(eq.a)
	bt.CopyT(eq.b)
	if eq.continuous {
		at.Scale(-1)
	} else {
		bt.Scale(-1)
	}
	if eq.e.Present() {
		block(0, 2).Copy(eq.e)
		et.CopyT(eq.e)
	} else {
		block(0, 2).Shift(1)
		et.Shift(1)
	}
	return both, last
}

// reducedPencil returns the M − λN of order 2n that remains of the extended
// pencil once an orthogonal transformation has moved its last block column into
// the first m rows. A continuous pencil is then turned to (N + M) − μ(N − M),
// which keeps its deflating subspaces and puts the left half-plane in the unit disc.
func reducedPencil(eq *equation, r dense.Mat) (m, nn dense.Mat, ok bool) {
	w, n, inputs := eq.w, eq.n, eq.m
	both, last := extendedPencil(eq, r)
	w.Kernels.Triangularize(&w.Arena, last, both)
	for k := range inputs {
		// Balancing gave each column a size near 1. An input that neither acts nor costs has no best value.
		if math.Abs(last.At(k, k)) <= 4*eps {
			return m, nn, false
		}
	}
	m, nn = both.View(inputs, 0, 2*n, 2*n), both.View(inputs, 2*n, 2*n, 2*n)
	for i := 0; eq.continuous && i < 2*n; i++ {
		left, right := m.Row(i), nn.Row(i)
		for j, v := range left {
			left[j], right[j] = right[j]+v, right[j]-v
		}
	}
	return m, nn, true
}
