package solver

import (
	"cmp"
	"math/cmplx"
	"slices"

	golapack "gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

// Poles returns the eigenvalues of (A − BK, E), or of A for a Lyapunov
// equation, the least stable first: by falling modulus, or in continuous time
// by falling real part. They are computed on each call. It returns nil for an
// empty Solution, or should the QR iteration fail.
func (s *Solution) Poles() []complex128 {
	if s.free != nil {
		return s.free.poles(s.continuous)
	}
	kernels, err := s.Backend.Kernels()
	if s.loop == nil || err != nil {
		return nil
	}
	w := dense.Work{Kernels: kernels}
	loop := w.Clone(dense.Of(s.loop))
	gonum.Implementation{}.Dgebal(golapack.PermuteScale, loop.Rows, loop.Data, loop.Stride, w.Floats(loop.Rows))
	schur, ok := centredSchur(&w, loop)
	if !ok {
		return nil
	}
	poles := make([]complex128, len(schur.Re))
	for i := range poles {
		poles[i] = complex(timesPow2(schur.Re[i], s.time), timesPow2(schur.Im[i], s.time))
	}
	sortPoles(poles, s.continuous)
	return poles
}

// sortPoles puts the least stable first.
func sortPoles(poles []complex128, continuous bool) {
	slices.SortStableFunc(poles, func(a, b complex128) int {
		if continuous {
			return cmp.Compare(real(b), real(a))
		}
		return cmp.Compare(cmplx.Abs(b), cmplx.Abs(a))
	})
}
