package learner

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
)

// BenchmarkLongestStep replays a run of a rig. A control loop has to allow for the longest step.
func BenchmarkLongestStep(b *testing.B) {
	for _, name := range []string{"ideal", "fan-stronger", "magnet", "mixer", "shaft"} {
		r := rigNamed(name)
		b.Run(name, func(b *testing.B) {
			cfg := r.config(1)
			r.moved = nil
			rows, u := r.play(must(New(cfg)), 1).rows, make([]float64, len(r.r))
			// Each step takes its least time over the runs, which leaves out the operating system's pauses.
			times := slices.Repeat([]float64{math.Inf(1)}, len(rows))
			for b.Loop() {
				c := must(New(cfg))
				for i, row := range rows {
					start := time.Now()
					err := c.Step(u, row.X, nil)
					times[i] = min(times[i], float64(time.Since(start).Nanoseconds())/1e3)
					check(b, err)
				}
			}
			slices.Sort(times)
			b.ReportMetric(float64(cfg.Prior.Lags), "lags")
			b.ReportMetric(quantile(times, 0.5), "median-µs")
			b.ReportMetric(floats.Sum(times)/float64(len(times)), "mean-µs")
			b.ReportMetric(slices.Max(times), "longest-µs")
		})
	}
}
