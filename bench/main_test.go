package bench

import (
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/laglq/laglq/bench/internal/peer"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

var (
	sizes   = []int{4, 8, 12, 20, 50, 100, 200}
	goLimit = flag.Int("goqzmax", solver.MaxOrder, "the largest n at which to run the Go backend's QZ")
	sweep   = flag.Bool("sweep", false, "also run the sweep over Practical's radius, which takes minutes")
	scipy   = flag.Bool("scipy", false, "also run SciPy, in $PYTHON or /usr/bin/python3")
)

func TestMain(m *testing.M) {
	flag.Func("sizes", "numbers of states, separated by commas (default 4 to 200)", func(list string) error {
		sizes = nil
		for field := range strings.SplitSeq(list, ",") {
			n, err := strconv.Atoi(strings.TrimSpace(field))
			if err != nil || n < 1 || n > solver.MaxOrder {
				return fmt.Errorf("%q is not a size from 1 to %d", field, solver.MaxOrder)
			}
			sizes = append(sizes, n)
		}
		return nil
	})
	flag.Func("threads", "OpenBLAS's threads", func(text string) error {
		n, err := strconv.Atoi(text)
		native.SetThreads(n)
		return err
	})
	// There are hundreds of benchmarks, so a second for each would be too long. The flag still overrides this.
	if err := flag.Set("test.benchtime", "30ms"); err != nil {
		panic(err)
	}
	flag.Parse()
	if each, err := time.ParseDuration(flag.Lookup("test.benchtime").Value.String()); err == nil {
		peer.MinTime = each
	}
	if flag.Lookup("test.bench").Value.String() != "" {
		printHeader()
	}
	os.Exit(m.Run())
}

// printHeader adds to the "key: value" lines of the benchmark format.
func printHeader() {
	r := native.Describe()
	fmt.Printf("processor: %s, %d cores\nvector-units: %s\ncaches: L1 %d KiB, L2 %d KiB, L3 %d KiB\nthreads: %d\n",
		r.CPU, r.Cores, strings.Join(r.VectorUnits, " "), r.L1>>10, r.L2>>10, r.L3>>10, r.Threads)
	if r.Library != "" {
		fmt.Printf("blas: %s\nblas-kernel: %s\nbinding: %s\n", r.Library, r.Kernel, r.Binding)
	}
	if r.Advice != "" {
		fmt.Printf("advice: %s\n", r.Advice)
	}
}

func eachSize(b *testing.B, f func(b *testing.B, n int)) {
	for _, n := range sizes {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) { f(b, n) })
	}
}

func eachSolver(b *testing.B, n int, f func(*testing.B, solver.Options)) {
	for _, backend := range lapack.Backends() {
		for _, method := range []solver.Method{solver.QZ, solver.Fast} {
			if backend != lapack.Go || method != solver.QZ || n <= *goLimit {
				b.Run(fmt.Sprintf("backend=%v/method=%v", backend, method), func(b *testing.B) {
					f(b, solver.Options{Backend: backend, Method: method})
				})
			}
		}
	}
}

func check(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}
