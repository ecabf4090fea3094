package qz

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/laglq/laglq/internal/kernel/kerneltest"
)

// lines locates entry i of line k in a matrix of pairs.
type lines struct {
	length int
	index  func(k, i int) int
}

// eachShape checks a kernel against the definition of its transformations, on
// odd sizes and strides. Every other entry must keep its value.
func eachShape(t *testing.T, byRows bool, span int, run func(rng *rand.Rand, got, want []float64, stride, size, count int, l lines)) {
	rng := rand.New(rand.NewPCG(1, 2))
	for size := range 38 {
		for _, count := range []int{0, 1, 2, 3, 7} {
			rows, stride := count+span, 2*size+1+rng.IntN(4)
			l := lines{2 * size, func(k, i int) int { return k*stride + i }}
			if !byRows {
				rows, stride = size, 2*(count+span)+1+rng.IntN(4)
				l.index = func(k, i int) int { return i/2*stride + 2*k + i%2 }
			}
			want := make([]float64, (rows+2)*stride)
			for i := range want {
				want[i] = rng.NormFloat64()
			}
			got := slices.Clone(want)
			run(rng, got[stride:], want[stride:], stride, size, count, l)
			if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) < 1e-14 }) {
				t.Fatalf("size %d, %d transformations, stride %d: got\n%v, want\n%v", size, count, stride, got, want)
			}
		}
	}
}

func TestRotations(t *testing.T) {
	kerneltest.Each(t, func(t *testing.T) {
		for byRows, kernel := range map[bool]func([]float64, int, int, []rotation){true: rotateRows, false: rotateColumns} {
			eachShape(t, byRows, 1, func(rng *rand.Rand, got, want []float64, stride, size, count int, l lines) {
				seq := make([]rotation, count)
				for k := count - 1; k >= 0; k-- {
					s, c := math.Sincos(7 * rng.Float64())
					seq[k] = rotation{c, s}
					for i := range l.length {
						x, y := &want[l.index(k, i)], &want[l.index(k+1, i)]
						*x, *y = c**x+s**y, c**y-s**x
					}
				}
				kernel(got, stride, size, seq)
			})
		}
	})
}

func TestReflectors(t *testing.T) {
	kerneltest.Each(t, func(t *testing.T) {
		for byRows, kernel := range map[bool]func([]float64, int, int, []reflector){true: reflectRows, false: reflectColumns} {
			eachShape(t, byRows, 2, func(rng *rand.Rand, got, want []float64, stride, size, count int, l lines) {
				seq := make([]reflector, count)
				for k := range seq {
					seq[k].set(rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64())
					v1, v2 := seq[k].v1, seq[k].v2
					for i := range l.length {
						x, y, z := &want[l.index(k, i)], &want[l.index(k+1, i)], &want[l.index(k+2, i)]
						s := 2 * (*x + v1**y + v2**z) / (1 + v1*v1 + v2*v2)
						*x, *y, *z = *x-s, *y-s*v1, *z-s*v2
					}
				}
				kernel(got, stride, size, seq)
			})
		}
	})
}

func TestTransformationsAtAnyScale(t *testing.T) {
	for _, scale := range []float64{0x1p-1070, 0x1p-600, 1, 0x1p600} {
		t.Run(fmt.Sprint(scale), func(t *testing.T) {
			if g, r := givens(3*scale, 4*scale); g != (rotation{0.6, 0.8}) || r != 5*scale {
				t.Errorf("rotation %v, length %v", g, r)
			}
			var p reflector
			if r := p.set(scale, 2*scale, 2*scale); p.v1 != 0.5 || p.v2 != 0.5 || p.t0 != 4.0/3 || r != -3*scale {
				t.Errorf("reflector %v, length %v", p, r)
			}
		})
	}
}
