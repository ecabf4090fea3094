package dense

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestNorm(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for _, n := range orders() {
			for _, scale := range []float64{1, 0x1p-900, 0x1p900, 0} {
				a := b.random(n, n+1)
				want := mat.Norm(a.Matrix(), 2) * scale
				a.Scale(scale)
				if got := a.Norm(); !(math.Abs(got-want) <= 2e-14*want) || !a.Finite() {
					b.Errorf("order %d: the norm is %v, want %v", n, got, want)
				}
				for _, bad := range []float64{math.Inf(-1), math.NaN()} {
					if a.Set(b.rng.IntN(n), n, bad); a.Finite() || Finite(a.Norm()) {
						b.Errorf("order %d: %v went unseen", n, bad)
					}
				}
			}
		}
	})
}

func TestArenaKeepsLiveValuesApart(t *testing.T) {
	var ar Arena
	var nest func(depth int)
	nest = func(depth int) {
		defer ar.Release(ar.Mark())
		floats, ints := ar.Floats(depth*depth*depth%5000), ar.Int32s(depth)
		for i := range floats {
			floats[i] = float64(depth)
		}
		for i := range ints {
			ints[i] = int32(depth)
		}
		if depth > 0 {
			nest(depth - 1)
			nest(depth / 8)
		}
		for i, v := range floats {
			if v != float64(depth) || ints[i%depth] != int32(depth) {
				t.Fatalf("overwritten at depth %d", depth)
			}
		}
	}
	for range 5 {
		nest(30)
	}
	if allocations := testing.AllocsPerRun(2, func() { nest(30) }); allocations > 0 {
		t.Errorf("%v allocations in a repeated sequence", allocations)
	}
}
