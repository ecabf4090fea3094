package dense

import "errors"

// Op says whether a factor is transposed.
type Op bool

// The two forms of a factor.
const (
	N Op = false
	T Op = true
)

// Triangle selects the part of a matrix that a triangular solve reads.
type Triangle bool

// The triangles that LU and Cholesky leave.
const (
	Upper     Triangle = false
	UnitLower Triangle = true
)

// Errors of Kernels.QZ.
var (
	ErrIteration = errors.New("the QZ iteration did not converge")
	ErrReorder   = errors.New("two eigenvalues are too close to be reordered")
)

// Pencil is the argument of Kernels.QZ: A − λB, with room for the results.
type Pencil struct {
	A, B Mat // destroyed
	Zt   Mat // receives Zᵀ, so that its leading rows span the deflating subspace

	// Inside puts the eigenvalues with |λ| < 1 first, and its absence those with |λ| > 1.
	Inside bool
	// Retry asks for another routine than the backend's first choice, where it has one.
	Retry bool
	// Done, if not nil, is closed when the result is no longer wanted. A backend that can
	// may then give up with ErrIteration.
	Done <-chan struct{}

	// The eigenvalues (Re + i·Im)/Beta, in no particular order.
	Re, Im, Beta []float64
}

// Cancelled reports whether Done has been closed.
func (p *Pencil) Cancelled() bool {
	select {
	case <-p.Done:
		return true
	default:
		return false
	}
}

// Wanted reports whether eigenvalue i belongs in front.
func (p *Pencil) Wanted(i int) bool {
	alpha2, beta2 := p.Re[i]*p.Re[i]+p.Im[i]*p.Im[i], p.Beta[i]*p.Beta[i]
	if p.Inside {
		return alpha2 < beta2
	}
	return alpha2 > beta2
}

// Kernels are the O(n³) routines of a backend. They are safe for concurrent
// use and take scratch memory from the arena. No dimension may be zero, and
// the arguments of Schur and QZ must be finite.
type Kernels interface {
	// Gemm sets c = α·op(a)·op(b) + βc. With β = 0, c is not read.
	Gemm(opA, opB Op, alpha float64, a, b Mat, beta float64, c Mat)
	// Syrk sets the upper triangle of c to α·aᵀa + βc, and may overwrite the lower.
	Syrk(alpha float64, a Mat, beta float64, c Mat)
	// Trsm sets b = op(a)⁻¹b for a triangle of a.
	Trsm(tri Triangle, op Op, a, b Mat)
	// LU factors a in place, having swapped row i with row pivots[i] for each
	// i in turn, and reports whether every pivot is nonzero.
	LU(ar *Arena, a Mat, pivots []int) bool
	// Cholesky overwrites the upper triangle of a with U, where a = UᵀU, and
	// reports whether a is positive definite. It may overwrite the lower.
	Cholesky(a Mat) bool
	// Triangularize overwrites the tall matrix a = QR with R, and c with Qᵀc.
	Triangularize(ar *Arena, a, c Mat)
	// Schur overwrites a = ZTZᵀ with the quasi-triangular T, stores Z and the
	// eigenvalues, and reports whether the iteration converged.
	Schur(ar *Arena, a, z Mat, re, im []float64) bool
	// QZ orders the generalized Schur form of p and returns how many
	// eigenvalues went in front. They are stored even after ErrReorder.
	QZ(ar *Arena, p Pencil) (int, error)

	// Enter announces a solve of the given order, so that concurrent ones can
	// share the cores, and Leave with the same order ends it.
	Enter(order int)
	Leave(order int)
}
