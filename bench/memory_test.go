package bench

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/laglq/laglq/bench/internal/plant"
	"github.com/laglq/laglq/solver"
)

// BenchmarkMemory reports how far one solve raises the resident memory of the
// process, which takes in C's allocations and the result. It needs Linux.
func BenchmarkMemory(b *testing.B) {
	b.Run("equation=dare", dare.memory)
	b.Run("equation=care", care.memory)
}

// memory takes the chain, which has many inputs.
func (eq equation) memory(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		p, err := eq.member(plant.Chain, n)
		check(b, err)
		eachSolver(b, n, func(b *testing.B, options solver.Options) {
			var peak int
			for b.Loop() {
				runtime.GC() // pools keep their contents through one collection
				debug.FreeOSMemory()
				if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
					b.Skip("the peak cannot be reset: ", err)
				}
				before := peakBytes(b)
				check(b, eq.solve(solver.New(options), new(solver.Solution), p))
				peak = max(peak, peakBytes(b)-before)
			}
			b.ReportMetric(float64(peak)/float64(8*n*n), "float64/n²")
		})
	})
}

func peakBytes(b *testing.B) (kib int) {
	status, err := os.ReadFile("/proc/self/status")
	check(b, err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &kib)
	check(b, err)
	return kib << 10
}
