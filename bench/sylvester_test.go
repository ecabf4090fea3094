package bench

import (
	"cmp"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/laglq/laglq/bench/internal/peer"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// sciPySylvester prints the nanoseconds of a solve on matrices of the same kind as ours.
const sciPySylvester = `
import sys, time, numpy, scipy.linalg
n, least = map(int, sys.argv[1:])
a, b, c = numpy.random.default_rng(n).standard_normal((3, n, n))
scipy.linalg.solve_sylvester(a, b, c)
start, repeats = time.perf_counter_ns(), 0
while repeats == 0 or time.perf_counter_ns() - start < least:
    scipy.linalg.solve_sylvester(a, b, c)
    repeats += 1
print((time.perf_counter_ns() - start) // repeats, end="")
`

// BenchmarkSylvester times AX + XB = C for square matrices of normal entries, certificate included.
func BenchmarkSylvester(b *testing.B) {
	eachSize(b, func(b *testing.B, n int) {
		rng := tk.Rand(n)
		left, right, c := tk.Randn(rng, n, n, 1), tk.Randn(rng, n, n, 1), tk.Randn(rng, n, n, 1)
		for _, backend := range lapack.Backends() {
			b.Run("backend="+backend.String(), func(b *testing.B) {
				s, sol := solver.New(solver.Options{Backend: backend}), new(solver.Solution)
				for b.Loop() {
					check(b, s.Sylvester(sol, left, right, c))
				}
			})
		}
		if *scipy {
			b.Run("backend=scipy", func(b *testing.B) {
				for b.Loop() {
					output, err := exec.Command(cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "-c", sciPySylvester, strconv.Itoa(n), strconv.Itoa(int(peer.MinTime))).Output()
					check(b, err)
					nanoseconds, err := strconv.ParseFloat(string(output), 64)
					check(b, err)
					b.ReportMetric(nanoseconds, "ns/op")
				}
			})
		}
	})
}
