package solver

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

// These thresholds only choose the name of a failure, never whether there is one.
const (
	nearCircle  = 1e-5  // rounding splits a double eigenvalue by about 1e-8
	farCircle   = 3e-3  // and one of order six by this much
	unreachable = 1e-11 // the relative size of wᴴB for a mode without control
)

// evidence is what the failed routes have shown.
type evidence struct {
	first      error // why the first route failed
	conclusive bool  // no other route can succeed
	overflow   bool  // on some route
	rounded    error // a double root, found by Newton's method

	observed bool
	nearest  complex128 // the pencil's eigenvalue nearest the unit circle
	distance float64
}

func (e *evidence) add(err error) {
	if e.first == nil {
		e.first = err
	}
	if errors.Is(err, ErrUnitCircle) {
		e.rounded, e.conclusive = err, true
	}
	e.overflow = e.overflow || errors.Is(err, ErrOverflow)
}

// observe reads the eigenvalues of the first pencil that yields any.
func (e *evidence) observe(p *dense.Pencil) {
	if e.observed {
		return
	}
	e.observed, e.distance = true, math.Inf(1)
	for i, beta := range p.Beta {
		alpha := complex(p.Re[i], p.Im[i])
		top, bottom := math.Sqrt(p.Re[i]*p.Re[i]+p.Im[i]*p.Im[i]), math.Abs(beta)
		if distance := math.Abs(top-bottom) / max(top, bottom); distance < e.distance {
			e.distance, e.nearest = distance, alpha/complex(beta, 0)
		}
	}
}

// diagnose names the reason why every route failed, the most basic first.
func (s *Solver) diagnose(p *Problem, n, m int, clues *evidence) error {
	defer s.work.Release(s.work.Mark())
	eq := &s.eq
	if eq.load(&s.work, p, n, m) == nil && eq.balance(onCost) == nil {
		if mode, found := eq.unreachableMode(); found {
			return &ModeError{mode, ErrNotStabilizable}
		}
		if eq.singularPencil() {
			return ErrSingularGain
		}
	}
	switch {
	case clues.rounded != nil:
		return clues.rounded
	case clues.observed && clues.distance <= nearCircle:
		return &ModeError{clues.nearest, ErrUnitCircle}
	case errors.Is(clues.first, ErrSingularGain):
		return clues.first
	case clues.observed && clues.distance <= farCircle:
		return &ModeError{clues.nearest, ErrUnitCircle}
	case clues.overflow:
		return ErrOverflow
	}
	return clues.first
}

// singularPencil reports whether det(M − λN) vanishes for every λ, as it does
// when R + BᵀXB is singular. Two arbitrary points stand for all.
func (eq *equation) singularPencil() bool {
	w := eq.w
	defer w.Release(w.Mark())
	m, n, err := eq.pencil()
	if err != nil {
		return true
	}
	for _, lambda := range [2]float64{0.7390851, -0.5671433} {
		mark, shifted := w.Mark(), w.Clone(m)
		shifted.Add(-lambda, n)
		if lu, ok := w.Factor(shifted); ok && w.Inverse(lu).Norm() < nearSingular/100 {
			return false
		}
		w.Release(mark)
	}
	return true
}

// unreachableMode looks for an eigenvalue on or outside the unit circle whose
// left eigenvector is orthogonal to B. An arbitrary feedback first moves the
// other eigenvalues aside, so that the test holds for repeated ones too.
func (eq *equation) unreachableMode() (mode complex128, found bool) {
	w, n := eq.w, eq.n
	a, b := w.Clone(eq.standard(eq.a)), w.Clone(eq.standard(eq.b))
	for k := range eq.m {
		if column := b.View(0, k, n, 1); column.Norm() > 0 {
			column.Scale(1 / column.Norm())
		}
	}
	mix := unstructured(w, max(n, eq.m))
	w.Mul(a, 0.37*max(1, a.MaxAbs()), asIs, b, asIs, mix.View(0, 0, eq.m, n), 1)
	schur, ok := w.Schur(a)
	if !ok {
		return 0, false
	}
	t, vectors, work := schur.T, schur.Z, w.Floats(3*n)
	gonum.Implementation{}.Dtrevc3(lapack.EVLeft, lapack.EVAllMulQ, nil, n, t.Data, t.Stride, vectors.Data, vectors.Stride, nil, 1, n, work, len(work))
	reach := w.Product(trans, vectors, asIs, b)
	for i, width := 0, 0; i < n; i += width {
		value := complex(schur.Re[i], schur.Im[i])
		if width = 1; imag(value) != 0 {
			width = 2
		}
		hidden := reach.View(i, 0, width, eq.m).Norm() <= unreachable*vectors.View(0, i, n, width).Norm()
		if hidden && cmplx.Abs(value) > max(1-1e-12, cmplx.Abs(mode)) {
			mode, found = value, true
		}
	}
	return mode, found
}
