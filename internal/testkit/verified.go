package testkit

import (
	"math/big"

	"gonum.org/v1/gonum/mat"
)

const (
	// maxWideSteps of doubling reach a pole within 1e-25 of the unit circle.
	maxWideSteps = 90
	// verifiedResidual leaves X right to float64 up to a condition number of 1e40.
	verifiedResidual = 1e-60
	// cayleyShift and valueShift need only avoid the round numbers that test problems hold.
	cayleyShift, valueShift = 0.7071, 1.4142
)

// Verified returns X and K for the data of c as given, in wide arithmetic, or nil if it
// finds no stabilizing solution. It takes a cross term, a descriptor, and in discrete time a
// singular or indefinite R. Without B the equation is Lyapunov's, and K is nil.
//
// However X was found, it is returned only if its residual vanishes and its loop is stable.
func Verified(c *Case, continuous bool) (x, k *mat.Dense) {
	defer func() {
		if r := recover(); r != nil {
			if _, singular := r.(big.ErrNaN); !singular {
				panic(r)
			}
			x, k = nil, nil
		}
	}()
	p := standardForm(c)
	y := p.solve(continuous)
	if y == nil {
		return nil, nil
	}
	residual, gain := p.residual(y, continuous)
	loop := p.a.plus(-1, p.b.times(gain))
	if continuous {
		loop = loop.plus(cayleyShift, p.eye).times(loop.plus(-cayleyShift, p.eye).inverse())
	}
	if residual.norm() > verifiedResidual*y.norm() || !powersVanish(loop) {
		return nil, nil
	}
	if c.B != nil {
		k = gain.round()
	}
	return p.eInverse.t().times(y).times(p.eInverse).round(), k
}

func (m wide) norm() float64 { return mat.Norm(m.round(), 2) }

func powersVanish(power wide) bool {
	for range maxWideSteps {
		if size := power.norm(); size < 0.5 || size > 1e100 {
			return size < 0.5
		}
		power = power.times(power)
	}
	return false
}

// wideProblem is a Riccati equation for Y = EᵀXE, whose plant is (E⁻¹A, E⁻¹B).
type wideProblem struct{ a, b, q, r, s, eye, eInverse wide }

func standardForm(c *Case) (p wideProblem) {
	n := len(c.A)
	a, b, r, e := c.A.Matrix(), c.B.Matrix(), c.R.Matrix(), c.E.Matrix()
	if e == nil {
		e = Eye(n)
	}
	if b == nil { // a regulator of the transposed plant, with no input
		a, e, b, r = a.T(), e.T(), mat.NewDense(n, 1, nil), Eye(1)
	}
	p.eye, p.eInverse = widen(Eye(n)), widen(e).inverse()
	p.a, p.b, p.q, p.r = p.eInverse.times(widen(a)), p.eInverse.times(widen(b)), widen(c.Q.Matrix()), widen(r)
	p.s = widen(Scale(0, b))
	if c.S != nil {
		p.s = widen(c.S.Matrix())
	}
	return p
}

// terms returns the blocks of the quadratic form in (x, u) whose Schur complement is the residual at y.
func (p *wideProblem) terms(y wide, continuous bool) (xx, ux, uu wide) {
	ya, by := y.times(p.a), p.b.t().times(y)
	if continuous {
		return p.q.plus(1, ya).plus(1, ya.t()), by.plus(1, p.s.t()), p.r
	}
	return p.q.plus(1, p.a.t().times(ya)).plus(-1, y), by.times(p.a).plus(1, p.s.t()), p.r.plus(1, by.times(p.b))
}

func (p *wideProblem) residual(y wide, continuous bool) (residual, gain wide) {
	xx, ux, uu := p.terms(y, continuous)
	gain = uu.inverse().times(ux)
	return xx.plus(-1, ux.t().times(gain)), gain
}

// solve runs doubling (Chu, Fan, Lin and Wang 2004) on Y − Y₀. That is again a Riccati equation,
// and with a definite Y₀ its R is regular, and its Q shows every mode.
func (p *wideProblem) solve(continuous bool) wide {
	start := p.eye.plus(valueShift-1, p.eye)
	h, gain := p.residual(start, continuous)
	_, _, uu := p.terms(start, continuous)
	f, g := p.a.plus(-1, p.b.times(gain)), p.b.times(uu.inverse()).times(p.b.t())
	if continuous {
		shifted := f.plus(-cayleyShift, p.eye)
		resolvent := shifted.inverse()
		w := shifted.t().plus(1, h.times(resolvent).times(g)).inverse()
		w = w.plus(-1, w).plus(2*cayleyShift, w)
		f, g, h = p.eye.plus(1, w.t()), resolvent.times(g).times(w), w.times(h).times(resolvent)
	}
	for range maxWideSteps {
		switch size := f.norm(); {
		case size < verifiedResidual:
			return start.plus(1, h)
		case size > 1e100:
			return nil
		}
		w := p.eye.plus(1, g.times(h)).inverse()
		wf := w.times(f)
		f, g, h = f.times(wf), g.plus(1, f.times(w).times(g).times(f.t())), h.plus(1, f.t().times(h).times(wf))
	}
	return nil
}

// RowsOf returns a copy of m, which may be nil.
func RowsOf(m mat.Matrix) (r Rows) {
	if m == nil {
		return nil
	}
	n, _ := m.Dims()
	for i := range n {
		r = append(r, mat.Row(nil, i, m))
	}
	return r
}
