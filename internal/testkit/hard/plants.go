package hard

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

type row = []float64

// plant is dx/dt = Ax + Bu, or x⁺ = Ax + Bu once sampled, with the outputs Cx. Units are SI.
type plant struct {
	name    string
	stable  bool
	a, b, c *mat.Dense
}

func column(values ...float64) *mat.Dense { return mat.NewDense(len(values), 1, values) }

// unit returns the i-th of n unit vectors, as a column.
func unit(n, i int) *mat.Dense { return mat.DenseCopyOf(tk.Eye(n).ColView(i)) }

func transpose(m mat.Matrix) *mat.Dense { return mat.DenseCopyOf(m.T()) }

// place copies m into the block of into that starts at (i, j).
func place(into *mat.Dense, i, j int, m mat.Matrix) {
	r, c := m.Dims()
	into.Slice(i, i+r, j, j+c).(*mat.Dense).Copy(m)
}

// band returns a tridiagonal matrix.
func band(n int, below, on, above float64) *mat.Dense {
	return tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{-1: below, 0: on, 1: above}[j-i] })
}

// mechanical returns M·q″ + D·q′ + K·q = F·u with the state (q, q′), and one position as its output.
func mechanical(name string, stable bool, m, d, k, f mat.Matrix, output int) plant {
	n, inputs := f.Dims()
	a, b, compliance := mat.NewDense(2*n, 2*n, nil), mat.NewDense(2*n, inputs, nil), tk.Inverse(m)
	place(a, 0, n, tk.Eye(n))
	place(a, n, 0, tk.Scale(-1, tk.Mul(compliance, k)))
	place(a, n, n, tk.Scale(-1, tk.Mul(compliance, d)))
	place(b, n, 0, tk.Mul(compliance, f))
	return plant{name, stable, a, b, transpose(unit(2*n, output))}
}

// link returns the stiffness of a spring between two bodies.
func link(k float64) *mat.Dense { return tk.Mat(row{k, -k}, row{-k, k}) }

const gravity = 9.81

// pendulums returns a cart of 1 kg under a chain of upright links, each with 0.1 kg at the end of 0.4 m.
func pendulums(links int) plant {
	const mass, length = 0.1, 0.4
	n := links + 1
	above := func(i int) float64 { return mass * float64(links-max(i, 1)+1) }
	arm := func(i int) float64 { return math.Pow(length, float64(min(i, 1))) }
	m := tk.Fill(n, n, func(i, j int) float64 { return above(max(i, j)) * arm(i) * arm(j) })
	m.Set(0, 0, 1+above(0))
	k := mat.NewDense(n, n, nil)
	for i := 1; i < n; i++ {
		k.Set(i, i, -above(i)*gravity*length)
	}
	return mechanical(fmt.Sprint("pendulum-", links), false, m, mat.NewDense(n, n, nil), k, unit(n, 0), 0)
}

// rod returns a heated rod in n cells, with its heater and its sensor far apart.
func rod(n int) plant {
	return plant{fmt.Sprint("rod-", n), true, tk.Scale(0.01*float64(n*n), band(n, 1, -2, 1)), unit(n, n/5), transpose(unit(n, n-1-n/5))}
}

func textbookPlants() []plant {
	return []plant{
		{"double-integrator", false, band(2, 0, 0, 1), unit(2, 1), transpose(unit(2, 0))},
		{"ball-and-beam", false, tk.Mul(tk.Diag(1, -5*gravity/7, 1, 0), band(4, 0, 0, 1)), tk.Scale(50, unit(4, 3)), transpose(unit(4, 0))},
		// Angle, speed and current, with an electrical time constant of a microsecond.
		{"motor", false, tk.Mat(row{0, 1, 0}, row{0, -1, 9e3}, row{0, -1e4, -1e6}), column(0, 0, 4e5), transpose(unit(3, 0))},
		// Gap, its rate, and the coil's current.
		{"levitation", false, tk.Mat(row{0, 1, 0}, row{2 * gravity / 0.01, 0, -2 * gravity}, row{0, 0, -100}), column(0, 0, 100), transpose(unit(3, 0))},
		{
			"four-tanks", true,
			tk.Mat(row{-1. / 60, 0, 1. / 40, 0}, row{0, -1. / 90, 0, 1. / 55}, row{0, 0, -1. / 40, 0}, row{0, 0, 0, -1. / 55}),
			tk.Mat(row{0.05, 0}, row{0, 0.035}, row{0, 0.08}, row{0.055, 0}), tk.Mat(row{1, 0, 0, 0}, row{0, 1, 0, 0}),
		},
		mechanical("flexible-shaft", false, tk.Diag(0.01, 0.25), tk.Sum(link(0.01), tk.Diag(0, 0.1)), link(1300), unit(2, 0), 1),
		mechanical("quarter-car", true, tk.Diag(300, 40), link(1000), tk.Sum(link(16e3), tk.Diag(0, 19e4)), column(1, -1), 0),
		mechanical("five-storeys", true, tk.Scale(1e4, tk.Eye(5)), band(5, -1e3, 2e3, -1e3), band(5, -1e7, 2e7, -1e7), unit(5, 0), 4),
		pendulums(1), pendulums(3),
	}
}

// sample holds the input for dt.
func (p plant) sample(dt float64) plant {
	n, m := p.b.Dims()
	rates := mat.NewDense(n+m, n+m, nil)
	place(rates, 0, 0, p.a)
	place(rates, 0, n, p.b)
	var step mat.Dense
	step.Exp(tk.Scale(dt, rates))
	p.name += fmt.Sprint(" dt=", dt)
	p.a, p.b = mat.DenseCopyOf(step.Slice(0, n, 0, n)), mat.DenseCopyOf(step.Slice(0, n, n, n+m))
	return p
}

// regulator weighs the outputs, and the inputs by r.
func (p plant) regulator(r float64) problem {
	_, m := p.b.Dims()
	return problem{a: p.a, b: p.b, q: tk.Mul(p.c.T(), p.c), r: tk.Scale(r, tk.Eye(m))}
}

// filter is the dual of regulator: noise at the inputs, and of variance r at the outputs.
func (p plant) filter(r float64) problem {
	return plant{a: transpose(p.a), b: transpose(p.c), c: transpose(p.b)}.regulator(r)
}

// designs adds a regulator and a filter for each r, one that weighs all states, and the Gramian if there is one.
func (p plant) designs(add adder, weights ...float64) {
	for _, r := range weights {
		add(fmt.Sprint(p.name, " regulator r=", r), p.regulator(r))
		add(fmt.Sprint(p.name, " filter r=", r), p.filter(r))
	}
	n, _ := p.a.Dims()
	all := p.regulator(1)
	all.q = tk.Eye(n)
	add(p.name+" Q=I", all)
	if p.stable {
		add(p.name+" Gramian", problem{a: p.a, q: tk.Mul(p.b, p.b.T())})
	}
}

// grow returns the plant with more states, which are yet to be connected.
func (p plant) grow(by int) plant {
	p.a, p.b, p.c = mat.DenseCopyOf(mat.DenseCopyOf(p.a).Grow(by, by)), mat.DenseCopyOf(mat.DenseCopyOf(p.b).Grow(by, 0)), mat.DenseCopyOf(mat.DenseCopyOf(p.c).Grow(0, by))
	return p
}
