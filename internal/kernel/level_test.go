package kernel

import "testing"

func TestChoose(t *testing.T) {
	wide, narrow, arm := []Level{Go, AVX2, AVX512}, []Level{Go, AVX2}, []Level{Go, NEON}
	for _, c := range []struct {
		allowed    []Level
		limit      string
		want       Level
		understood bool
	}{
		{wide, "", AVX512, true},
		{wide, " AVX2 ", AVX2, true},
		{wide, "go", Go, true},
		{wide, "neon", Go, true},
		{narrow, "avx512", AVX2, true},
		{arm, "avx2", NEON, true},
		{arm, "go", Go, true},
		{wide, "sse", Go, false},
	} {
		if got, understood := choose(c.allowed, c.limit); got != c.want || understood != c.understood {
			t.Errorf("%v held to %q: got %v, %v", c.allowed, c.limit, got, understood)
		}
	}
}
