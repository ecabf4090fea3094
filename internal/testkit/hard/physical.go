package hard

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

// Fast sampling crowds the poles at 1.
func sampled(add adder) {
	for _, p := range textbookPlants() {
		for _, dt := range (row{1e-1, 1e-2, 1e-3, 1e-5, 1e-7}) {
			p.sample(dt).designs(add, 1e-4, 1, 1e4)
		}
	}
}

func continuousPlants(add adder) {
	for _, p := range append(textbookPlants(), rod(12)) {
		p.designs(add, 1e-12, 1e-6, 1, 1e6)
	}
}

// With weights of rank one, the eigenvalues of X fall below rounding level.
func heatRods(add adder) {
	for _, n := range []int{6, 10, 16} {
		for _, dt := range (row{1, 1e-1, 1e-2, 1e-4}) {
			rod(n).sample(dt).designs(add, 1e-2)
		}
	}
}

func integralAction(add adder) {
	for _, continuous := range textbookPlants() {
		for _, dt := range (row{1e-1, 1e-2, 1e-3, 1e-4}) {
			p := continuous.sample(dt)
			outputs, n := p.c.Dims()
			with := p.grow(outputs)
			place(with.a, n, 0, tk.Scale(dt, p.c))
			place(with.a, n, n, tk.Eye(outputs))
			place(with.c, 0, n, tk.Eye(outputs))
			add(p.name, with.regulator(1))
		}
	}
}

// A delay makes A singular, and X grows with the plant's instability over that time.
func delays(add adder) {
	for _, pole := range (row{0.9, 1, 1.2, 2, 4}) {
		for _, lag := range []int{3, 8, 15} {
			p := plant{a: band(lag+1, 0, 0, 1), b: unit(lag+1, lag), c: transpose(unit(lag+1, 0))}
			p.a.Set(0, 0, pole)
			for _, r := range (row{0, 1}) {
				add(fmt.Sprint("pole=", pole, " lag=", lag, " r=", r), p.regulator(r))
			}
		}
	}
}

// E is a mass matrix whose condition number is 10^decades, by the units of the states or in a dense basis.
func descriptors(add adder) {
	rng := tk.Rand(1)
	for _, continuous := range textbookPlants() {
		p := continuous.sample(1e-2)
		n, _ := p.a.Dims()
		for _, decades := range (row{2, 4, 6, 8, 10, 12}) {
			grading := tk.Eye(n)
			for i := range n {
				grading.Set(i, i, math.Pow(10, -decades*float64(i)/float64(n-1)))
			}
			basis := tk.Orthogonal(rng, n)
			for i, e := range []*mat.Dense{tk.Mul(band(n, 0.25, 1, 0.25), grading), tk.Mul(basis, grading, basis.T())} {
				with := p.regulator(1)
				with.e, with.a, with.b = e, tk.Mul(e, p.a), tk.Mul(e, p.b)
				add(fmt.Sprint(p.name, []string{" graded 1e", " dense 1e"}[i], decades), with)
			}
		}
	}
}

// As R vanishes, R + BᵀXB is singular to rounding if two actuators do the same.
func cheapControl(add adder) {
	for _, continuous := range textbookPlants() {
		p := continuous.sample(1e-2)
		_, m := p.b.Dims()
		var both mat.Dense
		both.Augment(p.b, tk.Scale(-0.5, p.b))
		for _, r := range (row{1e-8, 1e-14, 1e-20}) {
			add(fmt.Sprint(p.name, " r=", r), p.regulator(r))
			twin := plant{a: p.a, b: &both, c: p.c}.regulator(r)
			twin.r.(*mat.Dense).Set(m, m, 3*r)
			add(fmt.Sprint(p.name, " twin actuators r=", r), twin)
		}
	}
}

// The disturbance enters as the input does, against a weight −γ². Towards the least γ
// that has a solution, X grows without bound or a pole reaches the unit circle.
func hInfinity(add adder) {
	for _, continuous := range textbookPlants()[:5] {
		p := continuous.sample(1e-1)
		n, m := p.b.Dims()
		var both mat.Dense
		both.Augment(p.b, p.b)
		for _, margin := range (row{1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10}) { // the least γ of such a game is at most 1
			r := tk.Eye(2 * m)
			place(r, m, m, tk.Scale(-(1+margin), tk.Eye(m)))
			add(fmt.Sprint(p.name, " γ²=1+", margin), problem{a: p.a, b: &both, q: tk.Eye(n), r: r})
		}
	}
}
