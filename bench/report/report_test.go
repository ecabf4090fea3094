package main

import (
	"strings"
	"testing"
)

func TestTableTakesMediansAndMarksLosses(t *testing.T) {
	r, err := parse(strings.NewReader(`threads: 2
BenchmarkDARE/family=random/n=4/backend=slicot/method=qz-2  10  30000 ns/op  14.5 digits
BenchmarkDARE/family=random/n=4/backend=openblas/method=qz  10  60000 ns/op
BenchmarkDARE/family=random/n=4/backend=openblas/method=fast-2  10  9e6 ns/op
BenchmarkDARE/family=random/n=4/backend=openblas/method=fast-2  10  2000 ns/op
BenchmarkDARE/family=random/n=4/backend=openblas/method=fast-2  10  1000 ns/op
BenchmarkCutShort 3
`))
	const want = "| 4 | 30.0 µs |  | 60.0 µs (**0.50×**) | 2.00 µs (15.0×) |  |  |\n"
	if got := r.dareTable("random"); err != nil || !strings.HasSuffix(got, want) || r.config["threads"] != "2" {
		t.Errorf("got %v and\n%s", err, got)
	}
}
