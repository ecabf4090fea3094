package mpc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/solver"
)

var inf = math.Inf(1)

func square(v float64) float64 { return v * v }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newWork() *dense.Work { return &dense.Work{Kernels: must(lapack.Default.Kernels())} }

// optimal completes a model with its LQR gain, and the equilibria that are nearest to a set point.
func optimal(l arx.Layout, theta dense.Mat, q, r []float64) Spec {
	n, m, k, order := l.Outputs, l.Inputs, l.Disturbances, l.Order()
	s := Spec{Layout: l, Theta: theta, Q: dense.Of(tk.Diag(q...)), R: dense.Of(tk.Diag(r...)), Noise: slices.Repeat([]float64{1e-3}, n)}
	plant, weight := l.Companion(newWork(), theta), dense.New(order, order)
	l.OutputBlock(weight).Copy(s.Q)
	problem := solver.Problem{A: plant.View(0, 0, order, order).Matrix(), B: plant.View(0, order, order, m).Matrix(), Q: weight.Matrix(), R: s.R.Matrix()}
	s.Gain = dense.Of(must(solver.DARE(problem, &solver.Options{Method: solver.Fast})).K)

	system, side := dense.New(2*n+m, 2*n+m), dense.New(2*n+m, n+k)
	system.View(0, 0, n, n).Copy(s.Q)
	side.View(0, 0, n, n).Copy(s.Q)
	system.View(n, n, m, m).Add(1e-10, s.R)
	for column := range l.Width() {
		if signal, _ := l.Locate(column); signal < n+m {
			system.View(n+m, signal, n, 1).Add(1, theta.View(0, column, n, 1))
		} else {
			side.View(n+m, signal-m, n, 1).Add(-1, theta.View(0, column, n, 1))
		}
	}
	system.View(n+m, 0, n, n).Shift(-1)
	system.View(0, n+m, n+m, n).CopyT(system.View(n+m, 0, n, n+m))
	var solution mat.Dense
	_ = solution.Solve(system.Matrix(), side.Matrix()) // it warns of the condition number
	s.Sensitivity = dense.Of(&solution).View(0, 0, n+m, n+k)
	return s
}

// sampled returns the model of x′ = Ax + Bu with every state measured.
func sampled(a, b *mat.Dense, dt float64, q, r []float64) Spec {
	a, b, err := solver.Sample(a, b, dt, nil)
	var theta mat.Dense
	theta.Augment(must(a, err), b)
	return optimal(arx.Uniform(len(q), len(r), 0, 1), dense.Of(&theta), q, r)
}

// lagsAndDelays returns outputs with one lag each. The last k columns of gain are disturbances.
func lagsAndDelays(poles []float64, gain [][]float64, delay [][]int, k int, q, r []float64) Spec {
	spans := make([]arx.Span, len(r)+k)
	for j := range spans {
		for i := range poles {
			spans[j].Lags = max(spans[j].Lags, delay[i][j]+1)
		}
	}
	l := must(arx.New(len(poles), 1, spans[:len(r)], spans[len(r):]))
	theta := dense.New(len(poles), l.Width())
	for i, pole := range poles {
		theta.Set(i, i, pole)
		for j, g := range gain[i] {
			theta.Set(i, l.Column(len(poles)+j, delay[i][j]), g*(1-pole))
		}
	}
	return optimal(l, theta, q, r)
}

// randomModel returns a stable model with lags, dead times and disturbances.
func randomModel(rng *rand.Rand) Spec {
	n, m, k := 1+rng.IntN(2), 1+rng.IntN(2), rng.IntN(3)
	spans := make([]arx.Span, m+k)
	for j := range spans {
		spans[j] = arx.Span{DeadTime: rng.IntN(4), Lags: 1 + rng.IntN(3)}
	}
	l := must(arx.New(n, 1+rng.IntN(3), spans[:m], spans[m:]))
	theta := l.Spread(newWork(), dense.Of(tk.Randn(rng, n, l.Terms(), 1)))
	for i := range n {
		row := theta.View(i, 0, 1, n*l.OutputDepth)
		row.Scale(0.7 / row.Norm() / math.Sqrt(float64(row.Cols)))
	}
	return optimal(l, theta, []float64{1, 3}[:n], []float64{2, 0.5}[:m])
}

// rig is a law in closed loop with its own model.
type rig struct {
	Spec
	law    *Law
	state  *State
	ws     *Workspace
	sample Sample
	u      []float64
	report Report
}

func newRig(t testing.TB, s Spec) *rig {
	t.Helper()
	law, err := New(newWork(), s)
	if err != nil {
		t.Fatal(err)
	}
	n, m := s.Layout.Outputs, s.Layout.Inputs
	return &rig{Spec: s, law: law, state: law.NewState(), ws: law.NewWorkspace(), u: make([]float64, m), sample: Sample{
		Window: make([]float64, s.Layout.Width()), Previous: make([]float64, m), SetPoint: make([]float64, n),
	}}
}

// rest returns the (x̄, ū) for a set point and disturbances.
func (r *rig) rest(setPoint, d []float64) (x, u []float64) {
	rest := make([]float64, r.Sensitivity.Rows)
	r.Sensitivity.MulVec(rest, slices.Concat(setPoint, d))
	return rest[:len(setPoint)], rest[len(setPoint):]
}

func (r *rig) act() {
	s := &r.sample
	s.RestState, s.RestInput = r.rest(s.SetPoint, r.Layout.Disturbance(s.Window))
	r.report = r.law.Act(r.u, s, r.state, r.ws)
}

// advance applies u to the window z, and returns the new outputs.
func (r *rig) advance(z, u []float64) []float64 {
	x := make([]float64, r.Layout.Outputs)
	copy(r.Layout.Input(z), u)
	r.Theta.MulVec(x, z)
	r.Layout.Advance(z, x)
	return x
}

// outcome sums up a run.
type outcome struct {
	cost, excess                 float64 // the latter is the most that an output passed a limit
	yielded, unfinished, longest int
	x                            []float64 // the last
}

// run follows a set point, and fails the test if an input passes a hard limit.
func (r *rig) run(t testing.TB, samples int, setPoint ...float64) (o outcome) {
	t.Helper()
	s, limits := &r.sample, r.law.Limits
	copy(s.SetPoint, setPoint)
	for time := range samples {
		r.act()
		for i, v := range r.u {
			if !(limits.MinInput[i] <= v && v <= limits.MaxInput[i] && math.Abs(v-s.Previous[i]) <= limits.MaxRate[i]*(1+1e-12)) {
				t.Fatalf("sample %d: the input %v after %v passes a limit", time, r.u, s.Previous)
			}
			o.cost += r.R.At(i, i) * square(v-s.RestInput[i])
		}
		copy(s.Previous, r.u)
		o.x = r.advance(s.Window, r.u)
		for i, v := range o.x {
			o.cost += r.Q.At(i, i) * square(v-s.SetPoint[i])
			o.excess = max(o.excess, v-limits.MaxState[i], limits.MinState[i]-v)
		}
		if r.report.Yielded >= 0 {
			o.yielded++
		}
		if r.report.Unfinished {
			o.unfinished++
		}
		o.longest = max(o.longest, r.report.Steps)
	}
	return o
}

// drone is the height of a quadrotor, with its speed and thrust, about the thrust that holds it.
func drone(dt, r float64) Spec {
	a := tk.Mat([]float64{0, 1, 0}, []float64{0, -0.1, 22}, []float64{0, 0, -14})
	s := sampled(a, mat.NewDense(3, 1, []float64{0, 0, 14}), dt, []float64{1, 1e-10, 1e-10}, []float64{r})
	s.Limits = Limits{MinInput: []float64{-0.45}, MaxInput: []float64{0.55}, MinState: []float64{-1, -inf, -inf}}
	return s
}

// shaft is a motor that turns a load through a spring. The states are the load's angle and speed, the twist and its rate.
func shaft() Spec {
	a := tk.Mat([]float64{0, 1, 0, 0}, []float64{0, -1, 50, 0}, []float64{0, 0, 0, 1}, []float64{0, -9, -56, -10})
	s := sampled(a, mat.NewDense(4, 1, []float64{0, 0, 0, 0.05}), 0.1, []float64{1, 1e-10, 1e-10, 1e-10}, []float64{1e-6})
	s.Limits = Limits{
		MinInput: []float64{-220}, MaxInput: []float64{220}, MinState: []float64{-inf, -inf, -0.06, -inf}, MaxState: []float64{inf, inf, 0.06, inf},
	}
	return s
}

// column has two coupled outputs with dead times, sampled so many times a minute, and a measured feed.
func column(perMinute int) Spec {
	k := perMinute
	poles := []float64{math.Exp(-1 / (18 * float64(k))), math.Exp(-1 / (13 * float64(k)))}
	return lagsAndDelays(poles, [][]float64{{13, -19, 4}, {7, -19, 5}}, [][]int{{k, 3 * k, 8 * k}, {7 * k, 3 * k, 3 * k}}, 1, []float64{1, 1}, []float64{1, 1})
}
