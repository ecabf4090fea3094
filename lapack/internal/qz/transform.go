package qz

import (
	"math"
	"unsafe"

	"github.com/laglq/laglq/internal/dense"
)

// rotation maps (x, y) to (cx + sy, cy − sx).
type rotation struct{ c, s float64 }

// Squares of lengths between these have lost nothing to underflow or overflow.
const leastSquare, greatestSquare = 1e-280, 1e280

// givens returns the rotation that maps (x, y) to (r, 0).
func givens(x, y float64) (g rotation, r float64) {
	if y == 0 {
		return rotation{1, 0}, x
	}
	square, scale := x*x+y*y, 1.0
	if !(leastSquare < square && square < greatestSquare) {
		scale = max(math.Abs(x), math.Abs(y))
		x, y = x/scale, y/scale
		square = x*x + y*y
	}
	r = math.Sqrt(square)
	return rotation{x / r, y / r}, r * scale
}

// zeroSecond returns the rotation that maps (x, y) to (r, 0).
func zeroSecond(x, y float64) rotation {
	g, _ := givens(x, y)
	return g
}

// zeroFirst returns the rotation that maps (x, y) to (0, r).
func zeroFirst(x, y float64) rotation { return zeroSecond(y, -x) }

func (g rotation) apply(x, y float64) (float64, float64) { return g.c*x + g.s*y, g.c*y - g.s*x }

// reflector is I − tvᵀ, with v = (1, v1, v2) and t = τv. The zero value is the identity.
type reflector struct{ v1, v2, t0, t1, t2 float64 }

// set makes p the reflector that maps (x, y, z) to (r, 0, 0).
func (p *reflector) set(x, y, z float64) (r float64) {
	if y == 0 && z == 0 {
		*p = reflector{}
		return x
	}
	square, scale := x*x+y*y+z*z, 1.0
	if !(leastSquare < square && square < greatestSquare) {
		scale = max(math.Abs(x), math.Abs(y), math.Abs(z))
		x, y, z = x/scale, y/scale, z/scale
		square = x*x + y*y + z*z
	}
	norm := math.Copysign(math.Sqrt(square), x)
	pivot := x + norm
	v1, v2, tau := y/pivot, z/pivot, pivot/norm
	p.v1, p.v2, p.t0, p.t1, p.t2 = v1, v2, tau, tau*v1, tau*v2
	return -norm * scale
}

// scratch returns n values from the arena, of a type that is made of float64.
func scratch[T rotation | reflector | shifts](ar *dense.Arena, n int) []T {
	var one T
	floats := ar.Floats(n * int(unsafe.Sizeof(one)) / 8)
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(floats))), n)
}
