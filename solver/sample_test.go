package solver_test

import (
	"errors"
	"math"
	"math/big"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// wideHold returns Ad and Bd as blocks of the exponential of [A B; 0 0]·dt,
// computed in 320 bits.
func wideHold(a, b *mat.Dense, dt float64) (ad, bd *mat.Dense) {
	n, m := b.Dims()
	size := n + m
	number := func(v float64) *big.Float { return new(big.Float).SetPrec(320).SetFloat64(v) }
	fill := func(f func(i, j int) *big.Float) []*big.Float {
		c := make([]*big.Float, size*size)
		for k := range c {
			c[k] = f(k/size, k%size)
		}
		return c
	}
	term := number(0)
	product := func(x, y []*big.Float) []*big.Float {
		return fill(func(i, j int) *big.Float {
			sum := number(0)
			for k := range size {
				if x[i*size+k].Sign() != 0 {
					sum.Add(sum, term.Mul(x[i*size+k], y[k*size+j]))
				}
			}
			return sum
		})
	}
	halvings := max(0, math.Ilogb(mat.Norm(a, 1)*dt)) + 3
	var top mat.Dense
	top.Augment(a, b)
	x := fill(func(i, j int) *big.Float {
		if i >= n {
			return number(0)
		}
		return number(0).Mul(number(top.At(i, j)), number(math.Ldexp(dt, -halvings)))
	})
	e := fill(func(int, int) *big.Float { return number(0) })
	for k := 40 + size; k > 0; k-- {
		e = product(x, e)
		for at, v := range e {
			if v.Quo(v, number(float64(k))); at%(size+1) == 0 {
				v.Add(v, number(1))
			}
		}
	}
	for range halvings {
		e = product(e, e)
	}
	at := func(i, j int) float64 { v, _ := e[i*size+j].Float64(); return v }
	return tk.Fill(n, n, at), tk.Fill(n, m, func(i, j int) float64 { return at(i, n+j) })
}

// entryError returns the largest relative error of an entry that is clear of underflow.
func entryError(got, want mat.Matrix) (worst float64) {
	rows, cols := want.Dims()
	for k := range rows * cols {
		g, w := got.At(k/cols, k%cols), want.At(k/cols, k%cols)
		worst = max(worst, math.Abs(g-w)/max(math.Abs(w), 1e-280))
	}
	return worst
}

func banded(n int, below, diagonal, above float64) *mat.Dense {
	return tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{-1: below, 0: diagonal, 1: above}[j-i] })
}

func lastState(n int) *mat.Dense { return mat.DenseCopyOf(tk.Eye(n).ColView(n - 1)) }

func checkSample(t *testing.T, a, b *mat.Dense, dt float64, wantA, wantB *mat.Dense, measure func(got, want mat.Matrix) float64, tolerance float64) {
	t.Helper()
	for _, backend := range lapack.Backends() {
		ad, bd, err := solver.Sample(a, b, dt, &solver.Options{Backend: backend})
		if err != nil {
			t.Fatal(err)
		}
		if errA, errB := measure(ad, wantA), measure(bd, wantB); !(max(errA, errB) <= tolerance) {
			t.Errorf("%v, dt = %g: errors of %.1e in Ad and %.1e in Bd", backend, dt, errA, errB)
		}
	}
}

func TestSampleIntegratorChain(t *testing.T) {
	for _, n := range []int{1, 2, 7, 30, 100} {
		for _, dt := range []float64{1e-6, 0.01, 1, 30} {
			terms := []float64{1} // dtᵏ/k!
			for k := 1; k <= n; k++ {
				terms = append(terms, terms[k-1]*dt/float64(k))
			}
			wantA := tk.Fill(n, n, func(i, j int) float64 {
				if j < i {
					return 0
				}
				return terms[j-i]
			})
			wantB := tk.Fill(n, 1, func(i, _ int) float64 { return terms[n-i] })
			checkSample(t, banded(n, 0, 0, 1), lastState(n), dt, wantA, wantB, entryError, 1e-14)
		}
	}
}

func TestSampleSeparateModes(t *testing.T) {
	rates := []float64{-0x1p70, -0x1p30, -600, -40, -1, -0x1p-30, 0x1p-70, 3, 300}
	for n := 1; n <= len(rates); n++ {
		rates := rates[len(rates)-n:]
		wantA := tk.Diag(rates...)
		for i, rate := range rates {
			wantA.Set(i, i, math.Exp(rate/4))
		}
		wantB := tk.Fill(n, 1, func(i, _ int) float64 { return math.Expm1(rates[i]/4) / rates[i] })
		checkSample(t, tk.Diag(rates...), tk.Fill(n, 1, func(int, int) float64 { return 1 }), 0.25, wantA, wantB, entryError, 1e-15)
	}
}

func TestSampleAgainstHighPrecision(t *testing.T) {
	rng := tk.Rand(1)
	rotated := func(a *mat.Dense) *mat.Dense {
		q := tk.Orthogonal(rng, a.RawMatrix().Rows)
		return tk.Mul(q, a, q.T())
	}
	stiff := func(n int) *mat.Dense {
		a := tk.Eye(n)
		for i := range n {
			a.Set(i, i, -math.Pow(1e9, float64(i)/float64(n-1)))
		}
		return rotated(a)
	}
	for _, c := range []struct {
		name    string
		a       *mat.Dense
		times   []float64
		measure func(got, want mat.Matrix) float64
	}{
		{"diffusion", banded(25, 400, -800, 400), []float64{1e-7, 2e-3, 1}, entryError},
		{"convection", banded(12, 1, -901, 900), []float64{1e-5, 0.1}, entryError},
		{"motor", tk.Mat([]float64{0, 1, 0}, []float64{0, -1.1, 8500}, []float64{0, -1e4, -1.5e6}), []float64{1e-7, 1e-3, 1}, entryError},
		{"resonator", tk.Mat([]float64{0, 1}, []float64{-4e13, -10}), []float64{1e-9, 1e-3, 0.1}, entryError},
		{"stiff", stiff(6), []float64{1e-9, 1e-4, 1}, tk.Error},
		{"stiff and large", stiff(25), []float64{0.3}, tk.Error},
		{"far from normal", rotated(banded(4, 0, -1, 300)), []float64{0.01, 1}, tk.Error},
		{"random", tk.Randn(rng, 9, 9, 1), []float64{0.01, 0.3, 10}, tk.Error},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := lastState(c.a.RawMatrix().Rows)
			for _, dt := range c.times {
				wantA, wantB := wideHold(c.a, b, dt)
				checkSample(t, c.a, b, dt, wantA, wantB, c.measure, 4e-15)
			}
		})
	}
}

func TestSampleIgnoresUnits(t *testing.T) {
	rng := tk.Rand(2)
	for _, n := range []int{5, 30} {
		a, b := tk.Randn(rng, n, n, 1), tk.Randn(rng, n, 2, 1)
		wantA, wantB, err := solver.Sample(a, b, 2, nil)
		if err != nil {
			t.Fatal(err)
		}
		units, back := tk.Eye(n), tk.Eye(n)
		for i := range n {
			units.Set(i, i, math.Ldexp(1, rng.IntN(200)-100))
			back.Set(i, i, 1/units.At(i, i))
		}
		ad, bd, err := solver.Sample(tk.Mul(back, a, units), tk.Mul(back, b, tk.Diag(0x1p600, 0x1p-600)), 2, nil)
		if err != nil {
			t.Fatal(err)
		}
		errA, errB := tk.Error(tk.Mul(units, ad, back), wantA), tk.Error(tk.Mul(units, bd, tk.Diag(0x1p-600, 0x1p600)), wantB)
		if max(errA, errB) > 1e-15 {
			t.Errorf("n = %d: other units change Ad by %.1e and Bd by %.1e", n, errA, errB)
		}
		if ad, _, _ := solver.Sample(a, tk.Scale(1e200, b), 2, nil); !mat.Equal(ad, wantA) {
			t.Errorf("n = %d: the size of B changes Ad", n)
		}
	}
}

func TestSampleRefusals(t *testing.T) {
	one := tk.Eye(1)
	for name, c := range map[string]struct {
		a, b mat.Matrix
		dt   float64
		want error
	}{
		"no B":          {one, nil, 1, solver.ErrShape},
		"B too tall":    {one, tk.Eye(2), 1, solver.ErrShape},
		"NaN in A":      {tk.Diag(math.NaN()), one, 1, solver.ErrNotFinite},
		"zero time":     {one, one, 0, solver.ErrValue},
		"negative time": {one, one, -1, solver.ErrValue},
		"NaN time":      {one, one, math.NaN(), solver.ErrValue},
		"endless time":  {one, one, math.Inf(1), solver.ErrValue},
		"growth":        {one, one, 710, solver.ErrOverflow},
		"huge A·dt":     {tk.Diag(1e300), one, 1e300, solver.ErrOverflow},
		"huge Bd":       {one, tk.Diag(1e308), 2, solver.ErrOverflow},
	} {
		if _, _, err := solver.Sample(c.a, c.b, c.dt, nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
