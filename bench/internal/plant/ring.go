package plant

import (
	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// Ring returns the linearized swing equations of n/2 generators in a ring, at least two:
//
//	θ′ = ω      ω′ = −Lθ − 0.1·ω + u
//
// L is the ring's Laplacian. The angles θ come first, and Q and R are identities.
func Ring(n int) solver.Problem {
	count := max(2, n/2)
	a, b := mat.NewDense(2*count, 2*count, nil), mat.NewDense(2*count, count, nil)
	for i := range count {
		speed := count + i
		a.Set(i, speed, 1)
		a.Set(speed, speed, -0.1)
		a.Set(speed, i, -2)
		for _, neighbour := range []int{(i + 1) % count, (i + count - 1) % count} {
			a.Set(speed, neighbour, a.At(speed, neighbour)+1)
		}
		b.Set(speed, i, 1)
	}
	return solver.Problem{A: a, B: b, Q: tk.Eye(2 * count), R: tk.Eye(count)}
}

// RingWithFreeAngle weighs the speeds alone. Turning all the angles together then
// costs nothing, which leaves a pole on the boundary of stability.
func RingWithFreeAngle(n int) solver.Problem {
	p := Ring(n)
	_, count := p.B.Dims()
	q := tk.Eye(2 * count)
	for i := range count {
		q.Set(i, i, 0)
	}
	p.Q = q
	return p
}

// RingWithRunaway has one speed that grows by itself, and that neither an input nor another state reaches.
func RingWithRunaway(n int) solver.Problem {
	p := Ring(n)
	_, count := p.B.Dims()
	a, b := mat.DenseCopyOf(p.A), mat.DenseCopyOf(p.B)
	clear(a.RawRowView(count))
	clear(b.RawRowView(count))
	a.Set(count, count, 0.1)
	p.A, p.B = a, b
	return p
}
