package hard

import (
	"fmt"
	"math"
	"math/cmplx"

	tk "github.com/laglq/laglq/internal/testkit"
)

// polynomial returns the coefficients of Π(z − root), from the highest power down.
func polynomial(roots []complex128) row {
	product := []complex128{1}
	for _, root := range roots {
		product = append(product, 0)
		for i := len(product) - 1; i > 0; i-- {
			product[i] -= root * product[i-1]
		}
	}
	coefficients := make(row, len(product))
	for i, c := range product {
		coefficients[i] = real(c)
	}
	return coefficients
}

// Low-pass filters in companion form, as signal-processing libraries give them. Their poles
// come by the bilinear transform from a half circle (Butterworth) or a flat ellipse (Chebyshev).
func digitalFilters(add adder) {
	for _, flattening := range (row{1, 0.2}) {
		for _, order := range []int{2, 4, 6, 8} {
			for _, cutoff := range (row{0.2, 0.05, 0.01}) {
				var poles []complex128
				for k := range order {
					s := cmplx.Rect(math.Tan(math.Pi*cutoff/2), math.Pi*float64(2*k+order+1)/float64(2*order))
					s = complex(flattening*real(s), imag(s))
					poles = append(poles, (1+s)/(1-s))
				}
				p := plant{fmt.Sprint("flattening=", flattening, " order=", order, " cutoff=", cutoff), true, band(order, 1, 0, 0), unit(order, 0), nil}
				place(p.a, 0, 0, tk.Scale(-1, tk.Mat(polynomial(poles)[1:])))
				p.c = tk.Scale(math.Pow(cutoff, float64(order)), transpose(unit(order, order-1)))
				p.designs(add, 1)
			}
		}
	}
}

// The Kalman filter of a moving average with a multiple root near the unit circle has a pole there.
func movingAverages(add adder) {
	for _, root := range (row{0.9, 0.999, 0.99999, 1.001, 2}) {
		var roots []complex128
		for order := 1; order <= 3; order++ {
			roots = append(roots, complex(root, 0))
			p := plant{a: band(order+1, 1, 0, 0), b: unit(order+1, 0), c: tk.Mat(polynomial(roots))}
			for _, r := range (row{0, 1e-10}) {
				add(fmt.Sprint("root=", root, " order=", order, " r=", r), p.filter(r))
			}
		}
	}
}

// One input for many unstable modes makes X huge and ill-conditioned.
func oneInput(add adder) {
	rng := tk.Rand(2)
	for _, n := range []int{6, 10, 14, 18} {
		for _, radius := range (row{1.2, 2, 3}) {
			for draw := range 3 {
				a := tk.Randn(rng, n, n, radius/math.Sqrt(float64(n)))
				add(fmt.Sprint("n=", n, " radius=", radius, " #", draw), problem{a: a, b: tk.Randn(rng, n, 1, 1), q: tk.Eye(n), r: tk.Eye(1)})
			}
		}
	}
}

// Lyapunov equations of a Jordan block, as it is and in a dense basis.
func nonNormal(add adder) {
	rng := tk.Rand(3)
	for _, n := range []int{4, 8, 12} {
		for _, pole := range (row{0, 0.5, -0.9, 0.99}) {
			for _, coupling := range (row{0.1, 1, 3}) {
				name, block, basis := fmt.Sprint("n=", n, " pole=", pole, " coupling=", coupling), band(n, 0, pole, coupling), tk.Orthogonal(rng, n)
				add(name, problem{a: block, q: tk.Eye(n)})
				add(name+" dense", problem{a: tk.Mul(basis, block, basis.T()), q: tk.Eye(n)})
			}
		}
	}
}

// The examples of DAREX that have a parameter (Abels and Benner, SLICOT Working Note 1999-16).
func darex(add adder) {
	reflection := tk.Sub(tk.Eye(3), tk.Fill(3, 3, func(_, _ int) float64 { return 2. / 3 }))
	for _, v := range (row{1e-12, 1e-6, 1, 1e3, 1e6, 1e9, 1e12}) {
		add(fmt.Sprint("2.1 ", v), problem{a: tk.Mat(row{4, 3}, row{-4.5, -3.5}), b: column(1, -1), q: tk.Mat(row{9, 6}, row{6, 4}), r: tk.Diag(v)})
		add(fmt.Sprint("2.3 ", v), problem{a: band(2, 0, 0, v), b: unit(2, 1), q: tk.Eye(2), r: tk.Eye(1)})
		weight := tk.Scale(v, tk.Eye(3))
		add(fmt.Sprint("2.4 ", v), problem{a: tk.Mul(reflection, tk.Diag(0, 1, 3), reflection), b: tk.Eye(3), q: weight, r: weight})
		if v > 1 { // a paper machine, whose time constant is v samples
			a := band(4, 1, 0, 0)
			a.Set(0, 0, 1-1/v)
			add(fmt.Sprint("2.5 ", v), plant{a: a, b: tk.Scale(1/v, unit(4, 0)), c: transpose(unit(4, 3))}.regulator(0.25))
		}
	}
}
