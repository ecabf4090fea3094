package learner

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// rig is a simulated plant, dx/dt = rates(x, u), whose first len(q) states are measured.
type rig struct {
	name  string
	rates func(dx, x, u []float64, upset bool)
	dt    float64
	delay int       // of the inputs, in samples
	guess []float64 // (x, u) near the equilibrium

	process, sensor []float64 // standard deviations in each sample
	quantum         float64
	q, r            []float64
	low, high       float64 // limits of the inputs
	runaway         float64 // an error at which the plant is lost

	target, moved []float64 // the first len(r) states; moved is from a third of the run on
	// Halfway, rates may be upset: by a load, which the oracle estimates, or by a change that it is told of.
	load, change bool
	fault        func(t int, reading, last, state []float64) // t < 0 in the log
	shared       bool                                        // the oracle meets the fault too

	excite float64 // the log's binary excitation, held for hold samples
	hold   int
	closed bool // the log needs the oracle's feedback

	steps, logSteps, scoredFrom int
}

// with returns a variant of the rig.
func (r rig) with(name string, change func(*rig)) rig {
	r.name = name
	change(&r)
	return r
}

// advance returns the state, which ends in the inputs that are on their way, one sample later.
func (r *rig) advance(state, u []float64, upset bool) []float64 {
	n := len(r.process)
	next := slices.Concat(state, u)
	x, acting := next[:n], next[n:n+len(u)]
	const parts = 4 // of the midpoint rule
	dx, middle := make([]float64, n), make([]float64, n)
	for range parts {
		r.rates(dx, x, acting, upset)
		r.rates(dx, floats.AddScaledTo(middle, x, r.dt/parts/2, dx), acting, upset)
		floats.AddScaled(x, r.dt/parts, dx)
	}
	return slices.Delete(next, n, n+len(u))
}

func jacobian(f func([]float64) []float64, z []float64) *mat.Dense {
	j := mat.NewDense(len(f(z)), len(z), nil)
	for k, v := range z {
		h, up, down := 1e-6*(1+math.Abs(v)), slices.Clone(z), slices.Clone(z)
		up[k], down[k] = v+h, v-h
		slope := f(up)
		floats.Sub(slope, f(down))
		floats.Scale(1/(2*h), slope)
		j.SetCol(k, slope)
	}
	return j
}

// rest returns the state and input that hold a target, by Newton's method.
func (r *rig) rest(target []float64, upset bool) (state, u []float64) {
	n, z := len(r.process), slices.Clone(r.guess)
	miss := func(z []float64) []float64 {
		dx := make([]float64, n)
		r.rates(dx, z[:n], z[n:], upset)
		return append(dx, floats.SubTo(make([]float64, len(target)), z[:len(target)], target)...)
	}
	for range 12 {
		var step mat.VecDense
		must(0, step.SolveVec(jacobian(miss, z), mat.NewVecDense(len(z), miss(z))))
		floats.Sub(z, step.RawVector().Data)
	}
	return slices.Concat(z[:n], slices.Repeat(z[n:], r.delay)), z[n:]
}

// pilot gives the input for a reading. setPoint is nil unless it has moved.
type pilot func(reading, applied, setPoint []float64, upset bool) []float64

// oracle is LQG on the true linearized plant, with a drifting load on each input if the rig has a load.
type oracle struct {
	*rig
	a, b, gain, filter     *mat.Dense
	origin, held, estimate []float64 // the estimate is about the origin
	aim                    []float64
	told                   bool
}

func (r *rig) oracle() pilot {
	o := &oracle{rig: r, aim: r.target}
	o.design()
	return o.act
}

func (o *oracle) design() {
	state, held := o.rest(o.aim, o.told)
	n, m, d, loads := len(state), len(o.q), len(o.r), 0
	if o.load {
		loads = d
	}
	j := jacobian(func(z []float64) []float64 { return o.advance(z[:n], z[n:], o.told) }, slices.Concat(state, held))
	o.a, o.b, o.gain = tk.Eye(n+loads), mat.NewDense(n+loads, d, nil), mat.NewDense(d, n+loads, nil)
	o.a.Copy(j)
	o.b.Copy(j.Slice(0, n, n, n+d))
	o.gain.Copy(must(solver.DARE(solver.Problem{A: j.Slice(0, n, 0, n), B: j.Slice(0, n, n, n+d), Q: padded(n, o.q), R: tk.Diag(o.r...)}, nil)).K)
	process, sensor := padded(n+loads, times(o.process, o.process)), tk.Diag(times(o.sensor, o.sensor)...)
	for i := range loads {
		o.gain.Set(i, n+i, 1)
		process.Set(n+i, n+i, square(o.excite/200))
	}
	sensor.Add(sensor, tk.Scale(o.quantum*o.quantum/12+1e-14, tk.Eye(m)))
	o.filter = must(solver.Kalman(solver.FilterProblem{A: o.a, C: tk.Eye(n+loads).Slice(0, m, 0, n+loads), W: process, V: sensor}, nil)).M

	origin := append(state, make([]float64, loads)...)
	if o.origin == nil {
		o.origin, o.estimate = origin, make([]float64, n+loads)
	}
	o.estimate, o.origin, o.held = minus(o.estimate, minus(origin, o.origin)), origin, held
}

func (o *oracle) act(reading, applied, setPoint []float64, upset bool) []float64 {
	if applied != nil {
		o.estimate = apply(o.a, o.estimate)
		floats.Add(o.estimate, apply(o.b, minus(applied, o.held)))
	}
	if setPoint != nil {
		o.aim = setPoint[:len(o.r)]
	}
	if told := upset && o.change; setPoint != nil || told != o.told {
		o.told = told
		o.design()
	}
	floats.Add(o.estimate, apply(o.filter, minus(minus(reading, o.origin), o.estimate)))
	return minus(o.held, apply(o.gain, o.estimate))
}

func padded(n int, diagonal []float64) *mat.Dense {
	return tk.Diag(append(slices.Clone(diagonal), make([]float64, n-len(diagonal))...)...)
}

// minus is as long as x.
func minus(x, y []float64) []float64 { return floats.SubTo(make([]float64, len(x)), x, y[:len(x)]) }

func apply(m *mat.Dense, x []float64) []float64 {
	y := make([]float64, m.RawMatrix().Rows)
	dense.Of(m).MulVec(y, x)
	return y
}

// outcome is a run of a rig.
type outcome struct {
	rows   []Row
	cost   float64 // the mean, on the true states; infinite if the plant was lost
	offset float64 // the largest mean error of a held state, over the last fifth
}

// run lasts from sample from to sample to.
func (r *rig) run(control pilot, rng *rand.Rand, from, to int) (out outcome) {
	m, d, target, upset := len(r.q), len(r.r), r.target, false
	rest, held := r.rest(target, false)
	state, sums := slices.Clone(rest), make([]float64, d)
	var u, last []float64
	for t := from; t < to; t++ {
		var setPoint []float64
		if t == r.steps/3 && r.moved != nil {
			target = r.moved
			rest, held = r.rest(target, upset)
			setPoint = rest[:m]
		} else if t == r.steps/2 && (r.load || r.change) {
			upset = true
			rest, held = r.rest(target, upset)
		}
		reading := r.read(state, rng)
		if r.fault != nil && t >= 0 {
			r.fault(t, reading, last, state)
		}
		u, last = control(reading, u, setPoint, upset), reading
		for i := range u {
			u[i] = min(max(u[i], r.low), r.high)
		}
		miss, effort := minus(state[:m], rest), minus(u, held)
		if !(floats.Norm(miss[:d], 2) < r.runaway) {
			return outcome{out.rows, math.Inf(1), math.Inf(1)}
		}
		if t >= r.scoredFrom {
			out.cost += (floats.Dot(r.q, times(miss, miss)) + floats.Dot(r.r, times(effort, effort))) / float64(to-r.scoredFrom)
		}
		if t >= to-to/5 {
			floats.AddScaled(sums, 1/float64(to/5), miss[:d])
		}
		out.rows, state = append(out.rows, Row{X: reading, U: u}), r.advance(state, u, upset)
		for i, size := range r.process {
			state[i] += size * rng.NormFloat64()
		}
	}
	out.offset = floats.Norm(sums, math.Inf(1))
	return out
}

func (r *rig) read(state []float64, rng *rand.Rand) []float64 {
	reading := slices.Clone(state[:len(r.q)])
	for i := range reading {
		if reading[i] += r.sensor[i] * rng.NormFloat64(); r.quantum > 0 {
			reading[i] = r.quantum * math.Round(reading[i]/r.quantum)
		}
	}
	return reading
}

// record returns a log. A fault reaches it, but not the loop that it was taken in.
func (r *rig) record(seed int) []Row {
	rng, t := tk.Rand(2*seed), 0
	var feedback pilot
	if r.closed {
		feedback = r.oracle()
	}
	_, held := r.rest(r.target, false)
	levels := make([]float64, len(r.r))
	rows := r.run(func(reading, applied, _ []float64, _ bool) []float64 {
		for i := 0; i < len(levels) && t%r.hold == 0; i++ {
			levels[i] = r.excite * float64(2*rng.IntN(2)-1)
		}
		u := slices.Clone(held)
		if t++; r.closed {
			u = feedback(reading, applied, nil, false)
		}
		floats.Add(u, levels)
		return u
	}, rng, -r.logSteps, 0).rows
	for t := 1; t < len(rows) && r.fault != nil; t++ {
		r.fault(t-r.logSteps, rows[t].X, rows[t-1].X, nil)
	}
	return rows
}

func logOf(rows []Row) Log {
	return func(visit func(Row) error) (err error) {
		for t := 0; t < len(rows) && err == nil; t++ {
			err = visit(rows[t])
		}
		return err
	}
}

// config is the default one for a log of the rig.
func (r *rig) config(seed int) Config {
	rest, _ := r.rest(r.target, false)
	return must(FitLog(len(r.q), len(r.r), logOf(r.record(seed)), nil)).Defaults(Config{
		Q: tk.Diag(r.q...), R: tk.Diag(r.r...), SetPoint: rest[:len(r.q)],
		MinInput: slices.Repeat([]float64{r.low}, len(r.r)), MaxInput: slices.Repeat([]float64{r.high}, len(r.r)),
	})
}

func (r *rig) play(c *Controller, seed int) outcome {
	return r.run(func(reading, _, setPoint []float64, _ bool) []float64 {
		if setPoint != nil {
			must(0, c.SetTarget(setPoint))
		}
		u := make([]float64, len(r.r))
		must(0, c.Step(u, reading, nil))
		return u
	}, tk.Rand(2*seed+1), 0, r.steps)
}

// best is the oracle's run, on the same noise.
func (r rig) best(seed int) outcome {
	if !r.shared {
		r.fault = nil
	}
	return r.run(r.oracle(), tk.Rand(2*seed+1), 0, r.steps)
}
