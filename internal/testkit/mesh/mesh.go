// Package mesh builds sparse plants of any size, for tests and benchmarks.
package mesh

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/sparse"
)

// Plant is E·dx/dt = Ax + Bu, or E·x⁺ = Ax + Bu, with the outputs Cx.
type Plant struct {
	A, E *sparse.Matrix
	B, C *mat.Dense
}

// Size returns the number of states.
func (p Plant) Size() int { return p.B.RawMatrix().Rows }

// triplets collects the entries of a square matrix.
type triplets struct {
	row, column []int
	value       []float64
}

func (t *triplets) add(i, j int, v float64) {
	t.row, t.column, t.value = append(t.row, i), append(t.column, j), append(t.value, v)
}

func (t *triplets) matrix(n int) *sparse.Matrix {
	m, err := sparse.FromTriplets("the mesh", n, n, t.row, t.column, t.value)
	if err != nil {
		panic(err)
	}
	return m
}

// Sum returns αa + βb.
func Sum(alpha float64, a *sparse.Matrix, beta float64, b *sparse.Matrix) *sparse.Matrix {
	var t triplets
	a.DoNonZero(func(i, j int, v float64) { t.add(i, j, alpha*v) })
	b.DoNonZero(func(i, j int, v float64) { t.add(i, j, beta*v) })
	n, _ := a.Dims()
	return t.matrix(n)
}

// Sampled returns the plant in discrete time, by the θ-method: backward Euler for
// θ = 1, the trapezoidal rule for ½, and forward Euler for 0.
func (p Plant) Sampled(step, theta float64) Plant {
	var b mat.Dense
	b.Scale(step, p.B)
	return Plant{Sum(1, p.E, (1-theta)*step, p.A), Sum(1, p.E, -theta*step, p.A), &b, p.C}
}

// Shuffled returns the plant with its states numbered at random.
func (p Plant) Shuffled(seed uint64) Plant {
	n := p.Size()
	number := rand.New(rand.NewPCG(seed, 0)).Perm(n)
	renumber := func(m *sparse.Matrix) *sparse.Matrix {
		var t triplets
		m.DoNonZero(func(i, j int, v float64) { t.add(number[i], number[j], v) })
		return t.matrix(n)
	}
	q := Plant{renumber(p.A), renumber(p.E), mat.DenseCopyOf(p.B), mat.DenseCopyOf(p.C)}
	for i, to := range number {
		q.B.SetRow(to, p.B.RawRowView(i))
		q.C.SetCol(to, mat.Col(nil, i, p.C))
	}
	return q
}

// point is a place in the unit square or cube.
type point [3]float64

// bell is a smooth spot of about a quarter of the domain's width.
func bell(at, centre point) float64 {
	const width = 0.12
	square := 0.0
	for k := range at {
		square += (at[k] - centre[k]) * (at[k] - centre[k])
	}
	return math.Exp(-square / (2 * width * width))
}

// instrument adds two heaters, and three sensors that each average over a disc.
// volume is the share of the domain that belongs to each node.
func (p *Plant) instrument(nodes []point, volume []float64, depth float64) {
	const power, radius = 50, 0.2
	heaters := []point{{0.25, 0.3, depth}, {0.7, 0.25, depth / 2}}
	sensors := []point{{0.75, 0.7, depth}, {0.3, 0.65, depth / 2}, {0.5, 0.4, 1.5 * depth}}
	p.B, p.C = mat.NewDense(len(nodes), len(heaters), nil), mat.NewDense(len(sensors), len(nodes), nil)
	for j, heater := range heaters {
		for i, node := range nodes {
			p.B.Set(i, j, power*volume[i]*bell(node, heater))
		}
	}
	for j, sensor := range sensors {
		row, total := p.C.RawRowView(j), 0.0
		for i, node := range nodes {
			if bell(node, sensor) > bell(point{radius}, point{}) {
				row[i] = volume[i]
				total += volume[i]
			}
		}
		for i := range row {
			if row[i] != 0 {
				row[i] *= 5 / total
			}
		}
	}
}
