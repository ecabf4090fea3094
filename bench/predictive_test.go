package bench

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
)

// process has as many coupled second-order channels as inputs and outputs, with noisy sensors.
type process struct {
	hidden, state []float64
	noise         func() float64
}

func newProcess(channels, seed int) *process {
	return &process{make([]float64, channels), make([]float64, channels), tk.Rand(seed).NormFloat64}
}

// advance applies u, and writes the next reading into x.
func (p *process) advance(x, u []float64) {
	for i := range x {
		p.state[i] = 0.9*p.state[i] + 0.1*p.hidden[i] + 0.002*p.noise()
		p.hidden[i] = 0.7*p.hidden[i] + 0.3*u[i] + 0.1*u[(i+1)%len(u)]
		x[i] = p.state[i] + 0.01*p.noise()
	}
}

// processConfig returns the defaults for a log of random steps, with limits of the inputs at ±2.
func processConfig(b *testing.B, channels, lags int) learner.Config {
	fit, err := learner.FitLog(channels, channels, func(visit func(learner.Row) error) (err error) {
		p, x, u := newProcess(channels, 1), make([]float64, channels), slices.Repeat([]float64{0.5}, channels)
		for t := 0; t < 2000 && err == nil; t++ {
			for i := range u {
				if p.noise() > 1 {
					u[i] = -u[i]
				}
			}
			err = visit(learner.Row{X: x, U: u})
			p.advance(x, u)
		}
		return err
	}, &learner.FitOptions{Lags: lags})
	check(b, err)
	return fit.Defaults(learner.Config{
		Q: tk.Eye(channels), R: tk.Scale(0.1, tk.Eye(channels)), SetPoint: make([]float64, channels),
		MinInput: slices.Repeat([]float64{-2}, channels), MaxInput: slices.Repeat([]float64{2}, channels),
	})
}

// withAllLimits adds limits of the rates and the states.
func withAllLimits(cfg learner.Config) learner.Config {
	each := func(v float64) []float64 { return slices.Repeat([]float64{v}, len(cfg.SetPoint)) }
	cfg.MaxRate, cfg.MinState, cfg.MaxState = each(0.3), each(-1.1), each(1.1)
	return cfg
}

// BenchmarkQuietStep compares a learning controller's step under the predictive law, with limits of every
// kind and none in the way, with its step under the linear law. Each time is the median over short
// stretches, which leaves out the replans, and includes the plant's few operations.
func BenchmarkQuietStep(b *testing.B) {
	const stretch = 32
	for _, size := range [][2]int{{1, 1}, {1, 4}, {1, 20}, {3, 1}, {3, 4}, {3, 12}} {
		channels, lags := size[0], size[1]
		b.Run(fmt.Sprintf("channels=%d/lags=%d", channels, lags), func(b *testing.B) {
			linear := processConfig(b, channels, lags)
			predictive := withAllLimits(linear)
			linear.Predictive = false
			var steps [2]func()
			var times [2][]float64
			for i, cfg := range []learner.Config{linear, predictive} {
				c, err := learner.New(cfg)
				check(b, err)
				p, x, u := newProcess(channels, 2), make([]float64, channels), make([]float64, channels)
				steps[i] = func() {
					check(b, c.Step(u, x, nil))
					p.advance(x, u)
				}
			}
			for b.Loop() {
				for i, step := range steps {
					start := time.Now()
					for range stretch {
						step()
					}
					times[i] = append(times[i], float64(time.Since(start).Nanoseconds())/stretch)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(percentile(times[0], 50), "linear-ns")
			b.ReportMetric(percentile(times[1], 50), "predictive-ns")
			b.ReportMetric(percentile(times[1], 50)/percentile(times[0], 50), "ratio")
			allocations := make([]float64, 4*stretch)
			for i := range allocations {
				allocations[i] = testing.AllocsPerRun(1, steps[1])
			}
			b.ReportMetric(percentile(allocations, 50), "allocs/step")
		})
	}
}

// percentile sorts the values.
func percentile(values []float64, percent float64) float64 {
	slices.Sort(values)
	return values[int(math.Round(percent/100*float64(len(values)-1)))]
}
