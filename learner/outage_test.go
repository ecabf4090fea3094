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
			if seed%3 == 2 {
				cfg.MinInput, cfg.MaxInput = nil, nil
			}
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

// The guards against outages must let a real change through, and keep it while the loop is quiet.
func TestChangedGainIsLearnedAndKept(t *testing.T) {
	draws, missed := *outagePlants/4, 0
	for seed := *outageSeed; seed < *outageSeed+draws; seed++ {
		rng := tk.Rand(seed)
		p := drawProcess(rng)
		p.paths, p.rest = [][]path{p.paths[0][:1]}, []float64{30}
		cfg := p.config(rng, 2**outageLags)
		c, r := must(New(cfg)), p.start(rng)
		r.drive(t, c, 100, nil)
		factor, before := []float64{0.5, 1.5, 2}[seed%3], steadyGain(c)
		r.process = p.scaled(factor)
		r.drive(t, c, 3000, func(step int, s *Sample, _ []float64) {
			if step%200 == 0 && step <= 800 {
				s.SetPoint = []float64{cfg.SetPoint[0] + 3*float64(step/200%2)}
			}
		})
		if learned := steadyGain(c) / before; math.Abs(learned/factor-1) > 0.2 {
			missed++
			t.Logf("plant %d: a factor of %.2f for %v, %+v", seed, learned, factor, c.Status())
		}
	}
	if missed > draws/10 {
		t.Errorf("%d of %d changes were missed", missed, draws)
	}
}
