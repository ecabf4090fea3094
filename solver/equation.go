package solver

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// Problem is a Riccati equation with n states and m inputs. Q and R are
// symmetric, and may be indefinite. Q may be singular, and in discrete time R too.
type Problem struct {
	A mat.Matrix // n×n
	B mat.Matrix // n×m
	Q mat.Matrix // n×n
	R mat.Matrix // m×m
	S mat.Matrix // n×m cross term; nil for zero
	E mat.Matrix // n×n and nonsingular; nil for the identity

	// Start is an optional guess at X, such as the solution of a nearby
	// problem, from which Fast needs fewer steps. It may be the X of dst. A
	// poor guess costs time and nothing else. QZ does not use it.
	Start mat.Matrix
}

// form says which equation a Problem stands for.
type form struct {
	continuous, lyapunov bool
	filter               bool // the DARE is the dual of a Kalman filter, whose update gain is wanted too
}

// dims returns the numbers of states and inputs.
func (f form) dims(p *Problem) (n, m int, err error) {
	if f.lyapunov {
		n, err = input.Order("A", p.A)
		return n, 0, err
	}
	return input.Plant(p.A, p.B)
}

// equation is a private copy of a problem's data, in working units. A Lyapunov
// equation is one with m = 0, and with A and E transposed.
//
// Its standard form has no descriptor matrix: the plant is Â = E⁻¹A and
// B̂ = E⁻¹B, and the solution is Y = EᵀXE.
type equation struct {
	form
	w           *dense.Work
	n, m        int
	a, b, q, r  dense.Mat
	s, e, start dense.Mat // may be absent
	units       units
	omitGain    bool // K need not be determined

	descriptorLU         dense.LU
	standardA, standardB dense.Mat
}

// load copies and checks the data, in the caller's units.
func (eq *equation) load(p *Problem) error {
	l, n, m := input.Loader{Work: eq.w}, eq.n, eq.m
	eq.units = units{}
	eq.a = l.Load("A", p.A, n, n, 0)
	if !eq.lyapunov {
		eq.b = l.Load("B", p.B, n, m, 0)
	}
	eq.q = l.Load("Q", p.Q, n, n, input.Symmetric)
	if !eq.lyapunov {
		eq.r = l.Load("R", p.R, m, m, input.Symmetric)
		eq.s = l.Load("S", p.S, n, m, input.Optional)
	}
	eq.e = l.Load("E", p.E, n, n, input.Optional)
	eq.start = l.Load("Start", p.Start, n, n, input.Optional)
	if eq.e.Present() && isIdentity(eq.e) {
		eq.e = dense.Mat{}
	}
	if eq.lyapunov {
		eq.a.Transpose()
		eq.e.Transpose()
	}
	eq.standardA, eq.standardB = eq.a, eq.b
	return l.Err
}

// factorDescriptor prepares the standard form of an equation with an E.
func (eq *equation) factorDescriptor() (ok bool) {
	eq.descriptorLU, ok = eq.w.Factor(eq.w.Clone(eq.e))
	if ok {
		eq.standardA = eq.divideByERefined(exact(eq.a), rootEps).Hi
		eq.standardB = eq.divideByERefined(exact(eq.b), rootEps).Hi
	}
	return ok
}

// divideByE sets m = E⁻¹m.
func (eq *equation) divideByE(m dense.Mat) {
	if eq.e.Present() {
		eq.w.Solve(eq.descriptorLU, asIs, m)
	}
}

// divideByERefined returns E⁻¹m in double-double, by iterative refinement until
// the relative correction is below aim.
func (eq *equation) divideByERefined(m precise, aim float64) precise {
	if !eq.e.Present() || !m.Hi.Present() {
		return m
	}
	w, n, cols, e, words := eq.w, eq.n, m.Hi.Cols, exact(eq.e), 2
	if m.third.Present() {
		words = 3
	}
	quotient := accumulator(w, 2, n, cols, m.Hi)
	eq.divideByE(quotient.Hi)
	for previous := math.Inf(1); ; {
		mark := w.Mark()
		rest := accumulator(w, words, n, cols, dense.Mat{})
		rest.add(1, &m)
		rest.addProduct(w, -1, asIs, &e, &quotient)
		eq.divideByE(rest.Hi)
		quotient.Add(1, rest.Hi)
		change := rest.Hi.Norm()
		w.Release(mark)
		if !(change > aim*quotient.Hi.Norm() && change < previous/2) {
			return quotient
		}
		previous = change
	}
}

// toStandard returns Y = EᵀXE, which is x itself without a descriptor.
func (eq *equation) toStandard(x precise, words int) dense.Double {
	if !eq.e.Present() {
		return x.Double
	}
	w, n, e := eq.w, eq.n, exact(eq.e)
	y := accumulator(w, words, n, n, dense.Mat{})
	defer w.Release(w.Mark())
	xe := accumulator(w, words, n, n, dense.Mat{})
	xe.addProduct(w, 1, asIs, &x, &e)
	y.addProduct(w, 1, trans, &e, &xe)
	y.Hi.Mirror()
	y.Lo.Mirror()
	return y.Double
}

// fromStandard sets the symmetric y to E⁻ᵀyE⁻¹.
func (eq *equation) fromStandard(y dense.Mat) {
	if eq.e.Present() {
		eq.w.Solve(eq.descriptorLU, trans, y)
		y.Transpose()
		eq.w.Solve(eq.descriptorLU, trans, y)
		y.Symmetrize()
	}
}

// referenceNorm is the size that errors in x are relative to, as units.norm
// measures it. Where a cross term cancels the cost, it is the rounding of Q.
func (eq *equation) referenceNorm(x dense.Mat) float64 {
	size := eq.units.norm(eq.w, x)
	if eq.s.Present() && !eq.e.Present() {
		return max(size, eps*eq.units.norm(eq.w, eq.q))
	}
	return size
}

// standardPlant returns Â and B̂ in float64, before any units have been applied. It
// pivots in those of the states, if they have any yet.
func (eq *equation) standardPlant() (a, b dense.Mat, err error) {
	if !eq.e.Present() {
		return eq.a, eq.b, nil
	}
	w := eq.w
	e, state := w.Clone(eq.e), eq.units.state
	if state != nil {
		rescale(e, 0, 0, state, 1, state)
	}
	inverse, ok := regularInverse(w, e)
	if !ok {
		return a, b, ErrSingularE
	}
	if state != nil {
		rescale(inverse, 0, 1, state, 0, state)
	}
	a = w.Product(asIs, inverse, asIs, eq.a)
	if eq.m > 0 {
		b = w.Product(asIs, inverse, asIs, eq.b)
	}
	if !a.Finite() || !b.Finite() {
		return a, b, ErrOverflow
	}
	return a, b, nil
}
