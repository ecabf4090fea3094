package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
)

// IntegralAction returns the problem p with one more state for each row of C,
// which integrates that output, or in discrete time sums it:
//
//	dz/dt = Cx  or  z⁺ = z + Cx
//
// The cost gains the term zᵀWz, where W is the symmetric weight. The gain of the
// new problem is [Kx Kz], for u = −Kx·x − Kz·z. When z integrates Cx − r for a
// set point r, that law leaves no steady error under a constant disturbance
// (B. D. O. Anderson and J. B. Moore, Optimal Control, chapter 9). Start is
// dropped, since its size no longer fits.
//
// The error is an *InputError.
func IntegralAction(p Problem, c, weight mat.Matrix, continuous bool) (Problem, error) {
	n, m, err := input.Plant(p.A, p.B)
	if err != nil {
		return Problem{}, err
	}
	outputs, _, err := input.Dims("C", c, MaxOrder)
	if err != nil {
		return Problem{}, err
	}
	order := n + outputs
	if order > MaxOrder {
		return Problem{}, input.Errorf(ErrTooLarge, "C", "brings the states to %d, and the limit is %d", order, MaxOrder)
	}
	const copies = 6 // A, Q and E, each as given and widened
	if err := memory.Check("integral action", copies*8*float64(order)*float64(order+m)); err != nil {
		return Problem{}, err
	}
	l := input.Loader{Work: new(dense.Work)}
	// widen returns a matrix of the new problem, with the given one in its top left corner.
	widen := func(name string, given mat.Matrix, cols, newCols int, rule input.Rule) dense.Mat {
		corner := l.Load(name, given, n, cols, rule)
		if !corner.Present() {
			return dense.Mat{}
		}
		wide := dense.New(order, newCols)
		wide.View(0, 0, n, cols).Copy(corner)
		return wide
	}
	a, b, q := widen("A", p.A, n, order, 0), widen("B", p.B, m, m, 0), widen("Q", p.Q, n, order, input.Symmetric)
	s, e := widen("S", p.S, m, m, input.Optional), widen("E", p.E, n, order, input.Optional)
	output, price := l.Load("C", c, outputs, n, 0), l.Load("the integrals' weight", weight, outputs, outputs, input.Symmetric)
	if l.Err != nil {
		return Problem{}, l.Err
	}

	a.View(n, 0, outputs, n).Copy(output)
	if !continuous {
		a.View(n, n, outputs, outputs).Identity()
	}
	q.View(n, n, outputs, outputs).Copy(price)
	augmented := Problem{A: a.Matrix(), B: b.Matrix(), Q: q.Matrix(), R: p.R}
	if s.Present() {
		augmented.S = s.Matrix()
	}
	if e.Present() {
		e.View(n, n, outputs, outputs).Identity()
		augmented.E = e.Matrix()
	}
	return augmented, nil
}
