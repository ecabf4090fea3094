package learner

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
)

var (
	outagePlants = flag.Int("plants", 42, "the number of plants that TestOutages draws")
	outageLags   = flag.Int("plant-lags", 4, "their models' lags; zero to leave them to the fit, which is ten times slower")
	outageSeed   = flag.Int("first-plant", 0, "the seed of the first")
)

// process is a stable plant: each path from an input to an output is a dead time and a
// second-order lag, perhaps with an inverse response. Its inputs lie between 0 and 100.
type process struct {
	paths           [][]path // by output and input
	ambient         float64
	noise, shake    float64 // of the sensors, and of the outputs themselves
	quantum, weight float64 // the sensors' step, and R
	rest            []float64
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
	for range 4 {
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
	n, r := len(p.rest), p.start(rng)
	setPoint, u := slices.Clone(r.y), slices.Clone(p.rest)
	rows := make([]Row, 1500)
	for t := range rows {
		for j := range u {
			if rng.IntN(10) == 0 {
				u[j] = p.rest[j] + 15*float64(2*rng.IntN(2)-1)
			}
		}
		rows[t] = Row{X: make([]float64, n), U: slices.Clone(u)}
		r.read(rows[t].X)
		r.step(u)
	}
	return must(FitLog(n, n, logOf(rows), &FitOptions{Lags: lags})).Defaults(Config{
		Q: tk.Eye(n), R: tk.Scale(p.weight, tk.Eye(n)), SetPoint: setPoint, MinInput: make([]float64, n), MaxInput: slices.Repeat([]float64{100}, n),
	})
}

// outage is a fault of one actuator or sensor.
type outage struct {
	kind           string
	signal, length int
}

var outageKinds = []string{"dead actuator", "stuck actuator", "reversed actuator", "zero sensor", "frozen sensor", "wild sensor"}

const outageStart, recovery, judged = 150, 1500, 300

// endure returns the mean and the root mean square of the worst output's error, once the plant has had time to recover.
func (p *process) endure(c *Controller, setPoint []float64, o outage, rng *rand.Rand) (mean, rms float64) {
	n, r, j := len(p.rest), p.start(rng), o.signal
	x, u, sums, squares := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	level, code, variant := 100*rng.Float64(), -999.0, rng.IntN(2)
	for t := -outageStart; t < o.length+recovery+judged; t++ {
		faulty, before := 0 <= t && t < o.length, x[j]
		r.read(x)
		switch {
		case !faulty:
		case o.kind == "zero sensor":
			x[j] = float64(variant) * (x[j] - r.y[j])
		case o.kind == "frozen sensor":
			x[j] = before
		case o.kind == "wild sensor" && variant == 0:
			x[j] = code
		case o.kind == "wild sensor":
			x[j] += 10 * level * rng.NormFloat64()
		}
		must(0, c.Step(u, x, nil))
		switch {
		case t < 0 && variant == 0:
			level = u[j]
		case !faulty:
		case o.kind == "dead actuator":
			u[j] = 0
		case o.kind == "stuck actuator":
			u[j] = level
		case o.kind == "reversed actuator":
			u[j] = 100 - u[j]
		}
		r.step(u)
		for i := 0; i < n && t >= o.length+recovery; i++ {
			miss := r.y[i] - setPoint[i]
			sums[i] += miss / judged
			squares[i] += miss * miss / judged
		}
	}
	return floats.Norm(sums, math.Inf(1)), math.Sqrt(slices.Max(squares))
}

// Whatever failed and for however long, a stable plant comes back to its set point, about as closely as if nothing had.
func TestOutages(t *testing.T) {
	const faultsPerPlant = 12
	plants, lags := *outagePlants, *outageLags
	if testing.Short() {
		plants = 4
	}
	for seed := *outageSeed; seed < *outageSeed+plants; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng := tk.Rand(seed)
			p := drawProcess(rng)
			cfg := p.config(rng, lags)
			cfg.Predictive = seed%4 == 0
			_, healthy := p.endure(must(New(cfg)), cfg.SetPoint, outage{}, rng)
			for k := range faultsPerPlant {
				rng := tk.Rand(1000*seed + k)
				o := outage{outageKinds[k%len(outageKinds)], rng.IntN(len(p.rest)), int(logUniform(rng, 1, 5001))}
				c := must(New(cfg))
				mean, rms := p.endure(c, cfg.SetPoint, o, rng)
				if scale := max(healthy, p.noise); !(mean <= 2*scale && rms <= 3*scale) {
					t.Errorf("%d %+v: the error has mean %.2g and size %.2g, against %.2g; %s, %+v", k, o, mean, rms, scale, c.Inspect().Mode, c.Status())
				}
			}
		})
	}
}
