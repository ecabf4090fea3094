package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	maxResidual = 1e-9  // relative; only an X that Newton's method has settled on comes near it
	minMargin   = 2e-14 // the least distance of a pole from the unit circle that rounding cannot account for
	maxGainCond = 1e3   // beyond it, K is worth refining
)

// tolerance is the estimated relative error above which an answer is refined.
func (eq *equation) tolerance() float64 { return max(1e-13, 16*eps*float64(eq.n)) }

// certify completes a candidate from c.x, refines it if asked or needed, and
// returns nil only if it is the stabilizing solution.
func (eq *equation) certify(c *candidate, refine bool) error {
	if !c.x.Finite() {
		return ErrOverflow
	}
	if err := eq.gain(c); err != nil {
		return err
	}
	mark := eq.w.Mark()
	t := eq.measure(c)
	if !dense.Finite(t.norm, c.residual) {
		return ErrOverflow
	}
	// Behind a descriptor, a small residual says too little about X.
	if !refine && !eq.e.Present() && c.gainCond <= maxGainCond && eq.stableAndAccurate(c, &t) {
		return nil
	}
	eq.w.Release(mark)

	if err := eq.refine(c, nil); err != nil {
		return err
	}
	if !(c.gainCond < nearSingular) {
		return ErrSingularGain
	}
	if err := eq.remeasure(c); err != nil {
		return err
	}
	op, err := newStein(eq.w, c.loop, true)
	switch {
	case err != nil:
		return err
	case op.squaring:
		return nil
	case op.schur.Radius() > 1-minMargin:
		return errUnstable
	case !eq.definiteCost() && !eq.simpleRoot(c, &op) || op.schur.Radius() > 1-nearResonance && op.fragile(eq.standard(eq.a)):
		return &ModeError{op.slowest(), ErrUnitCircle}
	}
	return nil
}

// remeasure checks the residual of a refined candidate, rounded to float64.
func (eq *equation) remeasure(c *candidate) error {
	t := eq.measure(c)
	// Rounding X alone leaves this much when the terms cancel internally.
	gain := c.loop.Norm() * max(1, eq.e.Norm())
	floor := 4 * eps * (gain*gain + eq.e.Norm()*eq.e.Norm()) * c.x.Norm() / t.norm
	if !(c.residual <= maxResidual || c.residual <= floor) {
		return errResidual
	}
	return nil
}

// stableAndAccurate reports whether the closed loop is provably stable and the
// residual too small to hide an error above the tolerance.
func (eq *equation) stableAndAccurate(c *candidate, t *terms) bool {
	w := eq.w
	defer w.Release(w.Mark())
	d := weights(w, t.size, t.norm)
	residual := t.weightedResidual(d)

	// If X ≻ 0 and W = X − AcᵀXAc ≻ 0, then Ac is stable, and a residual
	// between ±γW leaves an error between ±γX. Two Cholesky factorizations
	// settle both for the usual regulator.
	if slack := residual / eq.tolerance(); slack < 1 {
		decay := w.Clone(t.held)
		decay.Add(-1, t.next)
		for i, weight := range d {
			decay.Data[i*decay.Stride+i] -= slack / (weight * weight)
		}
		if w.Cholesky(decay) {
			if decay.Copy(c.x); w.Cholesky(decay) {
				return true
			}
		}
	}
	growth, tame := powerGrowth(w, c.loop, d)
	return tame && eq.accurate(residual, growth)
}

// accurate judges a weighted residual by how much the Lyapunov operator
// magnifies an unstructured one, with a factor to spare.
func (eq *equation) accurate(residual, growth float64) bool {
	return 8*residual/math.Sqrt(float64(eq.n))*growth <= eq.tolerance()
}

// definiteCost reports whether [Q S; Sᵀ R] is positive definite by far more than
// its rounding. A stabilizing solution is then never a double root.
func (eq *equation) definiteCost() bool {
	w, n, m := eq.w, eq.n, eq.m
	defer w.Release(w.Mark())
	cost := w.Zeros(n+m, n+m)
	cost.View(0, 0, n, n).Copy(eq.q)
	cost.View(n, n, m, m).Copy(eq.r)
	if eq.s.Present() {
		cost.View(0, n, n, m).Copy(eq.s)
	}
	for i := range cost.Rows {
		cost.Set(i, i, cost.At(i, i)*(1-1e-8))
	}
	return w.Cholesky(cost)
}

// simpleRoot tells a stabilizing solution from a double root that rounding has
// split. No margin can: such a split moves poles about 1e-8 off the unit circle,
// and true poles lie as close. It perturbs the weights at rounding level, and
// asks whether Newton's second step would be much shorter than its first.
func (eq *equation) simpleRoot(c *candidate, op *stein) bool {
	w := eq.w
	defer w.Release(w.Mark())
	first := w.Zeros(eq.n, eq.n)
	for i := range eq.n {
		noise := largest(eq.q.Row(i))
		for k := range eq.m {
			gain := math.Abs(c.k.At(k, i))
			noise += gain * gain * largest(eq.r.Row(k))
			if eq.s.Present() {
				noise += 2 * gain * math.Abs(eq.s.At(i, k))
			}
		}
		first.Set(i, i, 16*eps*math.Sqrt(float64(eq.n))*noise)
	}
	op.solve(first)

	reach := w.Product(trans, eq.standard(eq.b), asIs, w.Product(asIs, first, asIs, c.loop))
	second := w.Mat(eq.n, eq.n)
	w.Congruence(second, 1, reach, c.inverse, 0)
	op.solve(second)
	return second.Norm() <= first.Norm()/8
}
