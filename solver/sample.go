package solver

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
)

var errSampleOverflow = fmt.Errorf("%w: the plant grows beyond it within one sample time", ErrOverflow)

// Sample returns the plant x⁺ = Ad·x + Bd·u that dx/dt = Ax + Bu becomes when u
// is held constant for the sample time dt (a zero-order hold):
//
//	Ad = exp(A·dt)      Bd = ∫ exp(At) dt · B, from 0 to dt
//
// A may be singular, stiff or far from normal. Entries that are small because
// the sampling is fast, or because a mode has died away, keep their relative
// accuracy unless they arise by cancellation. Ad does not depend on B. Of the
// options, which may be nil, only Backend matters.
//
// The error is an *InputError, or ErrOverflow.
func Sample(a, b mat.Matrix, dt float64, options *Options) (ad, bd *mat.Dense, err error) {
	return SampleDescriptor(a, b, nil, dt, options)
}

// SampleDescriptor is Sample for the plant
//
//	E·dx/dt = Ax + Bu
//
// where a nil E stands for the identity. The sampled plant has the same states
// and no E. An E that CARE takes for singular gives ErrSingularE here too.
func SampleDescriptor(a, b, e mat.Matrix, dt float64, options *Options) (ad, bd *mat.Dense, err error) {
	return newOrDefault(options).SampleDescriptor(a, b, e, dt)
}

// holdMatrices is the most matrices of n rows and n + m columns that sampling
// holds at once: the data, seven double-double ones, and the parts of a product.
const holdMatrices = 26

// SampleDescriptor is the function SampleDescriptor, stopped by the Solver's context.
func (s *Solver) SampleDescriptor(a, b, e mat.Matrix, dt float64) (ad, bd *mat.Dense, err error) {
	if err := s.ready(new(Solution)); err != nil {
		return nil, nil, err
	}
	n, m, err := input.Plant(a, b)
	if err != nil {
		return nil, nil, err
	}
	if !(dt > 0 && dense.Finite(dt)) {
		return nil, nil, input.Errorf(ErrValue, "dt", "is %v but must be positive and finite", dt)
	}
	if err := memory.Check("sampling the plant", holdMatrices*8*float64(n)*float64(n+m)); err != nil {
		return nil, nil, err
	}
	w := &s.work
	defer w.Release(w.Mark())
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))

	l := input.Loader{Work: w}
	stateMatrix, inputMatrix := l.Load("A", a, n, n, 0), l.Load("B", b, n, m, 0)
	descriptor := l.Load("E", e, n, n, input.Optional)
	if l.Err != nil {
		return nil, nil, l.Err
	}
	if descriptor.Present() {
		inverse, regular := regularInverse(w, descriptor)
		if !regular {
			return nil, nil, ErrSingularE
		}
		applyInverseRefined(w, descriptor, inverse, stateMatrix)
		applyInverseRefined(w, descriptor, inverse, inputMatrix)
		if !stateMatrix.Finite() || !inputMatrix.Finite() {
			return nil, nil, ErrOverflow
		}
	}
	if !sampleInPlace(w, stateMatrix, inputMatrix, dt) {
		return nil, nil, cmp.Or(w.Err(), errSampleOverflow)
	}
	return stateMatrix.Dense(), inputMatrix.Dense(), nil
}

// applyInverseRefined overwrites m with Y = E⁻¹M, by iterative refinement with
// a computed inverse and double-double residuals:
//
//	Y ← Y + E⁻¹(M − EY)
//
// It ends when a correction no longer halves, which is at rounding level for
// any E that regularInverse accepts (N. J. Higham, Accuracy and Stability of
// Numerical Algorithms, chapter 12).
func applyInverseRefined(w *dense.Work, e, inverse, m dense.Mat) {
	defer w.Release(w.Mark())
	y := w.Product(dense.N, inverse, dense.N, m)
	for previous := math.Inf(1); ; {
		mark := w.Mark()
		residual := w.Double(m.Rows, m.Cols, m)
		w.AddProduct(residual, -1, dense.N, dense.Exact(e), dense.Exact(y))
		correction := w.Product(dense.N, inverse, dense.N, residual.Hi)
		y.Add(1, correction)
		size := correction.MaxAbs()
		w.Release(mark)
		if !(size < previous/2) || size == 0 {
			break
		}
		previous = size
	}
	m.Copy(y)
}

// sampleInPlace overwrites a and b with Ad and Bd, and reports whether they are finite.
func sampleInPlace(w *dense.Work, a, b dense.Mat, dt float64) bool {
	// In the units that make A smallest, the fewest doublings are needed.
	units := w.Floats(a.Rows)
	gonum.Implementation{}.Dgebal(lapack.Scale, a.Rows, a.Data, a.Stride, units)
	for i, unit := range units {
		b.View(i, 0, 1, b.Cols).Scale(1 / unit)
	}
	h := zeroOrderHold{w: w}
	if !h.integrate(a, b, dt) {
		return false
	}
	for i, unit := range units {
		for j, v := range h.state.Hi.Row(i) {
			a.Set(i, j, math.Ldexp(v, math.Ilogb(unit)-math.Ilogb(units[j])))
		}
		for j, v := range h.input.Hi.Row(i) {
			b.Set(i, j, v*dt*unit)
		}
	}
	return a.Finite() && b.Finite()
}
