package bench

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// BenchmarkMemory reports how far one solve raises the resident memory of the
// process, which takes in C's allocations and the result. It needs Linux.
func BenchmarkMemory(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		p := problem(tk.Family, n)
		eachSolver(b, n, func(b *testing.B, options solver.Options) {
			var peak int
			for b.Loop() {
				debug.FreeOSMemory()
				if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
					b.Skip("the peak cannot be reset: ", err)
				}
				before := peakBytes(b)
				_, err := solver.DARE(p, &options)
				check(b, err)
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
