package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// origin is the X₀ from which doubling solves for the difference X − X₀.
type origin int

const (
	atZero     origin = iota // or at I, where control is too cheap for that
	atIdentity               // which also finds unstable modes that cost nothing
	atStart                  // Problem.Start
)

// cheapControl is the size of R⁻¹BᵀQB from which a start at zero, which divides
// by R alone, would lose more digits than refinement is meant to restore.
const cheapControl = 1e6

// lq is a regulator without descriptor or cross term.
type lq struct {
	a, b, q    dense.Mat
	r, inverse dense.Mat // R is needed in continuous time only
}

// double stores in x the limit of structure-preserving doubling.
func (eq *equation) double(x dense.Mat, from origin) error {
	w := eq.w
	var inverse dense.Mat
	if from == atZero {
		var ok bool
		if inverse, ok = regularInverse(w, eq.r); !ok || !eq.continuous && eq.cheap(inverse) {
			from = atIdentity
		}
	}
	if from == atIdentity && eq.units.row == nil {
		if err := eq.balance(onData, nil); err != nil {
			return err
		}
	}
	defer w.Release(w.Mark())
	p := lq{a: w.Clone(eq.a), b: eq.b, q: x, r: eq.r, inverse: inverse}
	x0, base := eq.start, 0.0
	if from == atZero {
		x.Copy(eq.q)
		p.foldCrossTerm(w, eq.s)
		eq.divideByE(p.a)
	} else {
		if from == atIdentity {
			x0 = w.Mat(eq.n, eq.n)
			x0.Identity()
		}
		x0.Symmetrize()
		var err error
		if base, err = eq.shift(&p, x0); err != nil {
			return err
		}
	}

	if p.b = eq.standard(eq.b); eq.continuous {
		if p.b = w.Clone(p.b); !p.discretize(w) {
			return errRoute
		}
	}
	if !doubling.Regulate(w, p.a, p.b, p.inverse, x, base) {
		return errRoute
	}
	eq.fromStandard(x)
	if from != atZero {
		x.Add(1, x0)
	}
	return nil
}

// cheap reports whether an input's cost is negligible beside its effect on the state's.
func (eq *equation) cheap(inverse dense.Mat) bool {
	for k := range eq.m {
		var effect float64
		for i := range eq.n {
			effect += eq.b.At(i, k) * eq.b.At(i, k) * math.Abs(eq.q.At(i, i))
		}
		if !(effect*math.Abs(inverse.At(k, k)) < cheapControl) {
			return true
		}
	}
	return false
}

// foldCrossTerm removes s, which may be absent, by the feedback R⁻¹sᵀ.
func (p *lq) foldCrossTerm(w *dense.Work, s dense.Mat) {
	if s.Present() {
		defer w.Release(w.Mark())
		k := w.Product(asIs, p.inverse, trans, s)
		w.Mul(p.a, -1, asIs, p.b, asIs, k, 1)
		w.MulSym(p.q, -1, asIs, s, asIs, k, 1)
	}
}

// shift sets p to the equation for X − x0, whose data are the closed loop, the
// residual and the Hessian at x0. It returns the size of EᵀX₀E.
func (eq *equation) shift(p *lq, x0 dense.Mat) (base float64, err error) {
	w := eq.w
	p.inverse = w.Mat(eq.m, eq.m)
	defer w.Release(w.Mark())
	c := candidate{x: x0}
	if err := eq.complete(&c); err != nil {
		return 0, errRoute
	}
	p.q.Copy(eq.measure(&c).residual)
	p.a.Copy(c.loop)
	p.inverse.Identity()
	c.hessian.solve(w, p.inverse)
	p.inverse.Symmetrize()
	if eq.e.Present() {
		return w.Product(trans, eq.e, asIs, w.Product(asIs, x0, asIs, eq.e)).Norm(), nil
	}
	return x0.Norm(), nil
}
