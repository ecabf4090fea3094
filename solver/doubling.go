package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// origin is the Y₀ from which doubling solves for the difference Y − Y₀.
type origin int

const (
	atZero     origin = iota // or one of the next two, where control is too cheap or free
	atWeights                // the diagonal of Q: no larger than that of Y, so it cancels nothing
	atIdentity               // which also finds unstable modes that cost nothing
	atStart                  // Problem.Start
)

// cheapControl is the size of R⁻¹BᵀQB from which a start at zero, which divides
// by R alone, would lose more digits than refinement is meant to restore.
const cheapControl = 1e6

// lq is a regulator without descriptor or cross term.
type lq struct {
	a, b, q    dense.Mat
	r, inverse dense.Mat // R and R⁻¹
}

// double stores in y the limit of structure-preserving doubling, which is EᵀXE, to
// within the relative error aim.
func double(eq *equation, y dense.Mat, from origin, aim float64) error {
	w := eq.w
	var inverse dense.Mat
	if from == atZero {
		var ok bool
		inverse, ok = regularInverse(w, eq.r)
		if !ok {
			from = atIdentity
		} else if !eq.continuous && isCheap(eq, inverse) {
			from = atWeights
		}
	}
	if (from == atWeights || from == atIdentity) && eq.units.row == nil {
		if err := balance(eq, onData, nil); err != nil {
			return err
		}
	}
	defer w.Release(w.Mark())
	p := lq{a: w.Clone(eq.standardA), b: eq.standardB, q: y, r: eq.r, inverse: inverse}
	var y0 dense.Mat
	switch from {
	case atZero:
		y.Copy(eq.q)
		p.foldCrossTerm(w, eq.s)
	case atWeights:
		y0 = w.Zeros(eq.n, eq.n)
		for i := range eq.n {
			y0.Set(i, i, math.Abs(eq.q.At(i, i)))
		}
	case atIdentity:
		y0 = w.Mat(eq.n, eq.n)
		y0.Identity()
	case atStart:
		eq.start.Symmetrize()
		y0 = eq.toStandard(exact(eq.start), 2).Hi
	}
	if from != atZero && !p.shift(eq, y0) {
		return errRoute
	}
	unobserved := unobservedStates(w, p.a, y)
	var t bilinear
	if eq.continuous {
		t = cayley
	} else if from == atZero {
		t = p.spreading()
	}
	if !p.transform(w, t) || !doubling.Regulate(w, p.a, p.b, p.inverse, y, y0, aim) {
		return errRoute
	}
	clearUnobserved(y, unobserved)
	if from != atZero {
		y.Add(1, y0)
	}
	return nil
}

// isCheap reports whether an input's cost is negligible relative to its effect on the state's.
func isCheap(eq *equation, inverse dense.Mat) bool {
	w := eq.w
	defer w.Release(w.Mark())
	weights, effects := w.Floats(eq.n), w.Floats(eq.m)
	for i := range weights {
		weights[i] = math.Abs(eq.q.Data[i*eq.q.Stride+i])
	}
	clear(effects)
	eq.standardB.AddSquaresTo(effects, weights)
	for k, effect := range effects {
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
func (p *lq) shift(eq *equation, y0 dense.Mat) bool {
	w := eq.w
	p.inverse = w.Zeros(eq.m, eq.m)
	defer w.Release(w.Mark())
	// For a while eq stands for its standard form. A copy of it would be allocated.
	defer func(saved equation) { *eq = saved }(*eq)
	eq.r = regularizedR(eq, false)
	eq.a, eq.b, eq.e, eq.filter = eq.standardA, eq.standardB, dense.Mat{}, false
	c := candidate{eq: eq, iterate: iterate{x: dense.Exact(y0), y: dense.Exact(y0)}}
	if c.complete() != nil {
		return false
	}
	eq.evaluate(&c.evaluation, y0, c.k)
	p.q.Copy(c.evaluation.residual)
	p.a.Copy(c.evaluation.loop)
	p.inverse.Shift(1)
	c.hessian.solve(&dense.Double{Hi: p.inverse, Lo: w.Zeros(eq.m, eq.m)})
	p.inverse.Symmetrize()
	return true
}

// spreading bounds the rates of p's closed loop by those of the plant and of the feedback.
func (p *lq) spreading() bilinear {
	n := p.a.Rows
	if n < spreadFrom {
		return bilinear{}
	}
	rate := distanceFromI(p.a)
	if rate < maxSpreadRate {
		rate = max(rate, rowSum(p.b, 0)*math.Sqrt(rowSum(p.inverse, 0)*rowSum(p.q, 0)))
	}
	return spreading(n, rate)
}

// transform replaces p by the discrete regulator with the same solution. With
// c = √gain, its state ξ is given by
//
//	x = N(cξ + Bu),    ξ⁺ = Fξ + cNBu,
//
// and ξ⁺ᵀYξ⁺ − ξᵀYξ is the change of xᵀYx in a step, or its rate of change.
func (p *lq) transform(w *dense.Work, t bilinear) bool {
	if t.gain == 0 {
		return true
	}
	nb, c := w.Mat(p.b.Rows, p.b.Cols), math.Sqrt(t.gain)
	defer w.Release(w.Mark())
	resolvent, ok := t.apply(w, p.a)
	if !ok {
		return false
	}
	w.Mul(nb, 1, asIs, resolvent, asIs, p.b, 0)
	qnb, r, s := w.Product(asIs, p.q, asIs, nb), w.Clone(p.r), w.Mat(nb.Rows, nb.Cols)
	w.MulSym(r, 1, trans, nb, asIs, qnb, 1)
	lu, ok := w.Factor(r)
	if !ok {
		return false
	}
	p.inverse.Identity()
	w.Solve(lu, asIs, p.inverse)
	w.Mul(s, c, trans, resolvent, asIs, qnb, 0)
	w.Congruence(p.q, t.gain, resolvent, p.q, 0)
	nb.Scale(c)
	p.b = nb
	p.foldCrossTerm(w, s)
	return true
}
