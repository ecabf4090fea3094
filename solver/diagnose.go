package solver

import (
	"fmt"
	"math"
	"strings"

	"github.com/laglq/laglq/internal/dense"
)

// diagnosis finds out why a problem has no answer. Computed eigenvalues only
// suggest where to look. Each claim is then checked against the data, entry by
// entry, so that it does not depend on units.
type diagnosis struct {
	problem *Problem
	eq      equation // a copy of its own, in the units of each test
	done    bool
	found   error
}

// cause returns the most basic reason that can be shown, or nil. Only the first call takes time.
func (d *diagnosis) cause() error {
	if d.done {
		return d.found
	}
	d.done, d.eq = true, equation{w: d.eq.w, form: d.eq.form, n: d.eq.n, m: d.eq.m}
	w, order := d.eq.w, d.eq.n+d.eq.m/2
	if checkMemory(w, (newtonMatrices+diagnosisMatrices)*order*order, 0) != nil {
		return nil
	}
	// Where to look does depend on units.
	for i, units := range [...]anchor{onData, onCost} {
		if d.found == nil && w.Begin("diagnosis", i+1) {
			d.found = d.causeIn(units)
		}
	}
	return d.found
}

// loadBalanced loads and balances the equation, with a unit of time that chooseTime takes
// from the given functions. It reports whether that succeeded.
func (d *diagnosis) loadBalanced(units anchor, matrixOf func(*equation) (dense.Mat, error), rateOf func(*dense.Work, dense.Mat) float64) bool {
	return d.eq.load(d.problem) == nil && chooseTime(&d.eq, matrixOf, rateOf) == nil && balance(&d.eq, units, nil) == nil
}

func (d *diagnosis) causeIn(units anchor) error {
	eq, w := &d.eq, d.eq.w
	defer w.Release(w.Mark())
	// The plant's modes are judged on its own time scale. Cheap control can make the closed loop's far shorter.
	if !d.loadBalanced(units, plantMatrix, balancedSize) {
		return nil
	}
	plant := newPlantModes(eq)
	if eq.lyapunov {
		mode, found := plant.resonance()
		return d.modeError(mode, found, ErrNotUnique, errOppositeModes)
	}
	if mode, found := plant.unreachable(); found {
		return d.modeError(mode, found, ErrNotStabilizable, ErrNotStabilizable)
	}
	if d.usualWeights() {
		mode, motion := plant.unweighted()
		if motion == nil {
			return nil
		}
		return &ModeError{Mode: d.callerMode(mode), Err: d.reason(ErrUnitCircle, errImaginaryAxis), states: nameStates(motion)}
	}
	if eq.continuous {
		if !d.loadBalanced(units, hamiltonian, fastestRate) {
			return nil
		}
		plant = newPlantModes(eq)
	} else if d.singularPencil(eq.r) {
		// An R that is merely tiny leaves the pencil regular, although float64 cannot tell.
		if d.singularPencil(d.raisedR()) {
			return ErrSingularGain
		}
		return nil
	}
	mode, found := d.boundaryEigenvalue(&plant)
	return d.modeError(mode, found, ErrUnitCircle, errImaginaryAxis)
}

// usualWeights reports whether Q ⪰ 0 to rounding, R ≻ 0 and S = 0. Then R + BᵀXB is
// not singular, and only a mode of the plant can be on the boundary.
func (d *diagnosis) usualWeights() bool {
	eq, w := &d.eq, d.eq.w
	defer w.Release(w.Mark())
	q := w.Clone(eq.q)
	for i := range eq.n {
		q.Set(i, i, q.At(i, i)*(1+singular*float64(eq.n))+math.SmallestNonzeroFloat64/eps)
	}
	_, regular := regularInverse(w, eq.r)
	return regular && eq.s.MaxAbs() == 0 && isDefinite(w, eq.r) && w.Cholesky(q)
}

// singularPencil reports whether the pencil with the weight r is singular at every
// point, as it is when R + BᵀXB is. Two arbitrary points stand for all.
func (d *diagnosis) singularPencil(r dense.Mat) bool {
	const onePoint, another = 0.7390851, -0.5671433
	mark := d.eq.w.Mark()
	_, _, regular := reducedPencil(&d.eq, r)
	d.eq.w.Release(mark)
	return !regular || d.pencilSingularAt(r, onePoint) && d.pencilSingularAt(r, another)
}

// raisedR returns R with the rows and columns of very cheap inputs scaled up, which keeps its rank.
func (d *diagnosis) raisedR() dense.Mat {
	r, factors := d.eq.w.Clone(d.eq.r), d.eq.w.Floats(d.eq.m)
	for k := range factors {
		factors[k] = 1
		if cost := diagonalBound(&r, k); 0 < cost && cost < rootEps {
			factors[k] = timesPow2(1, -exponent(cost)/2)
		}
	}
	r.ScaleBoth(factors, factors)
	return r
}

func (d *diagnosis) pencilSingularAt(r dense.Mat, z complex128) bool {
	w, n := d.eq.w, d.eq.n
	defer w.Release(w.Mark())
	both, last := extendedPencil(&d.eq, r)
	return singularAt(w, both.View(0, 0, both.Rows, 2*n), both.View(0, 2*n, both.Rows, 2*n), last, z)
}

// boundaryEigenvalue looks for an eigenvalue of the pencil on the boundary. A mode
// of the plant that costs nothing is one, and is known best from the plant. Of the
// pencil's own only pairs count, since any cluster of stable poles has its mean
// near the boundary once its mirror image joins it.
func (d *diagnosis) boundaryEigenvalue(plant *plantModes) (mode complex128, found bool) {
	eq := &d.eq
	var pencil []complex128
	_ = deflate(eq, eq.w.Mat(eq.n, eq.n), route{}, &pencil) // only the eigenvalues matter
	confirm := func(z complex128) bool { return d.pencilSingularAt(eq.r, z) }
	return plant.find(pencil, confirm, func(seed complex128) []complex128 {
		return append(centres(plant.values, seed), centres(pencil, seed)[:min(2, len(pencil))]...)
	})
}

// modeError returns the error for a mode, or nil if none was found.
func (d *diagnosis) modeError(mode complex128, found bool, discrete, continuous error) error {
	if !found {
		return nil
	}
	return &ModeError{Mode: d.callerMode(mode), Err: d.reason(discrete, continuous)}
}

// callerMode converts a mode to the caller's unit of time.
func (d *diagnosis) callerMode(z complex128) complex128 {
	return complex(timesPow2(real(z), d.eq.units.time), timesPow2(imag(z), d.eq.units.time))
}

func (d *diagnosis) reason(discrete, continuous error) error {
	if d.eq.continuous {
		return continuous
	}
	return discrete
}

// nameStates lists the states in which an eigenvector is not zero, counted from 1.
func nameStates(vector []complex128) string {
	const mostNamed = 8 // keeps the message to a line or two
	var names []string
	for i, v := range vector {
		if math.Hypot(real(v), imag(v)) > nearBoundary {
			names = append(names, fmt.Sprint(i+1))
		}
	}
	switch last := len(names) - 1; {
	case last == 0:
		return "state " + names[0]
	case last < mostNamed:
		return fmt.Sprintf("states %s and %s", strings.Join(names[:last], ", "), names[last])
	}
	return fmt.Sprintf("states %s and %d more", strings.Join(names[:mostNamed-1], ", "), len(names)-mostNamed+1)
}
