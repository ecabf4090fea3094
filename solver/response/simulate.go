package response

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

const (
	// blockPoints is the number of times that one matrix product advances: about the width of a plot in pixels.
	blockPoints = 1 << 10
	// maxDoublings of the step span every ratio of time constants that float64 can hold.
	maxDoublings = 50
	// firstStep is the first time step of a continuous loop, in time constants of its fastest pole.
	firstStep = 0.01
	// decayTimeConstants is how many time constants one mode needs to fall out of sight, to e⁻¹⁰.
	decayTimeConstants = 10
)

// simulation computes x(t + h) = Φx(t) for a block of times at once, and then
// doubles the step h by squaring the transition matrix Φ. So a stiff plant, or
// one that is sampled fast, costs only the logarithm of its range of time scales.
type simulation struct {
	w       *dense.Work
	loop    Loop
	a, b    dense.Mat // E⁻¹A and E⁻¹B
	x, k, c dense.Mat // c is absent where the outputs are the states

	outputs, inputs []Signal // all of them
	response        Response
}

func (s *simulation) load() error {
	p, sol := s.loop.Problem, s.loop.Solution
	n, m, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	l := input.Loader{Work: s.w}
	s.a, s.b = l.Load("A", p.A, n, n, 0), l.Load("B", p.B, n, m, 0)
	s.x, s.k = l.Load("X", sol.X, n, n, 0), l.Load("K", sol.K, m, n, 0)
	e := l.Load("E", p.E, n, n, input.Optional)
	if !dense.Absent(s.loop.C) {
		outputs, _ := s.loop.C.Dims()
		s.c = l.Load("C", s.loop.C, outputs, n, 0)
	}
	if l.Err != nil {
		return l.Err
	}
	s.response.Input = costliestInput(s.b, s.x)
	if e.Present() {
		var solvedA, solvedB bool
		s.a, solvedA = s.w.SolveRefined(dense.Exact(e), dense.Exact(s.a))
		s.b, solvedB = s.w.SolveRefined(dense.Exact(e), dense.Exact(s.b))
		if !solvedA || !solvedB {
			return solver.ErrSingularE
		}
	}
	return nil
}

func costliestInput(b, x dense.Mat) int {
	costs := make([]float64, b.Cols)
	for j := range costs {
		column := b.Matrix().ColView(j)
		costs[j] = mat.Inner(column, x.Matrix(), column)
	}
	return max(0, slices.Index(costs, slices.Max(costs)))
}

// transition returns Φ, its time step, and the time constant of the slowest pole.
func (s *simulation) transition() (phi dense.Mat, step, timeConstant float64, err error) {
	poles := s.response.ClosedPoles
	closed := s.w.Clone(s.a)
	s.w.Mul(closed, -1, dense.N, s.b, dense.N, s.k, 1)
	if !s.loop.Continuous {
		return closed, 1, 1 / math.Abs(math.Log(cmplx.Abs(poles[0]))), nil
	}
	fastest := 0.0
	for _, pole := range poles {
		fastest = max(fastest, cmplx.Abs(pole))
	}
	if fastest == 0 {
		fastest = 1 // a marginal loop of integrators has no time scale
	}
	step = firstStep / fastest
	sampled, _, err := solver.Sample(closed.Matrix(), s.b.Matrix(), step, &solver.Options{Backend: s.loop.Solution.Backend})
	if err != nil {
		return phi, 0, 0, err
	}
	return dense.Of(sampled), step, 1 / math.Abs(real(poles[0])), nil
}

func (s *simulation) run() error {
	phi, step, timeConstant, err := s.transition()
	if err != nil {
		return err
	}
	n := s.a.Rows
	states, later := s.w.Mat(blockPoints, n), s.w.Mat(blockPoints, n) // one row for each time
	start := states.View(0, 0, 1, n)
	start.CopyT(s.b.View(0, s.response.Input, n, 1))
	if start.MaxAbs() == 0 {
		s.response.Input = -1
		floats.AddConst(1, start.Row(0))
	}
	for count := 1; count < blockPoints; count *= 2 {
		s.advance(states.View(count, 0, count, n), states.View(0, 0, count, n), phi)
	}
	s.record(states, 0, step)
	// Each further lag in a chain of equal ones delays the decay by a time constant.
	longest := (decayTimeConstants + float64(n)) * timeConstant
	for range maxDoublings {
		end := step * blockPoints
		if s.response.settled() || end > longest {
			break
		}
		s.advance(later, states, phi)
		s.record(later, end, step)
		// Every second state of both blocks makes the first block at twice the step.
		for i := range blockPoints / 2 {
			copy(states.Row(i), states.Row(2*i))
		}
		for i := range blockPoints / 2 {
			copy(states.Row(blockPoints/2+i), later.Row(2*i))
		}
		step *= 2
	}
	return nil
}

// advance sets each row of later to Φ times that row of states, and then squares Φ.
func (s *simulation) advance(later, states, phi dense.Mat) {
	defer s.w.Release(s.w.Mark())
	s.w.Mul(later, 1, dense.N, states, dense.T, phi, 0)
	phi.Copy(s.w.Product(dense.N, phi, dense.N, phi))
}

// record adds a block of states to the response.
func (s *simulation) record(states dense.Mat, start, step float64) {
	w, r := s.w, &s.response
	defer w.Release(w.Mark())
	for i := range states.Rows {
		r.Times = append(r.Times, start+float64(i)*step)
	}
	outputs, inputs := w.CloneT(states), w.Product(dense.N, s.k, dense.T, states)
	inputs.Scale(-1)
	if s.c.Present() {
		outputs = w.Product(dense.N, s.c, dense.T, states)
	}
	s.outputs, s.inputs = appendRows(s.outputs, outputs), appendRows(s.inputs, inputs)
	r.Outputs, r.Inputs = highestPeaks(s.outputs, s.loop.MaxSignals), highestPeaks(s.inputs, s.loop.MaxSignals)
}

func appendRows(signals []Signal, m dense.Mat) []Signal {
	if signals == nil {
		signals = make([]Signal, m.Rows)
	}
	for i := range signals {
		signals[i] = Signal{i, append(signals[i].Values, m.Row(i)...)}
	}
	return signals
}
