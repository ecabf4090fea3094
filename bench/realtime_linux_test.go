package bench

import (
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"unsafe"

	"github.com/laglq/laglq/learner"
)

// threadTime returns the CPU time of the calling thread in µs. Other load on the machine does not count.
func threadTime() float64 {
	const clockThreadCPUTime = 3
	var t syscall.Timespec
	_, _, _ = syscall.RawSyscall(syscall.SYS_CLOCK_GETTIME, clockThreadCPUTime, uintptr(unsafe.Pointer(&t)), 0)
	return float64(t.Nano()) / 1e3
}

// BenchmarkRealtime gives the spread of a step's CPU time on three inputs and three outputs, over the
// first 20,000 samples after a fit, in which most replans fall. The set point stays, or else jumps every
// 500 samples by so much that the inputs meet their rates. The time to read the clock is taken off.
func BenchmarkRealtime(b *testing.B) {
	const channels, samples = 3, 20_000
	cfg := withAllLimits(processConfig(b, channels, 0))
	for _, jump := range []float64{0, 1} {
		for _, cfg.Realtime = range []bool{false, true} {
			b.Run(fmt.Sprintf("jump=%v/realtime=%v", jump, cfg.Realtime), func(b *testing.B) {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				var times, clock []float64
				episodes := 0
				for b.Loop() {
					c, err := learner.New(cfg)
					check(b, err)
					p, x, u := newProcess(channels, 2), make([]float64, channels), make([]float64, channels)
					setPoint := make([]float64, channels)
					times, clock = slices.Grow(times, samples), slices.Grow(clock, samples)
					for t := range samples {
						setPoint[t/1000%channels] = jump * float64(t/500%2)
						before, start := threadTime(), threadTime()
						err = c.StepWith(u, learner.Sample{X: x, SetPoint: setPoint})
						times, clock = append(times, threadTime()-start), append(clock, start-before)
						check(b, err)
						p.advance(x, u)
					}
					episodes = c.Status().Episodes
				}
				at := func(percent float64) float64 { return percentile(times, percent) - percentile(clock, 50) }
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(at(50), "median-µs")
				b.ReportMetric(at(99.9), "p99.9-µs")
				b.ReportMetric(at(100), "longest-µs")
				b.ReportMetric(at(99.9)/at(50), "ratio")
				b.ReportMetric(float64(episodes), "replans")
				b.ReportMetric(float64(cfg.Prior.Lags), "lags")
			})
		}
	}
}
