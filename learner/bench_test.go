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
			b.ReportMetric(times[len(times)/2], "median-µs")
			b.ReportMetric(floats.Sum(times)/float64(len(times)), "mean-µs")
			b.ReportMetric(slices.Max(times), "longest-µs")
		})
	}
}

// BenchmarkFitLog times a row of a long log, which repeats a rig's.
func BenchmarkFitLog(b *testing.B) {
	for _, r := range []rig{ideal, mixer, shaft} {
		b.Run(r.name, func(b *testing.B) {
			const length = 1_000_000
			r.logSteps = 50_000
			rows := r.record(1)
			rows[0].Break = true
			log := func(visit func(Row) error) (err error) {
				for t := 0; t < length && err == nil; t++ {
					err = visit(rows[t%len(rows)])
				}
				return err
			}
			for b.Loop() {
				b.ReportMetric(float64(must(FitLog(len(r.q), len(r.r), log, nil)).Prior.Lags), "lags")
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/length, "ns/row")
		})
	}
}
