package solver

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

// vast claims a size and has no entries to read.
type vast struct{ mat.Matrix }

func (vast) Dims() (int, int) { return MaxOrder + 1, MaxOrder + 1 }

func TestBadInput(t *testing.T) {
	nan := tk.Mat(row{1, 0}, row{math.NaN(), 1})
	for _, c := range []struct {
		change   func(*Problem)
		want     error
		name     string
		row, col int
	}{
		{func(p *Problem) { p.A = nil }, ErrShape, "A", -1, -1},
		{func(p *Problem) { p.A = mat.NewDense(2, 3, nil) }, ErrShape, "A", -1, -1},
		{func(p *Problem) { p.B = tk.Eye(3) }, ErrShape, "B", -1, -1},
		{func(p *Problem) { p.Q = new(mat.Dense) }, ErrShape, "Q", -1, -1},
		{func(p *Problem) { p.R = (*mat.SymDense)(nil) }, ErrShape, "R", -1, -1},
		{func(p *Problem) { p.S = tk.Eye(1) }, ErrShape, "S", -1, -1},
		{func(p *Problem) { p.E = nan }, ErrNotFinite, "E", 1, 0},
		{func(p *Problem) { p.A = nan.T() }, ErrNotFinite, "A", 0, 1},
		{func(p *Problem) { p.R = tk.Diag(1, math.Inf(1)) }, ErrNotFinite, "R", 1, 1},
		{func(p *Problem) { p.Q = tk.Mat(row{1, 1e-6}, row{0, 1}) }, ErrAsymmetric, "Q", 0, 1},
		{func(p *Problem) { p.A = vast{} }, ErrTooLarge, "A", -1, -1},
	} {
		everySolver(t, func(t *testing.T, newSolver maker) {
			p := regulator(tk.Eye(2), tk.Eye(2))
			c.change(&p)
			err := newSolver(Options{}).DARE(new(Solution), p)
			fault, ok := errors.AsType[*InputError](err)
			if !errors.Is(err, c.want) || !ok || fault.Name != c.name || fault.Row != c.row || fault.Col != c.col {
				t.Errorf("got %v, want %v in %s", err, c.want, c.name)
			}
		})
	}
}

func TestBadOptions(t *testing.T) {
	p := regulator(tk.Eye(1), tk.Eye(1))
	if _, err := DARE(p, &Options{Method: 7}); !errors.Is(err, ErrValue) {
		t.Error(err)
	}
	if _, err := DARE(p, &Options{Backend: 7}); !errors.Is(err, lapack.ErrUnavailable) {
		t.Error(err)
	}
	if err := new(Solver).DARE(nil, p); !errors.Is(err, ErrValue) {
		t.Error(err)
	}
}

func TestRoundedSymmetryIsAccepted(t *testing.T) {
	p := regulator(tk.Eye(2), tk.Eye(2))
	want := mustSolve(t, new(Solver), p).X
	p.Q = tk.Mat(row{1, 3e-16}, row{0, 1})
	if err := tk.Error(mustSolve(t, new(Solver), p).X, want); err > 1e-15 {
		t.Errorf("error %.1e", err)
	}
	// The weights of far states can underflow, and then keep few digits.
	p = regulator(tk.Scale(0.5, tk.Eye(3)), tk.Eye(3))
	p.Q = tk.Mat(row{1, 0, 0}, row{0, 1e-316, 1e-316}, row{0, math.Nextafter(1e-316, 1), 1e-316})
	mustSolve(t, new(Solver), p)
}

// embed puts a small problem beside an ordinary one.
func embed(rng *rand.Rand, small Problem, extra int) Problem {
	big := regulator(tk.Randn(rng, extra, extra, 1/math.Sqrt(float64(extra))), tk.Randn(rng, extra, extra, 1))
	join := func(x, y mat.Matrix) mat.Matrix {
		xr, xc := x.Dims()
		d := mat.NewDense(xr+extra, xc+extra, nil)
		d.Copy(x)
		d.Slice(xr, xr+extra, xc, xc+extra).(*mat.Dense).Copy(y)
		return d
	}
	return Problem{A: join(small.A, big.A), B: join(small.B, big.B), Q: join(small.Q, big.Q), R: join(small.R, big.R)}
}

func TestRefusals(t *testing.T) {
	one, zero, zeros := tk.Diag(1), tk.Diag(0), mat.NewDense(2, 2, nil)
	turn, column := tk.Mat(row{0.6, -0.8}, row{0.8, 0.6}), tk.Mat(row{0}, row{1})
	for name, c := range map[string]struct {
		p       Problem
		want    error
		modulus float64
	}{
		"unstable mode without input":    {Problem{A: tk.Diag(2, 0.5), B: column, Q: tk.Eye(2), R: one}, ErrNotStabilizable, 2},
		"marginal mode without input":    {Problem{A: tk.Diag(-1, 0.5), B: column, Q: tk.Eye(2), R: one}, ErrNotStabilizable, 1},
		"twin modes with one input":      {Problem{A: tk.Diag(1.5, 1.5), B: tk.Mat(row{1}, row{1}), Q: tk.Eye(2), R: one}, ErrNotStabilizable, 1.5},
		"spiral without input":           {Problem{A: tk.Scale(1.1, turn), B: zeros, Q: tk.Eye(2), R: tk.Eye(2)}, ErrNotStabilizable, 1.1},
		"free mode without input":        {Problem{A: tk.Diag(3), B: zero, Q: zero, R: one}, ErrNotStabilizable, 3},
		"integrator without cost":        {Problem{A: one, B: one, Q: zero, R: one}, ErrUnitCircle, 1},
		"oscillator without cost":        {Problem{A: turn, B: column, Q: zeros, R: one}, ErrUnitCircle, 1},
		"two integrators without cost":   {Problem{A: tk.Mat(row{1, 1}, row{0, 1}), B: column, Q: zeros, R: one}, ErrUnitCircle, 1},
		"three integrators without cost": {Problem{A: jordan(3, 1, 1), B: tk.Mat(row{0}, row{0}, row{1}), Q: tk.Diag(0, 0, 0), R: one}, ErrUnitCircle, 1},
		"position without cost":          {Problem{A: tk.Mat(row{1, 1}, row{0, 1}), B: column, Q: tk.Diag(0, 1), R: one}, ErrUnitCircle, 1},
		"no real root":                   {Problem{A: tk.Diag(0.5), B: one, Q: tk.Diag(-1), R: one}, ErrUnitCircle, 1},
		"double root":                    {Problem{A: tk.Diag(0.5), B: one, Q: tk.Diag(-0.25), R: one}, ErrUnitCircle, 1},
		"zero on the circle":             {Problem{A: tk.Mat(row{0, 1}, row{0, 0}), B: column, Q: tk.Mat(row{1, 1}, row{1, 1}), R: zero}, ErrUnitCircle, 1},
		"twin inputs without cost":       {Problem{A: one, B: tk.Mat(row{1, 1}), Q: one, R: zeros}, ErrSingularGain, 0},
		"input that changes no cost":     {Problem{A: tk.Diag(0.5, 0.25), B: tk.Eye(2), Q: tk.Diag(1, 0), R: zeros}, ErrSingularGain, 0},
	} {
		t.Run(name, func(t *testing.T) {
			everySolver(t, func(t *testing.T, newSolver maker) {
				s := newSolver(Options{})
				for seed := range 24 {
					if testing.Short() && seed >= 12 {
						break
					}
					rng, p := tk.Rand(seed), c.p
					if seed >= 4 {
						p = embed(rng, p, []int{0, 1, 2, 3, 5, 14}[seed/4])
					}
					if seed&1 != 0 {
						p = rotate(rng, p)
					}
					if seed&2 != 0 {
						p, _ = changeUnits(rng, p, 20)
					}
					var sol Solution
					err := s.DARE(&sol, p)
					if !errors.Is(err, c.want) || sol.X != nil {
						t.Errorf("seed %d: got %v, want %v", seed, err, c.want)
					} else if mode, ok := errors.AsType[*ModeError](err); c.modulus > 0 && (!ok || math.Abs(cmplx.Abs(mode.Mode)-c.modulus) > 1e-2) {
						t.Errorf("seed %d: wrong mode in %v", seed, err)
					}
				}
			})
		})
	}
}

func TestSingularDescriptorAndOverflow(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		s, turn := newSolver(Options{}), tk.Orthogonal(tk.Rand(1), 3)
		p := regulator(tk.Eye(3), tk.Eye(3))
		for _, e := range []mat.Matrix{tk.Diag(0, 0, 0), tk.Diag(1, 0, 1), tk.Mul(turn, tk.Diag(1, 2, 0), turn.T())} {
			p.E = e
			if err := s.DARE(new(Solution), p); !errors.Is(err, ErrSingularE) {
				t.Errorf("got %v, want ErrSingularE", err)
			}
		}
		for _, p := range []Problem{
			regulator(tk.Diag(1e200), tk.Diag(1)),
			{A: tk.Diag(0.999), B: tk.Diag(0), Q: tk.Diag(1e307), R: tk.Diag(1)},
			regulator(tk.Diag(2), tk.Diag(1e-200)),
		} {
			if err := s.DARE(new(Solution), p); !errors.Is(err, ErrOverflow) {
				t.Errorf("got %v, want ErrOverflow", err)
			}
		}
	})
}

// Integral action and unweighted positions are how users meet a mode on the boundary.
func TestTextbookRefusals(t *testing.T) {
	first, second := point(4, 0), point(4, 1)
	for name, c := range map[string]struct {
		p    Problem
		want error
	}{
		"two integrals of one input": {regulator(tk.Mat(row{-1, 0, 0, 0}, row{1, -2, 0, 0}, row{1, 0, 0, 0}, row{0, 1, 0, 0}), first), ErrNotStabilizable},
		"orbit with radial thrust":   {regulator(tk.Mat(row{0, 1, 0, 0}, row{3, 0, 0, 2}, row{0, 0, 0, 1}, row{0, -2, 0, 0}), second), ErrNotStabilizable},
		"pendulum whose cart is free": {Problem{
			A: tk.Mat(row{0, 1, 0, 0}, row{0, 0, -2, 0}, row{0, 0, 0, 1}, row{0, 0, 20, 0}),
			B: tk.Mat(row{0}, row{1}, row{0}, row{-2}), Q: tk.Diag(0, 0, 1, 0), R: tk.Eye(1),
		}, ErrUnitCircle},
	} {
		everySolver(t, func(t *testing.T, newSolver maker) {
			for _, dt := range (row{0, 0.1, 1e-2, 1e-4}) {
				p, want := c.p, complex128(0)
				if dt > 0 {
					p.A, p.B, _ = Sample(p.A, p.B, dt, nil)
					want = 1
				}
				_, err := solveAny(newSolver(Options{}), p, dt == 0)
				if mode, ok := errors.AsType[*ModeError](err); !ok || !errors.Is(err, c.want) || cmplx.Abs(mode.Mode-want) > 1e-7 {
					t.Errorf("%s, dt = %v: got %v", name, dt, err)
				}
			}
		})
	}
}

func TestRefusalNamesTheStatesThatCostNothing(t *testing.T) {
	// Two masses, with positions first, of which only the distance and the speeds are weighted.
	a := secondOrder(tk.Mat(row{1, -1}, row{-1, 1}), tk.Diag(0.1, 0.1))
	q := tk.Mat(row{1, -1, 0, 0}, row{-1, 1, 0, 0}, row{0, 0, 1, 0}, row{0, 0, 0, 1})
	everySolver(t, func(t *testing.T, newSolver maker) {
		for _, dt := range (row{0, 0.01}) {
			p := Problem{A: a, B: point(4, 2), Q: q, R: tk.Eye(1)}
			if dt > 0 {
				p.A, p.B, _ = Sample(p.A, p.B, dt, nil)
			}
			_, err := solveAny(newSolver(Options{}), p, dt == 0)
			if !errors.Is(err, ErrUnitCircle) || !strings.Contains(err.Error(), "states 1 and 2 costs nothing") || !strings.Contains(err.Error(), "marginal") {
				t.Errorf("dt = %v: got %v", dt, err)
			}
		}
	})
}

// One input for several modes near infinity has a solution that float64 cannot hold on to.
func TestIllConditionedIsNamedSo(t *testing.T) {
	solved, offered := 0, 0
	for seed := range 100 {
		rng := tk.Rand(seed)
		p := regulator(tk.Randn(rng, 3, 3, 1), tk.Randn(rng, 3, 1, 1))
		p.E = tk.Diag(1, decades(rng, -7, -2), decades(rng, -13, -8))
		sol, err := DARE(p, &Options{Estimate: true})
		if judge(t, fmt.Sprint("seed ", seed), sol, err, referenceOf(p, false), maxError, true, false); err == nil {
			solved++
		}
		if e, ok := errors.AsType[*UncertifiedError](err); ok {
			offered++
			c, want := e.Candidate, referenceOf(p, false)
			if distance := min(tk.Error(c.X, want), 1); distance > 4*c.ErrorBound || c.ErrorBound < maxError {
				t.Errorf("seed %d: error %.1e, estimate %.1e", seed, distance, c.ErrorBound)
			}
			if !tk.Stable(p.A, p.B, p.E, c.K) {
				t.Errorf("seed %d: the candidate is not stabilizing", seed)
			}
		}
	}
	// Without a third word for every stalled iteration, about a third are solved.
	if solved < 45 || offered == 0 {
		t.Errorf("%d were solved, and %d candidates offered", solved, offered)
	}
}

// Whatever the data, the outcome is an error or a finite answer.
func TestWildData(t *testing.T) {
	values := row{0, 0, 0, 1, 1, -1, 0.5, 2, 1e-8, 1e8, 1e-160, 1e160, 5e-324, math.MaxFloat64}
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{Estimate: true})
		for seed := range 600 {
			rng := tk.Rand(seed)
			n, m, kinds := 1+rng.IntN(4), 1+rng.IntN(3), 5+rng.IntN(len(values)-4)
			draw := func(rows, cols int) *mat.Dense {
				return tk.Fill(rows, cols, func(int, int) float64 { return values[rng.IntN(kinds)] })
			}
			symmetric := func(n int) mat.Matrix { return mat.NewSymDense(n, draw(n, n).RawMatrix().Data) }
			p := Problem{A: draw(n, n), B: draw(n, m), Q: symmetric(n), R: symmetric(m)}
			if seed%3 == 0 {
				p.S, p.E = draw(n, m), draw(n, n)
			}
			var sol Solution
			for _, err := range []error{s.DARE(&sol, p), s.Lyapunov(&sol, p.A, p.Q), s.CARE(&sol, p), s.ContinuousLyapunov(&sol, p.A, p.Q)} {
				if err == nil && math.IsNaN(sol.Residual+sol.Condition+sol.ErrorBound+mat.Max(sol.X)*0) {
					t.Errorf("seed %d: NaN in %+v", seed, sol)
				}
			}
		}
	})
}
