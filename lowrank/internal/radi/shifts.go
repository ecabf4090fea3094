package radi

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// The next shift comes from the blocks of so many steps, or from so many columns if that is more.
	recentSteps   = 3
	recentColumns = 12
	maxProjection = 48 // the order of the projected equation, whose eigenvectors cost its cube

	// nearlyReal is the |Im|/|Re| below which a rate is made real. A real shift
	// then still takes much of the mode away, for a fraction of the work.
	nearlyReal = 0.3
	// A dissipative plant has no unstable mode that a shift would have to hit.
	nearlyRealIfDissipative = 1.5
)

// projection is the equation for what X lacks, on a small subspace, with E = I.
type projection struct{ at, b, r dense.Mat }

// forecast is the rate for the next shift, and about how much it will add to the trace of X.
type forecast struct {
	rate  complex128
	added float64
}

// forecast chooses the stable eigenvalue of the
// projected equation's Hamiltonian matrix whose eigenvector would add most to X.
// This is the choice of Benner, Bujanović, Kürschner and Saak.
func (it *iteration) forecast() (f forecast) {
	small, ok := it.project()
	if ok {
		f = it.dominantMode(small)
	}
	slope := nearlyReal
	if it.dissipative {
		slope = nearlyRealIfDissipative
	}
	it.dominant = f.rate
	switch {
	case f.rate == 0:
		f.rate = complex(-it.typicalRate, 0)
	case math.Abs(imag(f.rate)) <= slope*math.Abs(real(f.rate)):
		f.rate = complex(-cmplx.Abs(f.rate), 0)
	}
	return f
}

// project restricts what X lacks to the span U of the recent blocks. The
// equation is tested with U itself where E is definite, which keeps a symmetric
// plant symmetric. Otherwise UᵀEU could be singular, and it is tested with EᵀU.
func (it *iteration) project() (projection, bool) {
	basis := it.recent
	if len(basis) == 0 {
		basis = []dense.Mat{columns(it.state, 0, it.rank), it.b}
	}
	if it.residual <= it.goal { // what X still lacks is then mostly in slow modes
		basis = append(slices.Clip(basis), it.slowBlock)
	}
	k, m := width(basis), it.inputs
	// The columns of sums are Uᵀ[U, B] and Wᵀ[AᵀU, EᵀU, R, Kᵀ], for the test space W.
	own, tested := k+m, 2*k+it.state.Cols
	sums := it.sum(k, own+tested, func(p *panel) {
		all := p.Mat(p.rows, own+tested)
		u, au, eu := columns(all, 0, k), columns(all, own, k), columns(all, own+k, k)
		p.gather(u, basis)
		columns(all, k, m).Copy(p.of(it.b))
		columns(all, own+2*k, it.state.Cols).Copy(p.of(it.state))
		at := 0
		for _, block := range basis {
			it.factor.MulRows(columns(au, at, block.Cols), it.a.transpose, block, p.first)
			it.factor.MulRows(columns(eu, at, block.Cols), it.e.transpose, block, p.first)
			at += block.Cols
		}
		if it.definiteE {
			p.Mul(p.sum, 1, dense.T, u, dense.N, all, 1)
			return
		}
		p.Mul(columns(p.sum, 0, own), 1, dense.T, u, dense.N, columns(all, 0, own), 1)
		p.Mul(columns(p.sum, own, tested), 1, dense.T, eu, dense.N, columns(all, own, tested), 1)
	})
	s, ok := it.orthonormalizer(columns(sums, 0, k))
	if !ok {
		return projection{}, false
	}
	sums = it.product(transposed(s), sums)
	at, et := it.product(columns(sums, own, k), s), it.product(columns(sums, own+k, k), s)
	small := projection{b: dense.New(s.Cols, 1)}
	if m > 0 {
		b := columns(sums, k, m)
		at.Add(-1, it.product(columns(sums, sums.Cols-m, m), transposed(b)))
		if it.feedback {
			small.b = it.product(b, it.inverseRoot)
		}
	}
	small.at, ok = it.leftDivide(et, at)
	small.r, _ = it.leftDivide(et, columns(sums, own+2*k, it.rank))
	return small, ok
}

// orthonormalizer returns S such that US is an orthonormal basis of most of the span of U, given UᵀU.
func (p *plant) orthonormalizer(gram dense.Mat) (dense.Mat, bool) {
	const dependent = 1e-10 // the square of the sine below which the Gram matrix has too few digits
	floor := make([]float64, gram.Rows)
	for j := range floor {
		floor[j] = dependent * gram.At(j, j)
	}
	factor, pivots := pivotedCholesky(gram, floor, maxProjection)
	if len(pivots) == 0 {
		return dense.Mat{}, false
	}
	selection := dense.New(gram.Rows, len(pivots))
	for i, j := range pivots {
		selection.Set(j, i, 1)
	}
	return p.product(selection, p.inverseTriangle(p.product(factor, selection))), true
}

// hamiltonian returns a matrix whose stable eigenvalues are the rates of the
// projected closed loop, with eigenvectors [x; y] where y = scale·Xx.
func (p *plant) hamiltonian(small projection) (h dense.Mat, scale float64, ok bool) {
	k := small.at.Rows
	g, q := p.product(small.b, transposed(small.b)), p.product(small.r, transposed(small.r))
	// Scaling X keeps y from drowning in the rounding of x as the residual falls.
	scale = max(small.at.Norm(), math.Sqrt(g.Norm())*math.Sqrt(q.Norm())) / q.Norm()
	h = dense.New(2*k, 2*k)
	h.View(0, 0, k, k).CopyT(small.at)
	h.View(0, k, k, k).Add(-1/scale, g)
	h.View(k, 0, k, k).Add(-scale, q)
	h.View(k, k, k, k).Add(-1, small.at)
	if !p.discrete {
		return h, scale, h.Finite()
	}
	// The symplectic pencil L − λM has L − M = h + diag(−I, I), and its rates are
	// the eigenvalues of (L + M)⁻¹(L − M).
	h.View(0, 0, k, k).Shift(-1)
	h.View(k, k, k, k).Shift(1)
	sum := h.Clone()
	columns(sum, k, k).Scale(-1)
	sum.Shift(2)
	h, ok = p.leftDivide(sum, h)
	return h, scale, ok
}

// dominantMode returns a rate of 0 if it finds none.
func (p *plant) dominantMode(small projection) (best forecast) {
	h, scale, ok := p.hamiltonian(small)
	var eigen mat.Eigen
	if !ok || !eigen.Factorize(h.Matrix(), mat.EigenRight) {
		return best
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	k := small.at.Rows
	for j, value := range eigen.Values(nil) {
		if real(value) > 0 || value == 0 {
			continue
		}
		// The mode adds yyᴴ/(yᴴx) to X.
		var yy, yx complex128
		for i := range k {
			x, y := vectors.At(i, j), vectors.At(k+i, j)
			yy += cmplx.Conj(y) * y
			yx += cmplx.Conj(y) * x
		}
		added := real(yy) / cmplx.Abs(yx) / scale
		if added > best.added {
			best = forecast{value, added}
		}
	}
	// An undamped mode of the projection need not be one of the plant, and a shift
	// on the boundary would do nothing.
	const undamped, someDamping = 1e-8, 0.01
	if -real(best.rate) < undamped*cmplx.Abs(best.rate) {
		best.rate -= complex(someDamping*cmplx.Abs(best.rate), 0)
	}
	return best
}
