package lowrank_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

func sheet(discrete bool) mesh.Plant {
	plant := mesh.Sheet{Side: 6, Cooling: 20}.Plant()
	if discrete {
		return plant.Sampled(0.01, 1)
	}
	return plant
}

// withMode adds a mode to a sheet, with the given entries in B and C. A reflection
// then mixes it with the other states, so that no zero gives it away.
func withMode(discrete bool, pole complex128, reach, show float64) lowrank.Problem {
	plant, block := sheet(discrete), testkit.Diag(real(pole))
	if imag(pole) != 0 {
		block = testkit.Mat([]float64{real(pole), imag(pole)}, []float64{-imag(pole), real(pole)})
	}
	n, size := plant.Size(), block.RawMatrix().Rows
	extend := func(m, corner mat.Matrix) *mat.Dense {
		return testkit.Fill(n+size, n+size, func(i, j int) float64 {
			switch {
			case i < n && j < n:
				return 100 * m.At(i, j)
			case i >= n && j >= n:
				return corner.At(i-n, j-n)
			}
			return 0
		})
	}
	below := func(m mat.Matrix, scale, entry float64) *mat.Dense {
		_, cols := m.Dims()
		return testkit.Fill(n+size, cols, func(i, j int) float64 {
			if i < n {
				return scale * m.At(i, j)
			}
			return entry
		})
	}
	v := mat.NewDense(n+size, 1, nil)
	v.Set(3, 0, 0.6)
	v.Set(n, 0, 0.8)
	h := testkit.Sub(testkit.Eye(n+size), testkit.Scale(2, testkit.Mul(v, v.T())))
	return lowrank.Problem{
		A: testkit.Mul(h, extend(plant.A, block), h), E: testkit.Mul(h, extend(plant.E, testkit.Eye(size)), h),
		B: testkit.Mul(h, below(plant.B, 100, reach)), C: testkit.Mul(below(plant.C.T(), 1, show).T(), h),
	}
}

// unstablePoles lists some for continuous time, and for discrete time.
var unstablePoles = map[bool][]complex128{false: {3, 0.01, 2000, 1 + 40i, 10 + 2i}, true: {1.05, -1.5, 30, 0.6 + 0.9i, 1.3 + 0.05i}}

func TestUnstableModeThatQHidesIsStabilized(t *testing.T) {
	for discrete, poles := range unstablePoles {
		for _, pole := range poles {
			for _, show := range []float64{0, 1e-8} {
				t.Run(fmt.Sprint(discrete, pole, show), func(t *testing.T) { agree(t, withMode(discrete, pole, 1, show), discrete) })
			}
		}
	}
}

// A heated square has an unstable pair of modes with one pole, and its mean temperature shows neither.
func TestDoublePoleThatSymmetryHides(t *testing.T) {
	const side, n = 8, 64
	a := testkit.Fill(n, n, func(i, j int) float64 {
		switch rows, columns := i/side-j/side, i%side-j%side; rows*rows + columns*columns {
		case 0:
			return 60 - 4*(side+1)*(side+1)
		case 1:
			return (side + 1) * (side + 1)
		}
		return 0
	})
	p := lowrank.Problem{A: a, B: testkit.Randn(testkit.Rand(1), n, 2, 1), C: testkit.Fill(1, n, func(int, int) float64 { return 1 })}
	agree(t, p, false)
	agree(t, lowrank.Problem{A: testkit.Eye(n), E: testkit.Sub(testkit.Eye(n), testkit.Scale(0.002, a)), B: p.B, C: p.C}, true)

	p.B = testkit.Randn(testkit.Rand(1), n, 1, 1)
	if _, err := lowrank.CARE(t.Context(), p, nil); !errors.Is(err, solver.ErrNotStabilizable) {
		t.Errorf("one input cannot move a double pole, but got %v", err)
	}
}

func TestZeroQ(t *testing.T) {
	p := problem(mesh.Sheet{Side: 8, Cooling: 20, Source: 50}.Plant())
	p.C = mat.NewDense(1, 64, nil)
	agree(t, p, false)

	p = problem(sheet(false))
	p.C = mat.NewDense(1, 36, nil)
	got, err := lowrank.CARE(t.Context(), p, nil)
	if err != nil || mat.Norm(got.Z, 1) != 0 || mat.Norm(got.K, 1) != 0 {
		t.Errorf("a stable plant: got %v, %v", got, err)
	}
}

func wantMode(t *testing.T, err, reason error, pole complex128) {
	t.Helper()
	var mode *solver.ModeError
	if !errors.Is(err, reason) || !errors.As(err, &mode) {
		t.Errorf("the pole %v: got %v, want %v", pole, err, reason)
	} else if found := complex(real(mode.Mode), math.Abs(imag(mode.Mode))); cmplx.Abs(found-pole) > 1e-8*(1+cmplx.Abs(pole)) {
		t.Errorf("the error names %v, but the pole is %v", mode.Mode, pole)
	}
}

func TestUnreachableModeIsNamed(t *testing.T) {
	for discrete, poles := range unstablePoles {
		for _, pole := range poles {
			for _, show := range []float64{0, 1} {
				_, err := riccati(t, withMode(discrete, pole, 0, show), discrete, nil)
				wantMode(t, err, solver.ErrNotStabilizable, pole)
			}
			p, solve := withMode(discrete, pole, 1, 1), lowrank.ContinuousLyapunov
			if discrete {
				solve = lowrank.Lyapunov
			}
			_, err := solve(t.Context(), p.A, p.E, p.B, nil)
			wantMode(t, err, lowrank.ErrUnstable, pole)
		}
	}
}

func TestModeOnTheBoundary(t *testing.T) {
	for discrete, poles := range map[bool][]complex128{false: {0, 7i}, true: {1, -1, 0.6 + 0.8i}} {
		for _, pole := range poles {
			_, err := riccati(t, withMode(discrete, pole, 1, 0), discrete, nil)
			wantMode(t, err, solver.ErrUnitCircle, pole)
			_, err = riccati(t, withMode(discrete, pole, 0, 1), discrete, nil)
			wantMode(t, err, solver.ErrNotStabilizable, pole)
			t.Run(fmt.Sprint(discrete, pole), func(t *testing.T) { agree(t, withMode(discrete, pole, 1, 1), discrete) })
		}
	}
}

// The mode adds 1e-15 of Q to the residual, and 1e-8 of itself to X.
func TestSlowModeThatHardlyShows(t *testing.T) {
	plant := mesh.Brick(4)
	n := plant.Size()
	a, c := mat.NewDense(n+1, n+1, nil), mat.NewDense(4, n+1, nil)
	a.Copy(plant.A)
	c.Copy(plant.C)
	a.Set(n, n, -1e-6)
	c.Set(3, n, 1e-7)
	b := mat.NewDense(n+1, 2, nil)
	b.Copy(plant.B)
	agree(t, lowrank.Problem{A: a, B: b, C: c}, false)
}

func TestWeightsAndUnits(t *testing.T) {
	for _, discrete := range []bool{false, true} {
		plant := sheet(discrete)
		n, random := plant.Size(), testkit.Rand(1)
		units := testkit.Fill(n, n, func(i, j int) float64 {
			if i != j {
				return 0
			}
			return math.Pow(10, 4*random.Float64()-2)
		})
		permutation := mat.NewDense(n, n, nil)
		permutation.Permutation(n, random.Perm(n))
		equations := func(m mat.Matrix) func(*lowrank.Problem) {
			return func(p *lowrank.Problem) {
				p.A, p.E, p.B = testkit.Mul(m, p.A), testkit.Mul(m, p.E), testkit.Mul(m, p.B)
			}
		}
		for name, change := range map[string]func(p *lowrank.Problem){
			"full R":             func(p *lowrank.Problem) { p.R = testkit.Mat([]float64{2, -1}, []float64{-1, 0.7}) },
			"cheap control":      func(p *lowrank.Problem) { p.R = testkit.Diag(1e-8, 1e-6) },
			"dear control":       func(p *lowrank.Problem) { p.R = testkit.Diag(1e12, 1e12) },
			"large C":            func(p *lowrank.Problem) { p.C, p.R = testkit.Scale(1e90, p.C), testkit.Diag(1e180, 1e180) },
			"repeated outputs":   func(p *lowrank.Problem) { p.C = testkit.Mul(testkit.Randn(random, 7, 3, 1), p.C) },
			"every state":        func(p *lowrank.Problem) { p.C = testkit.Eye(n) },
			"negated equations":  equations(testkit.Scale(-1, testkit.Eye(n))),
			"tiny equations":     equations(testkit.Scale(1e-30, testkit.Eye(n))),
			"scaled equations":   equations(units),
			"shuffled equations": equations(permutation),
			"scaled states": func(p *lowrank.Problem) {
				p.A, p.E, p.C = testkit.Mul(p.A, units), testkit.Mul(p.E, units), testkit.Mul(p.C, units)
			},
		} {
			p := problem(plant)
			change(&p)
			t.Run(fmt.Sprint(name, ", discrete ", discrete), func(t *testing.T) { agree(t, p, discrete) })
		}
	}
}

func TestSingularA(t *testing.T) {
	one := testkit.Diag(1)
	agree(t, lowrank.Problem{A: testkit.Diag(0), B: one, C: one}, false)

	const n = 20
	delay := testkit.Fill(n, n, func(i, j int) float64 {
		if i == j+1 || i == n-1 && j == i {
			return 1
		}
		return 0
	})
	eye := testkit.Eye(n)
	agree(t, lowrank.Problem{A: delay, B: eye.Slice(0, n, 0, 1), C: eye.Slice(n-1, n, 0, n)}, true)
}

func TestSingularE(t *testing.T) {
	plant := mesh.Sheet{Side: 9, Cooling: 20}.Plant()
	n := plant.Size()
	algebraic, dependent := mat.DenseCopyOf(plant.E), mat.DenseCopyOf(plant.E)
	for j := range n {
		algebraic.Set(40, j, 0)
		dependent.Set(40, j, 0.3*dependent.At(39, j)-0.7*dependent.At(3, j))
	}
	for name, e := range map[string]mat.Matrix{
		"an algebraic equation": algebraic,
		"dependent rows":        dependent,
		"dependent columns":     dependent.T(),
		"semidefinite":          testkit.Scale(-1, mesh.Sheet{Side: 9}.Plant().A),
		"zero":                  mat.NewDense(n, n, nil),
	} {
		for _, discrete := range []bool{false, true} {
			p, steps := problem(plant), 0
			p.E = e
			_, err := riccati(t, p, discrete, &lowrank.Options{Progress: func(p lowrank.Progress) { steps = p.Steps }})
			if !errors.Is(err, solver.ErrSingularE) || steps > 0 {
				t.Errorf("%s: got %v after %d steps", name, err, steps)
			}
		}
	}
}

func TestLightDampingIsRefusedEarly(t *testing.T) {
	steps := 0
	_, err := lowrank.CARE(t.Context(), problem(mesh.Chain(400, 1e-3)), &lowrank.Options{Progress: func(p lowrank.Progress) { steps = p.Steps }})
	if !errors.Is(err, lowrank.ErrNotLowRank) || !errors.Is(err, solver.ErrNoConvergence) || steps > 200 {
		t.Errorf("got %v after %d steps", err, steps)
	}
}

func TestTolerance(t *testing.T) {
	p := problem(mesh.Sheet{Side: 10, Cooling: 50, Wind: [2]float64{40, -15}}.Plant())
	want, steps := denseRiccati(t, p, false), 0
	for _, tolerance := range []float64{1e-2, 1e-6, 1e-11} {
		got, err := lowrank.CARE(t.Context(), p, &lowrank.Options{Tolerance: tolerance})
		if err != nil {
			t.Fatal(err)
		}
		off := max(testkit.Error(testkit.Mul(got.Z, got.Z.T()), want.X), testkit.Error(got.K, want.K))
		if got.ErrorEstimate > tolerance || off > 2*got.ErrorEstimate || off < got.ErrorEstimate/30 || got.Steps <= steps {
			t.Errorf("tolerance %v: the error is %.1e and its estimate %.1e, after %d steps", tolerance, off, got.ErrorEstimate, got.Steps)
		}
		steps = got.Steps
	}
	if _, err := lowrank.CARE(t.Context(), p, &lowrank.Options{Tolerance: 1e-18}); !errors.Is(err, solver.ErrNoConvergence) {
		t.Errorf("a tolerance below rounding: got %v", err)
	}
}

// A rod's modes are sines, so its Gramian is known. With 30,000 cells, plain
// solves would lose eight digits of it.
func TestStiffRod(t *testing.T) {
	const n = 30_000
	var row, column []int
	var value []float64
	for i := range n {
		row, column, value = append(row, i), append(column, i), append(value, -2*n*n)
		if i > 0 {
			row, column, value = append(row, i, i-1), append(column, i-1, i), append(value, n*n, n*n)
		}
	}
	a, _ := lowrank.NewSparse(n, n, row, column, value)
	waves := []float64{1, 2, 5}
	modes := testkit.Fill(n, len(waves), func(i, k int) float64 {
		return math.Sqrt(2.0/(n+1)) * math.Sin(math.Pi*waves[k]*float64(i+1)/(n+1))
	})
	rate := func(k int) float64 { return 4 * n * n * math.Pow(math.Sin(math.Pi*waves[k]/(2*(n+1))), 2) }
	want := testkit.Fill(len(waves), len(waves), func(k, l int) float64 { return 1 / (rate(k) + rate(l)) })

	got, err := lowrank.ContinuousLyapunov(t.Context(), a, nil, testkit.Mul(modes, mat.NewDense(3, 1, []float64{1, 1, 1})), nil)
	if err != nil {
		t.Fatal(err)
	}
	z := testkit.Mul(modes.T(), got.Z)
	if off := testkit.Error(testkit.Mul(z, z.T()), want); off > promised {
		t.Errorf("X is off by %.1e, and the estimate is %.1e", off, got.ErrorEstimate)
	}
}
