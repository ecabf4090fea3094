package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// origin is the Y₀ from which doubling solves for the difference Y − Y₀.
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
	r, inverse dense.Mat
}

// double stores in y the limit of structure-preserving doubling, which is EᵀXE.
func (eq *equation) double(y dense.Mat, r route) error {
	w, from := eq.w, r.origin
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
	p := lq{a: w.Clone(eq.plainA), b: eq.plainB, q: y, r: eq.r, inverse: inverse}
	var y0 dense.Mat
	switch from {
	case atZero:
		y.Copy(eq.q)
		p.foldCrossTerm(w, eq.s)
	case atIdentity:
		y0 = w.Mat(eq.n, eq.n)
		y0.Identity()
	case atStart:
		eq.start.Symmetrize()
		y0 = eq.toStandard(exact(eq.start), 2)
	}
	if from != atZero && !eq.shift(&p, y0) {
		return errRoute
	}
	var t bilinear
	if eq.continuous {
		t = cayley
	} else if from == atZero && !r.retry {
		t = p.spreading()
	}
	if !p.transform(w, t) || !doubling.Regulate(w, p.a, p.b, p.inverse, y, y0.Norm()) {
		return errRoute
	}
	if from != atZero {
		y.Add(1, y0)
	}
	return nil
}

// cheap reports whether an input's cost is negligible beside its effect on the state's.
func (eq *equation) cheap(inverse dense.Mat) bool {
	for k := range eq.m {
		var effect float64
		for i := range eq.n {
			effect += eq.plainB.At(i, k) * eq.plainB.At(i, k) * math.Abs(eq.q.At(i, i))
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

// shift sets p to the equation for Y − y0, whose data are the closed loop, the
// residual and the Hessian at y0.
func (eq *equation) shift(p *lq, y0 dense.Mat) bool {
	w := eq.w
	p.inverse = w.Mat(eq.m, eq.m)
	defer w.Release(w.Mark())
	plain, c := *eq, candidate{iterate: iterate{x: y0, y: y0}}
	plain.a, plain.b, plain.e = eq.plainA, eq.plainB, dense.Mat{}
	if plain.complete(&c) != nil {
		return false
	}
	p.q.Copy(plain.measure(&c).residual)
	p.a.Copy(c.loop)
	p.inverse.Identity()
	c.hessian.solve(w, p.inverse)
	p.inverse.Symmetrize()
	return true
}
