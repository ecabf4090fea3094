// Package qz computes an ordered generalized real Schur form in pure Go.
//
// The iteration is that of Moler and Stewart (1973), and blocks are swapped by
// the direct method of Kågström (1993). Only the right transformation Z is
// accumulated, as its transpose, so that updating it walks along rows.
package qz

import "github.com/laglq/laglq/internal/dense"

// form is a pencil h − λt on its way to Schur form.
type form struct {
	h, t, zt     dense.Mat
	n            int
	hNorm, tNorm float64
}

// Order overwrites p.A and p.B, which must be upper triangular, with QᵀAZ and
// QᵀBZ in generalized Schur form, the wanted eigenvalues first. It returns
// their number.
func Order(ar *dense.Arena, p dense.Pencil) (int, error) {
	f := form{h: p.A, t: p.B, zt: p.Zt, n: p.A.Rows, hNorm: p.A.Norm(), tNorm: p.B.Norm()}
	f.zt.Identity()
	f.reduce(ar)
	if !f.iterate(&p) {
		return 0, dense.ErrIteration
	}
	return f.reorder(&p)
}
