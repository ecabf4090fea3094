package main

import (
	"slices"
	"strings"
	"testing"
)

const sample = `threads: 2
BenchmarkDARE/family=heat/n=4/backend=slicot/method=sb02od-2  10  30000 ns/op  14 digits
BenchmarkDARE/family=heat/n=4/backend=slicot/method=sb02md-2  10  1000 ns/op  3 digits
BenchmarkDARE/family=heat/n=4/backend=eigen/method=doubling-2  10  5000 ns/op  11 digits
BenchmarkDARE/family=heat/n=4/backend=blas/method=doubling-2  10  4000 ns/op  12 digits
BenchmarkDARE/family=heat/n=4/backend=openblas/method=qz  10  60000 ns/op  1 by-other-method
BenchmarkDARE/family=heat/n=4/backend=openblas/method=fast-2  10  9e6 ns/op  0 allocs/op
BenchmarkDARE/family=heat/n=4/backend=openblas/method=fast-2  10  2000 ns/op  0 allocs/op
BenchmarkDARE/family=heat/n=4/backend=openblas/method=fast-2  10  3000 ns/op  0 allocs/op
BenchmarkDARE/family=chain/n=4/backend=eigen/method=doubling-2  10  999 ns/op  11 digits
BenchmarkDARE/family=chain/n=4/backend=openblas/method=fast-2  10  1000 ns/op
BenchmarkDARE/family=heat/n=12/backend=blas/method=doubling-2  10  2000 ns/op  7 digits  1 unstable
BenchmarkDARE/family=heat/n=12/backend=slicot/method=sb02md-2  10  1000 ns/op  0 digits
BenchmarkDARE/family=heat/n=12/backend=openblas/method=fast-2  10  5000 ns/op  3 allocs/op
BenchmarkPublishedDARE/family=beam/n=348/backend=scipy/method=qz-2  1  1e9 ns/op  8 digits
BenchmarkPublishedDARE/family=beam/n=348/backend=go/method=fast-2  1  2e9 ns/op  9 allocs/op
BenchmarkRefusal/equation=care/n=300/fault=none/method=qz-2  1  2e9 ns/op
BenchmarkRefusal/equation=care/n=300/fault=boundary/method=fast-2  1  6e9 ns/op
BenchmarkLowRank/family=plate/n=1000000/backend=openblas/method=lowrank-2  1  5e10 ns/op
BenchmarkLowRank/family=plate/n=10000/backend=openblas/method=lowrank-2  1  2e8 ns/op
BenchmarkCutShort 3
`

func parseSample(t *testing.T) *results {
	r, err := parse(strings.NewReader(sample))
	if err != nil || r.config["threads"] != "2" {
		t.Fatal(r, err)
	}
	return r
}

func TestRatiosAreToTheFastestRightRival(t *testing.T) {
	sections := parseSample(t).sections()
	for _, c := range []struct{ section, line string }{
		{"summary", "| `Fast` | **0.99** to 2.0 |  |  |  |"},
		{"DARE", "| heat 4 | 4.00 µs | 2.00 µs (2.0) |  |  | 60.0 µs (**0.06**)† |  | **0.50** |  |"},
		{"DARE", "| heat 12 |  | 5.00 µs |  |  |  |  |  |  |"},
		{"DARE", "| beam (348) | 1.00 s |  |  | 2.00 s (**0.50**) |  |  |  |  |"},
		{"DARE rivals", "| heat 4 | 5.00 µs (1e-11) | *4.00 µs* (1e-12) | 1.00 µs (1e-3, wrong) | 30.0 µs (1e-14) |  |"},
		{"DARE rivals", "| heat 12 |  | 2.00 µs (1e-7, unstable) | fails |  |  |"},
		{"losses", "| DARE, heat | none |  |  | 4 |  | 4 |  |"},
		{"losses", "| DARE, published |  |  | beam |  |  |  |  |"},
		{"refusals", "| CARE, n = 300 | 2.00 s |  | 3.00 |  |  |"},
		{"costs", "| Allocations of a kept solver, the most up to n = 50 | 3 |  |  |  |"},
		{"CARE", "Not measured."},
	} {
		if !strings.Contains(sections[c.section], c.line+"\n") {
			t.Errorf("%s lacks\n%s\nin\n%s", c.section, c.line, sections[c.section])
		}
	}
}

func TestPlotShowsTheLowRankSolver(t *testing.T) {
	panels := parseSample(t).panels()
	series := panels[len(panels)-1].Series
	if len(series) != 1 || !slices.Equal(series[0].X, []float64{1e4, 1e6}) || !slices.Equal(series[0].Y, []float64{0.2, 50}) {
		t.Errorf("got %+v", series)
	}
}
