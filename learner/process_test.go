package learner

import (
	"math"
	"math/rand/v2"
	"slices"

	tk "github.com/laglq/laglq/internal/testkit"
)

// process is a stable plant: each path from an input to an output is a dead time and a
// second-order lag, perhaps with an inverse response. Its inputs lie between 0 and 100.
type process struct {
	paths           [][]path // by output and input
	ambient         float64
	noise, shake    float64   // of the sensors, and of the outputs themselves
	quantum, weight float64   // the sensors' step, and R
	rest            []float64 // the inputs at the set point
	measured        int       // how many of the last inputs are disturbances instead
}

// path is y⁺ = a₁y + a₂y₋₁ + b₀u + b₁u₋₁, with u delayed.
type path struct {
	a1, a2, b0, b1 float64
	delay          int
}

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

func drawProcess(rng *rand.Rand) *process {
	size := 1 + rng.IntN(3)/2
	p := &process{ambient: 30 * rng.Float64(), noise: logUniform(rng, 0.005, 0.2), shake: logUniform(rng, 0.005, 0.05), weight: logUniform(rng, 0.01, 1)}
	if rng.IntN(5) == 0 {
		p.quantum = 2 * p.noise
	}
	for i := range size {
		p.paths, p.rest = append(p.paths, nil), append(p.rest, 25+50*rng.Float64())
		for j := range size {
			gain := logUniform(rng, 0.6, 1.5)
			if i != j {
				gain *= 0.8*rng.Float64() - 0.4
			}
			slow, fast, lead := math.Exp(-1/logUniform(rng, 3, 50)), 0.0, 0.0
			q := path{delay: rng.IntN(3)}
			switch rng.IntN(4) {
			case 0: // it rings
				radius := math.Exp(-1 / logUniform(rng, 4, 20))
				q.a1, q.a2 = 2*radius*math.Cos(logUniform(rng, 0.1, 0.6)), -radius*radius
			case 1: // it first goes the wrong way
				lead = -1
				fallthrough
			case 2:
				fast = 0.8 * rng.Float64()
				fallthrough
			default:
				q.a1, q.a2 = slow+fast, -slow*fast
			}
			sum := gain * (1 - q.a1 - q.a2)
			q.b0, q.b1 = sum*(1+2*lead), -2*lead*sum
			p.paths[i] = append(p.paths[i], q)
		}
	}
	return p
}

// running is a process in motion, from rest.
type running struct {
	*process
	rng    *rand.Rand
	states [][][2]float64
	inputs [][]float64 // newest first
	y      []float64
}

func (p *process) start(rng *rand.Rand) *running {
	r := &running{process: p, rng: rng, y: make([]float64, len(p.paths))}
	longest := 0
	for _, q := range slices.Concat(p.paths...) {
		longest = max(longest, q.delay)
	}
	for range longest + 2 {
		r.inputs = append(r.inputs, slices.Clone(p.rest))
	}
	for i, paths := range p.paths {
		r.states, r.y[i] = append(r.states, nil), p.ambient
		for j, q := range paths {
			level := p.rest[j] * (q.b0 + q.b1) / (1 - q.a1 - q.a2)
			r.states[i], r.y[i] = append(r.states[i], [2]float64{level, level}), r.y[i]+level
		}
	}
	return r
}

func (r *running) step(u []float64) {
	for k := len(r.inputs) - 1; k > 0; k-- {
		copy(r.inputs[k], r.inputs[k-1])
	}
	copy(r.inputs[0], u)
	for i, paths := range r.paths {
		r.y[i] = r.ambient
		for j, q := range paths {
			s := &r.states[i][j]
			push := r.shake * r.rng.NormFloat64()
			s[0], s[1] = q.a1*s[0]+q.a2*s[1]+q.b0*r.inputs[q.delay][j]+q.b1*r.inputs[q.delay+1][j]+push, s[0]+push
			r.y[i] += s[0]
		}
	}
}

func (r *running) read(x []float64) {
	for i, y := range r.y {
		x[i] = y + r.noise*r.rng.NormFloat64()
		if r.quantum > 0 {
			x[i] = r.quantum * math.Round(x[i]/r.quantum)
		}
	}
}

// config is the default one for a log of random steps. Zero lags leaves them to the fit.
func (p *process) config(rng *rand.Rand, lags int) Config {
	n, d, r := len(p.paths), len(p.rest)-p.measured, p.start(rng)
	setPoint, u := slices.Clone(r.y), slices.Clone(p.rest)
	rows := make([]Row, 1500)
	for t := range rows {
		for j := range u {
			if rng.IntN(10) == 0 {
				u[j] = p.rest[j] + 15*float64(2*rng.IntN(2)-1)
			}
		}
		rows[t] = Row{X: make([]float64, n), U: slices.Clone(u[:d]), D: slices.Clone(u[d:])}
		r.read(rows[t].X)
		r.step(u)
	}
	return must(FitLog(n, d, logOf(rows), &FitOptions{Lags: lags, Disturbances: p.measured})).Defaults(Config{
		Q: tk.Eye(n), R: tk.Scale(p.weight, tk.Eye(d)), SetPoint: setPoint, MinInput: make([]float64, d), MaxInput: slices.Repeat([]float64{100}, d),
	})
}
