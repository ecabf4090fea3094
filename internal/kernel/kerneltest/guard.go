package kerneltest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/laglq/laglq/internal/kernel"
)

// guard is a NaN that no arithmetic makes.
const guard = 0x7ff4_dead_beef_0001

// margin is the number of guards before a matrix.
const margin = 9

// Guarded is a matrix with NaN before it and between its rows. Where the system
// allows, the page after its last entry faults when touched.
type Guarded struct {
	kernel.Mat
	memory []float64
}

// Random returns a matrix of normal deviates with a random gap between rows,
// often none. Its memory lasts until Release.
func Random(rng *rand.Rand, rows, cols int) *Guarded {
	stride := cols + max(0, rng.IntN(8)-2)
	g := fenced(rows, cols, stride)
	for i := range rows {
		for j := range cols {
			g.Data[i*stride+j] = rng.NormFloat64()
		}
	}
	return g
}

func fenced(rows, cols, stride int) *Guarded {
	memory := allocate(margin + max(0, (rows-1)*stride+cols))
	for i := range memory {
		memory[i] = math.Float64frombits(guard)
	}
	return &Guarded{kernel.Mat{Rows: rows, Cols: cols, Stride: stride, Data: memory[margin:]}, memory}
}

// Clone returns a copy with the same stride.
func (g *Guarded) Clone() *Guarded {
	c := fenced(g.Rows, g.Cols, g.Stride)
	copy(c.memory, g.memory)
	return c
}

// Release fails the test if a guard has changed, and frees the matrices.
func Release(t testing.TB, matrices ...*Guarded) {
	t.Helper()
	for _, g := range matrices {
		for i, v := range g.memory {
			if at := i - margin; (at < 0 || at%g.Stride >= g.Cols) && math.Float64bits(v) != guard {
				t.Fatalf("%d×%d with stride %d: written at offset %d", g.Rows, g.Cols, g.Stride, at)
			}
		}
		free(g.memory)
	}
}
