package learner

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func TestFitIsLeastSquaresOnCompleteTransitions(t *testing.T) {
	p, f := newTank(1), must(NewFitter(2, 2))
	var regressors, targets [][]float64
	for row := range 500 {
		x, u := slices.Clone(p.x), p.excite()
		p.step(u)
		switch row {
		case 100:
			x[1] = math.NaN()
		case 200:
			u[0] = math.NaN()
		case 99, 499:
		default:
			regressors, targets = append(regressors, slices.Concat(x, u, []float64{1})), append(targets, p.x)
		}
		check(t, f.Add(x, u))
	}
	fit, z, y := must(f.Fit()), tk.Mat(regressors...), tk.Mat(targets...)
	var solution mat.Dense
	check(t, solution.Solve(z, y))
	residual := tk.Sub(y, tk.Mul(z, &solution))
	noise, inverse := tk.Scale(1./(496-5), tk.Mul(residual.T(), residual)), tk.Inverse(tk.Mul(z.T(), z))
	for name, distance := range map[string]float64{
		"A": tk.Error(fit.Prior.A.T(), solution.Slice(0, 2, 0, 2)), "B": tk.Error(fit.Prior.B.T(), solution.Slice(2, 4, 0, 2)),
		"offset": tk.Error(column(fit.Prior.Offset), solution.RowView(4)), "V": tk.Error(tk.Inverse(fit.Prior.V), inverse.Slice(0, 4, 0, 4)),
		"error": math.Abs(fit.Error[1] - mat.Norm(residual.ColView(1), 2)/math.Sqrt(496)),
	} {
		if !(distance <= 1e-10) {
			t.Errorf("%s is off by %.1e", name, distance)
		}
	}
	stdErr := tk.Fill(2, 4, func(i, j int) float64 { return math.Sqrt(noise.At(i, i) * inverse.At(j, j)) })
	if tk.Error(fit.Prior.Noise, noise) > 1e-6 || tk.Error(fit.StdErr, stdErr) > 1e-6 || fit.Transitions != 496 || fit.Dropped != 3 || fit.Unexcited != nil {
		t.Errorf("got %+v", fit)
	}
}

// Each log hides an input, and the controller that starts from it finds that input.
func TestUnexcitedInputs(t *testing.T) {
	for name, c := range map[string]struct {
		change func(x, u []float64)
		want   []int
	}{
		"constant":         {func(_, u []float64) { u[1] = 1.1 }, []int{3}},
		"moved together":   {func(_, u []float64) { u[1] = u[0] / 2 }, []int{3}},
		"rounded feedback": {func(x, u []float64) { u[0] = math.Round(1e6*(12-x[0])) / 1e6 }, []int{2}},
	} {
		p, f := newTank(2), must(NewFitter(2, 2))
		for range 300 {
			u := p.excite()
			c.change(p.x, u)
			check(t, f.Add(p.x, u))
			p.step(u)
		}
		fit := must(f.Fit())
		if !slices.Equal(fit.Unexcited, c.want) || fit.Prior.B.At(0, c.want[0]-2) != 0 || fit.Error[0] > 0.11 {
			t.Errorf("%s: got %+v", name, fit)
		}
		controller := must(New(Config{Q: tk.Eye(2), R: tk.Eye(2), Prior: fit.Prior, SetPoint: []float64{10, -4}}))
		p.drive(t, controller, 30000)
		excess := p.excess(controller.Gain(), tk.Eye(2), tk.Eye(2))
		if _, u := controller.Equilibrium(); excess > 0.05 || !floats.EqualApprox(u, []float64{2, 1}, 0.05) {
			t.Errorf("%s: the gain costs %.2g more than the best, holding %v", name, excess, u)
		}
	}
}

func TestNoiselessStates(t *testing.T) {
	for _, root := range []*mat.Dense{tk.Diag(0, 0), tk.Diag(0, 0.1)} {
		p := newTank(3)
		p.root = root
		cfg := p.config(2000, nil)
		cfg.SetPoint = []float64{11, -4}
		c := must(New(cfg))
		p.drive(t, c, 3000)
		best := must(solver.DARE(solver.Problem{A: p.a, B: p.b, Q: cfg.Q, R: cfg.R}, nil))
		if distance := tk.Error(c.Gain(), best.K); distance > 0.1 || c.Status().FailedPlans > 0 || math.Abs(p.x[0]-11) > 0.1 {
			t.Errorf("the gain is off by %.2g at %v, %+v", distance, p.x, c.Status())
		}
	}
}

func TestConstantState(t *testing.T) {
	rng, f, x := tk.Rand(1), must(NewFitter(2, 1)), []float64{0, 21.5}
	for range 100 {
		u := rng.NormFloat64()
		check(t, f.Add(x, []float64{u}))
		x[0] = 0.5*x[0] + u
	}
	fit := must(f.Fit())
	if !slices.Equal(fit.Unexcited, []int{1}) || tk.Error(fit.Prior.A, tk.Diag(0.5, 0)) > 1e-12 || !floats.EqualApprox(fit.Prior.Offset, []float64{0, 21.5}, 1e-12) {
		t.Errorf("got %+v", fit)
	}
	must(New(Config{Q: tk.Eye(2), R: tk.Eye(1), Prior: fit.Prior}))
}

func TestFitterRefusals(t *testing.T) {
	f := must(NewFitter(1, 1))
	_, short := f.Fit()
	_, empty := NewFitter(0, 1)
	if !errors.Is(short, ErrTooFewSamples) || !errors.Is(empty, solver.ErrShape) ||
		!errors.Is(f.Add([]float64{math.Inf(1)}, []float64{0}), solver.ErrValue) || !errors.Is(f.Add([]float64{1}, nil), solver.ErrShape) {
		t.Error("bad input was accepted")
	}
}
