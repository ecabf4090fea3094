package mesh

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Sheet is heat in the unit square, by linear finite elements on an irregular
// mesh of triangles.
type Sheet struct {
	Side    int        // nodes along an edge, so there are Side² states
	Wind    [2]float64 // the velocity of a flow, which makes the poles complex
	Source  float64    // heat released per degree; from about 20 on, modes become unstable
	Cooling float64    // heat lost per degree and length of edge; 0 insulates, and leaves a pole at 0
}

// Plant assembles the sheet.
func (s Sheet) Plant() Plant {
	const jitter = 0.5 // the range, in cells, over which an inner node moves
	side, h := s.Side, 1/float64(s.Side-1)
	random := rand.New(rand.NewPCG(uint64(side), 0))
	nodes, volume := make([]point, side*side), make([]float64, side*side)
	var a, e triplets
	for v := range nodes {
		i, j := v/side, v%side
		nodes[v] = point{float64(i) * h, float64(j) * h}
		if min(i, j) == 0 || max(i, j) == side-1 {
			a.add(v, v, -s.Cooling*h)
			continue
		}
		nodes[v][0] += jitter * h * (random.Float64() - 0.5)
		nodes[v][1] += jitter * h * (random.Float64() - 0.5)
	}
	triangle := func(corners ...int) { // anticlockwise
		var normal [3][2]float64 // twice the area times the gradient of each corner's function
		for k := range corners {
			next, last := nodes[corners[(k+1)%3]], nodes[corners[(k+2)%3]]
			normal[k] = [2]float64{next[1] - last[1], last[0] - next[0]}
		}
		area := (normal[0][0]*normal[1][1] - normal[0][1]*normal[1][0]) / 2
		for k, v := range corners {
			volume[v] += area / 3
			for l, u := range corners {
				mass := area / 12
				if k == l {
					mass *= 2
				}
				conduction := (normal[k][0]*normal[l][0] + normal[k][1]*normal[l][1]) / (4 * area)
				transport := (s.Wind[0]*normal[l][0] + s.Wind[1]*normal[l][1]) / 6
				a.add(v, u, s.Source*mass-conduction-transport)
				e.add(v, u, mass)
			}
		}
	}
	for i := range side - 1 {
		for j := range side - 1 {
			cell := []int{i*side + j, (i+1)*side + j, (i+1)*side + j + 1, i*side + j + 1}
			k := random.IntN(2) // which diagonal cuts it
			triangle(cell[k], cell[k+1], cell[k+2])
			triangle(cell[k], cell[k+2], cell[(k+3)%4])
		}
	}
	p := Plant{A: a.matrix(len(nodes)), E: e.matrix(len(nodes))}
	p.instrument(nodes, volume, 0)
	return p
}

// Brick is heat in the unit cube with cold faces, by finite volumes, side³ of
// them. Its upper half conducts ten times as well as the lower. E is the identity.
func Brick(side int) Plant {
	n, h := side*side*side, 1/float64(side)
	nodes := make([]point, n)
	conductivity := func(v int) float64 { return 1 + 9*float64(2*(v%side)/side) }
	var a, e triplets
	for v := range nodes {
		e.add(v, v, 1)
		for axis, stride := range []int{side * side, side, 1} {
			i := v / stride % side
			nodes[v][axis] = (float64(i) + 0.5) * h
			for _, step := range []int{-1, 1} {
				if i+step < 0 || i+step == side {
					a.add(v, v, -2*conductivity(v)/(h*h))
					continue
				}
				u := v + step*stride
				conductance := 2 / (1/conductivity(v) + 1/conductivity(u)) / (h * h)
				a.add(v, v, -conductance)
				a.add(v, u, conductance)
			}
		}
	}
	p := Plant{A: a.matrix(n), E: e.matrix(n)}
	p.instrument(nodes, slices.Repeat([]float64{1}, n), 0.5)
	return p
}

// Chain is a row of masses between two walls, joined by unit springs, each with a
// damper to the ground. The states are the positions and then the velocities, so
// half of A's diagonal is zero. A force acts on the first mass, and the outputs
// are the positions of the first and the middle one.
func Chain(masses int, damping float64) Plant {
	var a, e triplets
	for i := range masses {
		velocity := masses + i
		e.add(i, i, 1)
		e.add(velocity, velocity, 1+math.Sin(float64(i))/4)
		a.add(i, velocity, 1)
		a.add(velocity, velocity, -damping)
		a.add(velocity, i, -2)
		if i > 0 {
			a.add(velocity, i-1, 1)
			a.add(velocity-1, i, 1)
		}
	}
	n := 2 * masses
	p := Plant{a.matrix(n), e.matrix(n), mat.NewDense(n, 1, nil), mat.NewDense(2, n, nil)}
	p.B.Set(masses, 0, 1)
	p.C.Set(0, 0, 1)
	p.C.Set(1, masses/2, 1)
	return p
}
