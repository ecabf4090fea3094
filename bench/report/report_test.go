package main

import (
	"strings"
	"testing"
)

const sample = `threads: 2
BenchmarkDARE/family=heat/n=4/backend=slicot/method=sb02od-2  10  30000 ns/op  14.5 digits
BenchmarkDARE/family=heat/n=4/backend=slicot/method=sb02md-2  10  1000 ns/op  3.2 digits
BenchmarkDARE/family=heat/n=4/backend=eigen/method=doubling-2  10  4000 ns/op  11 digits
BenchmarkDARE/family=heat/n=4/backend=openblas/method=qz  10  60000 ns/op  1 by-other-method
BenchmarkDARE/family=heat/n=4/backend=openblas/method=fast-2  10  9e6 ns/op  0 allocs/op
BenchmarkDARE/family=heat/n=4/backend=openblas/method=fast-2  10  2000 ns/op  0 allocs/op
BenchmarkDARE/family=heat/n=4/backend=openblas/method=fast-2  10  3000 ns/op  0 allocs/op
BenchmarkDARE/family=heat/n=12/backend=slicot/method=sb02md-2  10  1000 ns/op  0 digits
BenchmarkDARE/family=heat/n=12/backend=openblas/method=fast-2  10  5000 ns/op  3 allocs/op
BenchmarkPublishedDARE/family=beam/n=348/backend=scipy/method=qz-2  1  1e9 ns/op  8 digits
BenchmarkPublishedDARE/family=beam/n=348/backend=go/method=fast-2  1  2e9 ns/op  9 allocs/op
BenchmarkCutShort 3
`

func TestRatiosAreToTheFastestRightRival(t *testing.T) {
	r, err := parse(strings.NewReader(sample))
	if err != nil || r.config["threads"] != "2" {
		t.Fatal(r, err)
	}
	sections := r.sections()
	for _, c := range []struct{ section, line string }{
		{"DARE heat", "| heat 4 | *4.00 µs* | wrong | 30.0 µs | 2.00 |  | **0.07**† |  | **0.50**† |  |  |"},
		{"DARE heat", "| heat 12 |  | wrong |  |  |  |  |  |  |  |  |"},
		{"DARE published", "| beam (348) | *1.00 s* |  | **0.50** |  |  |  |  |  |"},
		{"losses", "| DARE, heat | none |  | 4 |  | 4 |  |"},
		{"losses", "| DARE, published |  | beam |  |  |  |  |"},
		{"costs", "| Allocations of a kept solver, the most up to n = 50 | 3 |  |  |  |"},
		{"CARE chain", "Not measured."},
	} {
		if !strings.Contains(sections[c.section], c.line+"\n") {
			t.Errorf("%s lacks\n%s\nin\n%s", c.section, c.line, sections[c.section])
		}
	}
}
