package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// hammarling finds the upper triangular factor of the solution X = UᵀU of
//
//	TᵀX + XT + CᵀC = 0
//
// for a stable quasi-triangular T (S. J. Hammarling, IMA J. Numer. Anal. 2, 1982). It overwrites
// C with Ĉ, and fills the zero matrices U and S, so that
//
//	UT = SU      C = ĈU      S + Sᵀ + ĈᵀĈ = 0.
//
// These hold even where U is singular. Halving T turns them into two such problems and a Sylvester
// equation between them, which puts nearly all the work into matrix products:
//
//	S₁₁ᵀU₁₂ + U₁₂T₂₂ + U₁₁T₁₂ + Ĉ₁ᵀC₂ = 0      C₂ ← C₂ − Ĉ₁U₁₂      S₁₂ = −Ĉ₁ᵀĈ₂
func hammarling(w *dense.Work, t, c, u, s dense.Mat) {
	p := middle(t)
	if p == 0 {
		hammarlingBlock(w, t, c, u, s)
		return
	}
	q := t.Rows - p
	c1, c2 := c.Split(false, p)
	u11, u12, s11, t22 := u.View(0, 0, p, p), u.View(0, p, p, q), s.View(0, 0, p, p), t.View(p, p, q, q)
	hammarling(w, t.View(0, 0, p, p), c1, u11, s11)
	w.Mul(u12, 1, asIs, u11, asIs, t.View(0, p, p, q), 0)
	w.Mul(u12, 1, trans, c1, asIs, c2, 1)
	substitute(w, s11, t22, u12, true)
	w.Mul(c2, -1, asIs, c1, asIs, u12, 1)
	hammarling(w, t22, c2, u.View(p, p, q, q), s.View(p, p, q, q))
	w.Mul(s.View(0, p, p, q), -1, trans, c1, asIs, c2, 0)
}

// hammarlingBlock is hammarling for one real eigenvalue or one complex pair. With τ = tr T,
// the first has X = CᵀC/(−2τ). The second, with δ = √det T, has X = FᵀF/(−2τ) for
//
//	F = ⎡     C      ⎤ = ⎡W₁⎤R,      and then S = τ·W₁ᵀW₁ + δ·(W₂ᵀW₁ − W₁ᵀW₂),
//	    ⎣C(τI − T)/δ ⎦   ⎣W₂⎦
//
// where W has orthonormal columns. In both, U = R/√(−2τ) and Ĉ = W₁·√(−2τ).
func hammarlingBlock(w *dense.Work, t, c, u, s dense.Mat) {
	defer w.Release(w.Mark())
	order, trace := t.Rows, t.Trace()
	f := w.Mat(order*c.Rows, order)
	top := f.View(0, 0, c.Rows, order)
	top.Copy(c)
	if order == 1 {
		orthonormalize(f, u)
	} else {
		bottom, adjugate := f.View(c.Rows, 0, c.Rows, 2), w.Zeros(2, 2)
		delta := math.Sqrt(t.At(0, 0)*t.At(1, 1) - t.At(0, 1)*t.At(1, 0))
		adjugate.Shift(trace)
		adjugate.Add(-1, t)
		w.Mul(bottom, 1/delta, asIs, c, asIs, adjugate, 0)
		orthonormalize(f, u)
		w.Mul(s, delta, trans, bottom, asIs, top, 0)
		s.Add(-1, w.CloneT(s))
	}
	w.Mul(s, trace, trans, top, asIs, top, 1)
	c.Copy(top)
	c.Scale(math.Sqrt(-2 * trace))
	u.Scale(1 / math.Sqrt(-2*trace))
}

// negligibleColumn is the norm below which underflow would keep a column from being normalized.
// The factor of a Gramian with few inputs does fall that far.
const negligibleColumn = 1e-290

// orthonormalize overwrites the narrow f = WR with W, and adds R to the zero matrix r. It is
// Gram-Schmidt done twice. A column that depends on the others becomes zero.
func orthonormalize(f, r dense.Mat) {
	for j := range f.Cols {
		column := f.View(0, j, f.Rows, 1)
		original := column.Norm()
		for pass := range 2 * j {
			earlier := f.View(0, pass%j, f.Rows, 1)
			overlap := earlier.Dot(column)
			column.Add(-overlap, earlier)
			r.Set(pass%j, j, r.At(pass%j, j)+overlap)
		}
		norm := column.Norm()
		if norm <= max(negligibleColumn, dense.Eps*original) {
			column.Zero()
			continue
		}
		column.Scale(1 / norm)
		r.Set(j, j, norm)
	}
}

// cayleyTransform turns TᵀXT − X + CᵀC = 0 into a continuous equation with the same X:
//
//	T ← (T + I)⁻¹(T − I)      C ← √2·C(T + I)⁻¹
//
// T stays quasi-triangular, as pivoting exchanges rows only within its blocks.
func cayleyTransform(w *dense.Work, t, c dense.Mat) {
	defer w.Release(w.Mark())
	shifted, ct := w.Clone(t), w.CloneT(c)
	shifted.Shift(1)
	lu, _ := w.Factor(shifted) // regular, since T is stable
	t.Shift(-1)
	w.Solve(lu, asIs, t)
	w.Solve(lu, trans, ct)
	c.CopyT(ct)
	c.Scale(math.Sqrt2)
}
