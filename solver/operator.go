package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// operator solves
//
//	Y − FᵀYF = C    or    FᵀY + YF + C = 0
//
// for a closed loop F. Squaring (method Fast) sums the series ΣFᵏᵀCFᵏ. It is
// accurate entry by entry, and its convergence shows that F is stable, but it
// suffers where the powers of F grow before they decay. The Schur form (method
// QZ) does not, and also serves an unstable F.
type operator struct {
	w          *dense.Work
	method     Method
	continuous bool

	// The work is done in units in which Y is about 1: F is unit·F·unit⁻¹.
	unit, inverse []float64

	transform bilinear
	resolvent dense.Mat       // Fast: the N of that
	powers    doubling.Powers // Fast: of F after the transform
	schur     dense.Schur
	loop      dense.Mat // F as it was given

	// growth estimates Σ‖Fᵏ‖², the most by which the last solve can have
	// magnified its right side. The Schur form leaves it infinite.
	growth float64
}

// prepare sets up the operator of f in scratch memory, for a Y whose diagonal is
// about sizes. Those may be nil.
func (op *operator) prepare(w *dense.Work, f dense.Mat, continuous bool, sizes []float64, method Method) (ok bool) {
	return op.prepareIn(w, w.Mat(f.Rows, f.Rows), f, continuous, sizes, method)
}

// prepareIn is prepare, with the given room for its copy of the loop.
func (op *operator) prepareIn(w *dense.Work, f, loop dense.Mat, continuous bool, sizes []float64, method Method) (ok bool) {
	*op = operator{}
	op.w, op.method, op.continuous, op.loop, op.growth = w, method, continuous, loop, math.Inf(1)
	f.Copy(loop)
	if sizes != nil {
		op.unit, op.inverse = dense.RootUnits(w, sizes)
		f.ScaleBoth(op.unit, op.inverse)
	}
	switch {
	case method == QZ:
		op.schur, ok = centredSchur(w, f)
		return ok
	case continuous:
		op.transform = cayley
	case f.Rows >= spreadFrom:
		op.transform = spreading(f.Rows, distanceFromI(f))
	}
	if op.transform.gain != 0 {
		op.resolvent, ok = op.transform.apply(w, f)
		if !ok {
			return false
		}
	}
	if sizes == nil {
		op.powers.InitUnscaled(w, f)
	} else {
		op.powers.Init(w, f)
	}
	return true
}

// centreOf returns ±1 if the mean of f's eigenvalues is near that, and otherwise 0.
func centreOf(f dense.Mat) float64 {
	if mean := f.Trace() / float64(f.Rows); math.Abs(math.Abs(mean)-1) < 0.5 {
		return math.Copysign(1, mean)
	}
	return 0
}

// centredSchur decomposes f, which it destroys, about its centre. A plant that is
// sampled fast is all but I, whose rounding would swamp its dynamics.
func centredSchur(w *dense.Work, f dense.Mat) (dense.Schur, bool) {
	centre := centreOf(f)
	f.Shift(-centre)
	schur, ok := w.Schur(f)
	schur.T.Shift(centre)
	for i := range schur.Re {
		schur.Re[i] += centre
	}
	return schur, ok
}

// stable reports whether the eigenvalues of the Schur form are. Squaring has
// none, and fails to solve instead.
func (op *operator) stable() bool {
	for i, re := range op.schur.Re {
		if op.continuous && !(re < 0) || !op.continuous && !(math.Hypot(re, op.schur.Im[i]) < 1-eps) {
			return false
		}
	}
	return true
}

// transformGrowth returns the most by which the bilinear map magnifies the right
// side, which becomes gain·NᵀCN with gain·N = F + offset·I.
func (op *operator) transformGrowth() float64 {
	if t := &op.transform; t.gain != 0 {
		return (1 + t.offset) * (1 + t.offset) / t.gain
	}
	return 1
}

// growsLessThan finds the growth of a squaring operator without a solve, and
// reports whether F is stable and the growth within the limit.
func (op *operator) growsLessThan(limit float64) (ok bool) {
	ok = op.powers.Sum(dense.Mat{}, 0, limit/op.transformGrowth())
	op.growth = op.powers.Growth * op.transformGrowth()
	return ok
}

// solveError returns the relative error of a solve by squaring. Rounding is relative to the largest
// entries of the loop, which exceed 1 where the residual's terms exceed X by the given factor.
func (op *operator) solveError(cancellation float64) float64 {
	return 2 * (op.growth*eps*math.Sqrt(cancellation) + op.powers.Growth*op.powers.Truncation)
}

// leadingDigits is the slack of a solve of which only the size matters.
const leadingDigits = math.MaxFloat64

// solve overwrites the symmetric C with Y, and reports whether it could. It may
// leave an error of size slack in the operator's units.
func (op *operator) solve(c dense.Mat, slack float64) (ok bool) {
	return op.solveWithin(c, slack, math.MaxFloat64)
}

// solveWithin is solve, and squaring gives up once its growth exceeds the limit.
func (op *operator) solveWithin(c dense.Mat, slack, limit float64) (ok bool) {
	w := op.w
	defer w.Release(w.Mark())
	unobserved := unobservedStates(w, op.loop, c)
	c.ScaleBoth(op.inverse, op.inverse)
	if op.method == QZ {
		t, z := op.schur.T, op.schur.Z
		w.Congruence(c, 1, z, c, 0)
		substitute(w, t, t, c, op.continuous)
		c.Symmetrize()
		w.Congruence(c, 1, w.CloneT(z), c, 0)
		ok = true
	} else {
		t := &op.transform
		if t.gain != 0 {
			w.Congruence(c, t.gain, op.resolvent, c, 0)
		}
		ok = op.powers.Sum(c, slack, limit/op.transformGrowth())
		op.growth = op.powers.Growth * op.transformGrowth()
	}
	c.ScaleBoth(op.unit, op.unit)
	clearUnobserved(c, unobserved)
	return ok && c.Finite()
}
