package doubling

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

func newWork(t *testing.T) *dense.Work {
	kernels, err := lapack.Go.Kernels()
	if err != nil {
		t.Fatal(err)
	}
	return &dense.Work{Kernels: kernels}
}

// bases give the modes of a plant: as its states, as smooth shapes, and as dense ones that are not orthogonal.
var bases = map[string]func(n int) *mat.Dense{
	"modal": tk.Eye,
	"smooth": func(n int) *mat.Dense {
		return tk.Fill(n, n, func(i, j int) float64 { return math.Sin(math.Pi * float64((i+1)*(j+1)) / float64(n+1)) })
	},
	"oblique": func(n int) *mat.Dense {
		return tk.Sum(tk.Orthogonal(tk.Rand(n), n), tk.Randn(tk.Rand(n+1), n, n, 0.3/math.Sqrt(float64(n))))
	},
}

// withPoles returns the matrix with the given modes as columns, and their poles.
func withPoles(modes *mat.Dense, pole func(k int) float64) *mat.Dense {
	poles := make([]float64, modes.RawMatrix().Rows)
	for k := range poles {
		poles[k] = pole(k)
	}
	return tk.Mul(modes, tk.Diag(poles...), tk.Inverse(modes))
}

// diffusive are the poles of a sampled heat rod, whose horizons span three decades or more.
func diffusive(k int) float64 { return math.Exp(-0.002 * float64((k+1)*(k+1))) }

func eachBasis(t *testing.T, orders []int, f func(t *testing.T, modes *mat.Dense, n int)) {
	for name, basis := range bases {
		for _, n := range orders {
			t.Run(fmt.Sprint(name, n), func(t *testing.T) { f(t, basis(n), n) })
		}
	}
}

func TestFactorFindsALowRankAndNoOther(t *testing.T) {
	eachBasis(t, []int{40, 97}, func(t *testing.T, modes *mat.Dense, n int) {
		for _, rank := range []int{1, n / 4, n/2 + 1, n} {
			w := newWork(t)
			m := withPoles(modes, func(k int) float64 {
				if k >= rank {
					return 0
				}
				return math.Pow(1e-9, float64(k)/float64(rank))
			})
			f, ok := new(truncator).factor(w, dense.Of(m), w.Mat(n, n))
			if ok != (2*rank < n) {
				t.Fatalf("rank %d: factored %v", rank, ok)
			}
			if !ok {
				continue
			}
			u, v := f.u.Matrix(), f.v.Matrix()
			left := mat.Norm(tk.Sub(tk.Mul(u, v), m), 2)
			if left > 1e-13 || left > f.error+1e-14 || tk.Error(tk.Mul(v, v.T()), tk.Eye(f.v.Rows)) > 1e-13 {
				t.Errorf("rank %d: %d factors leave %.1e, and own to %.1e", rank, f.v.Rows, left, f.error)
			}
		}
	})
}

// The store holds all powers at order 40, some at 150, and none of full order at 520.
func TestPowersSumAKnownSeries(t *testing.T) {
	eachBasis(t, []int{40, 150, 520}, func(t *testing.T, modes *mat.Dense, n int) {
		w, f := newWork(t), withPoles(modes, diffusive)
		var p Powers
		p.Init(w, w.Clone(dense.Of(f)))
		if p.Sum(dense.Mat{}, 0, float64(n+100)) {
			t.Errorf("the growth of %g is said to be within %d", p.Growth, n+100)
		}
		for seed := range 2 {
			y := tk.Definite(tk.Rand(seed), n, 1)
			c := dense.From(tk.Sub(y, tk.Mul(f.T(), y, f)))
			c.Symmetrize()
			if !p.Sum(c, 0, math.MaxFloat64) || tk.Error(c.Matrix(), y) > 1e-12 {
				t.Errorf("sum %d is off by %.1e", seed, tk.Error(c.Matrix(), y))
			}
		}
		identity := dense.From(tk.Eye(n))
		Sum(w, dense.Of(f), identity, 0)
		if growth := identity.Trace(); p.Truncation == 0 || p.Growth < growth || p.Growth > 2*growth {
			t.Errorf("growth %g for a true %g, with a truncation of %g", p.Growth, growth, p.Truncation)
		}
	})
}

func TestPowersSeeOneUnstableModeAmongFastOnes(t *testing.T) {
	eachBasis(t, []int{60}, func(t *testing.T, modes *mat.Dense, n int) {
		for _, slowest := range []float64{1 - 1e-9, 1 + 1e-9, -1 - 1e-9} {
			w := newWork(t)
			var p Powers
			p.Init(w, dense.Of(withPoles(modes, func(k int) float64 {
				if k == n/2 {
					return slowest
				}
				return 0.5 * diffusive(k)
			})))
			if stable := p.Sum(dense.Mat{}, 0, math.MaxFloat64); stable != (math.Abs(slowest) < 1) {
				t.Errorf("a pole at %v: stable %v", slowest, stable)
			}
		}
	})
}

// With a closed loop F, the data A = (I + GX)F and H = X − AᵀXF have the solution X.
func TestDeflationFindsAKnownSolution(t *testing.T) {
	eachBasis(t, []int{48}, func(t *testing.T, modes *mat.Dense, n int) {
		for _, inputs := range []int{2, n} {
			w, rng := newWork(t), tk.Rand(inputs)
			loop := withPoles(modes, func(k int) float64 { return math.Pow(diffusive(k), 128) })
			x, b := tk.Definite(rng, n, 1), tk.Randn(rng, n, inputs, 0.01)
			a := tk.Mul(tk.Sum(tk.Eye(n), tk.Mul(b, b.T(), x)), loop)
			d := doubler{w: w, a: dense.From(a), g: dense.From(tk.Mul(b, b.T())), h: dense.From(tk.Sub(x, tk.Mul(a.T(), x, loop))), spare: w.Mat(n, n)}
			d.h.Symmetrize()
			d.diagonal, d.lastDiagonal = make([]float64, n), make([]float64, n)
			if inputs < n {
				d.setFactor(dense.From(b.T()))
			}
			converged, deflated := d.deflate()
			if distance := tk.Error(d.h.Matrix(), x); !converged || !deflated || distance > 1e-13 {
				t.Errorf("%d inputs: deflated %v, converged %v, error %.1e", inputs, deflated, converged, distance)
			}
		}
	})
}

// A slow state in small units adds nothing to the norm of X, and has to converge all the same.
func TestRegulateDoesNotDependOnUnits(t *testing.T) {
	for _, n := range []int{3, 9, 20} {
		const slow, unit = 0.9999, 1e-30
		a, h, b := dense.From(tk.Scale(0.5, tk.Eye(n))), dense.From(tk.Eye(n)), dense.New(n, 1)
		a.Set(0, 0, slow)
		h.Set(0, 0, unit)
		b.Set(1, 0, 1)
		converged := Regulate(newWork(t), a, b, dense.From(tk.Eye(1)), h, dense.Mat{}, 0)
		if got := h.At(0, 0) / unit * (1 - slow) * (1 + slow); !converged || math.Abs(got-1) > 1e-11 {
			t.Errorf("order %d: the slow state has %v times its cost", n, got)
		}
	}
}
