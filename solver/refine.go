package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// Towards a double root Newton's method gains one bit a step, so this many
	// carry the pole to within minMargin of the unit circle.
	maxNewtonSteps = 64
	maxIdleSteps   = 6     // without a smaller correction than before
	lastCorrection = 1e-12 // relative; what remains after it is below the last bit
)

// refine runs Newton's method on c.x and c.k, with X and the residual held in
// double-double. A Lyapunov equation passes its operator, which never changes.
func (eq *equation) refine(c *candidate, fixed *stein) error {
	w := eq.w
	defer w.Release(w.Mark())
	x := dense.Double{Hi: c.x, Lo: w.Zeros(eq.n, eq.n)}
	scale := max(eq.q.Norm(), c.x.Norm())
	best, previous, idle := math.Inf(1), math.Inf(1), 0
	for c.steps < maxNewtonSteps && idle < maxIdleSteps {
		step, err := eq.newtonStep(c, x, fixed, scale)
		if err != nil {
			return err
		}
		c.steps++
		// A slow loop makes even a tiny correction count, until the next is far smaller.
		quadratic := step.wellConditioned || step.norm <= previous/16 && c.steps > 1 || step.norm == 0
		stalled := step.norm > 0.9*previous && step.norm <= lastCorrection*scale
		if step.weighted <= lastCorrection && step.gain <= lastGainCorrection && quadratic || stalled {
			if size := c.x.Norm(); size <= eps*eps*scale && eq.q.MaxAbs() == 0 && eq.s.MaxAbs() == 0 {
				// Nothing costs anything, and the iterates only approach zero.
				c.x.Zero()
				c.k.Zero()
			}
			return nil
		}
		if idle++; step.norm < best {
			best, idle = step.norm, 0
		}
		previous = step.norm
	}
	return errNewton
}

// lastGainCorrection is to K what lastCorrection is to X, before the error of
// solving with R + BᵀXB shrinks it.
const lastGainCorrection = 1e-14

// correction describes one Newton step.
type correction struct {
	norm, weighted  float64 // of the change in X: absolute, and relative in any units
	gain            float64 // the relative error left in K
	wellConditioned bool
}

func (eq *equation) newtonStep(c *candidate, x dense.Double, op *stein, scale float64) (correction, error) {
	w := eq.w
	defer w.Release(w.Mark())
	delta, loop, gradient := eq.preciseResidual(x, c.k)
	if op == nil {
		own, err := newStein(w, eq.standard(loop), true)
		if err != nil {
			return correction{}, err
		}
		if !own.squaring && own.schur.Radius() > 1-minMargin {
			return correction{}, errUnstable
		}
		op = &own
	}
	op.solve(delta)
	eq.fromStandard(delta)
	x.Add(1, delta)
	if !c.x.Finite() {
		return correction{}, ErrOverflow
	}

	size := w.Floats(eq.n)
	for i := range size {
		// An indefinite X may have a zero on its diagonal, and the row then sets the scale.
		row := largest(c.x.Row(i))
		size[i] = max(math.Abs(c.x.At(i, i)), row*(row/max(scale, row, 1e-300)))
	}
	d := weights(w, size, scale)
	step := correction{norm: delta.Norm(), weighted: weightedNorm(delta, d, d) / math.Sqrt(float64(eq.n)), wellConditioned: op.squaring}
	if eq.m == 0 {
		return step, nil
	}

	// K is corrected rather than recomputed, so that it gains from the extra digits too.
	lu, err := eq.factorHessian(c, w.Product(asIs, c.x, asIs, eq.b))
	if err != nil {
		return step, err
	}
	w.Mul(gradient, 1, trans, w.Product(asIs, delta, asIs, eq.b), asIs, loop, -1)
	w.Solve(lu, asIs, gradient)
	c.k.Add(1, gradient)
	if change := gradient.Norm(); change != 0 {
		step.gain = eps * c.gainCond * change / max(c.k.Norm(), eps)
	}
	return step, nil
}

// preciseResidual evaluates in double-double, and rounds once: the residual in
// the form of terms, Ac = A − BK, and RK − Sᵀ − BᵀXAc, which is zero at the right K.
func (eq *equation) preciseResidual(x dense.Double, k dense.Mat) (residual, loop, gradient dense.Mat) {
	w, n, m, exact := eq.w, eq.n, eq.m, dense.Exact
	sum, ac, slope := w.Double(n, n, eq.q), w.Double(n, n, eq.a), w.Double(m, n, dense.Mat{})
	defer w.Release(w.Mark())
	if m > 0 {
		w.AddProduct(ac, -1, asIs, exact(eq.b), exact(k))
		w.AddProduct(slope, 1, asIs, exact(eq.r), exact(k))
		if eq.s.Present() {
			slope.Add(-1, w.CloneT(eq.s))
			w.AddProduct(sum, -1, asIs, exact(eq.s), exact(k))
		}
		w.AddProduct(sum, 1, trans, exact(k), slope)
	}
	product := w.Double(n, n, dense.Mat{})
	w.AddProduct(product, 1, asIs, x, ac)
	w.AddProduct(sum, 1, trans, ac, product)
	if m > 0 {
		w.AddProduct(slope, -1, trans, exact(eq.b), product)
	}
	if eq.e.Present() {
		product.Hi.Zero()
		product.Lo.Zero()
		w.AddProduct(product, 1, asIs, x, exact(eq.e))
		w.AddProduct(sum, -1, trans, exact(eq.e), product)
	} else {
		sum.Add(-1, x.Hi)
		if x.Lo.Present() {
			sum.Add(-1, x.Lo)
		}
	}
	sum.Hi.Symmetrize()
	return sum.Hi, ac.Hi, slope.Hi
}
