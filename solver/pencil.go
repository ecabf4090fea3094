package solver

import (
	"fmt"
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// deflate stores in x the solution that belongs to the stable deflating
// subspace of the extended pencil. It notes in clues what the eigenvalues show.
func (eq *equation) deflate(x dense.Mat, r route, clues *evidence) error {
	w, n := eq.w, eq.n
	defer w.Release(w.Mark())
	m, nn, err := eq.pencil()
	if err != nil {
		return err
	}
	// QZ tends to leave large eigenvalues on top. In the reciprocal pencil
	// those are the stable ones, and little or nothing is left to reorder.
	p := dense.Pencil{A: nn, B: m, Zt: w.Mat(2*n, 2*n), Retry: r.retry, Re: w.Floats(2 * n), Im: w.Floats(2 * n), Beta: w.Floats(2 * n)}
	if r.direct {
		p.A, p.B, p.Inside = m, nn, true
	}
	stable, err := w.Kernels.QZ(&w.Arena, p)
	if err != dense.ErrIteration {
		clues.observe(&p)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNoConvergence, err)
	}
	if stable != n {
		return errSplit
	}

	// X = U₂(EU₁)⁻¹, transposed.
	u1 := p.Zt.View(0, 0, n, n)
	if eq.e.Present() {
		u1 = w.Product(asIs, u1, trans, eq.e)
	}
	lu, ok := w.Factor(u1)
	if !ok {
		return errUnstable
	}
	x.Copy(p.Zt.View(0, n, n, n))
	w.Solve(lu, asIs, x)
	x.Symmetrize()
	return nil
}

// pencil returns M − λN of order 2n: what remains of
//
//	| Sᵀ  0   R |       | 0  −Bᵀ  0 |
//	| A   0   B |  − λ  | E   0   0 |
//	|−Q   Eᵀ −S |       | 0   Aᵀ  0 |
//
// once an orthogonal transformation has moved the last block column into the first m rows.
func (eq *equation) pencil() (m, nn dense.Mat, err error) {
	w, n, inputs := eq.w, eq.n, eq.m
	both := w.Zeros(inputs+2*n, 4*n)
	defer w.Release(w.Mark())
	last := w.Zeros(inputs+2*n, inputs)
	block := func(i, j int) dense.Mat { return both.View(inputs+i*n, j*n, n, n) }

	last.View(0, 0, inputs, inputs).Copy(eq.r)
	last.View(inputs, 0, n, inputs).Copy(eq.b)
	if eq.s.Present() {
		last.View(inputs+n, 0, n, inputs).Add(-1, eq.s)
		both.View(0, 0, inputs, n).CopyT(eq.s)
	}
	bt := both.View(0, 3*n, inputs, n)
	bt.CopyT(eq.b)
	bt.Scale(-1)
	block(0, 0).Copy(eq.a)
	block(1, 0).Add(-1, eq.q)
	block(1, 3).CopyT(eq.a)
	if eq.e.Present() {
		block(0, 2).Copy(eq.e)
		block(1, 1).CopyT(eq.e)
	} else {
		block(0, 2).Shift(1)
		block(1, 1).Shift(1)
	}

	w.Kernels.Triangularize(&w.Arena, last, both)
	for k := range inputs {
		// Balancing gave each column a size near 1. An input that neither acts nor costs has no best value.
		if math.Abs(last.At(k, k)) <= 4*eps {
			return m, nn, ErrSingularGain
		}
	}
	return both.View(inputs, 0, 2*n, 2*n), both.View(inputs, 2*n, 2*n, 2*n), nil
}
