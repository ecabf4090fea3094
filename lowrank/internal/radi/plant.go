package radi

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/internal/sparse/lu"
	"github.com/laglq/laglq/solver"
)

// plant is a checked equation, with the tools that its solve shares.
type plant struct {
	Settings
	tall
	small    dense.Work // for matrices that have no dimension n
	random   *rand.Rand
	progress Progress

	discrete bool
	inputs   int
	a, e     operator
	b, ct    dense.Mat // B·weight⁻¹·unit, and Cᵀ/unit
	weight   dense.Mat // triangular, with R = weightᵀ·weight
	unit     float64   // a power of two that brings C near 1

	typicalRate  float64 // the unit of rates
	stiffness    float64 // see refine.go
	alwaysRefine bool

	definiteE   bool // E + Eᵀ is positive definite
	dissipative bool // and an energy argument proves the plant stable

	factor         *lu.Factor
	factored       shift
	sign           float64 // the factorization is that of the shift times this
	refinements    int     // of each solve with it
	factorizations int
	re, im         []float64 // the matrix to factor
	solutions      []float64 // of the last sparse solve
}

// operator is a matrix on the pattern of the factorization.
type operator struct {
	values, transpose []float64
	symmetric         bool
	norm              float64 // at least the 2-norm
}

// load checks an equation, orders its states, and scales it.
func load(ctx context.Context, q Equation, settings Settings) (*plant, error) {
	p := &plant{Settings: settings, discrete: q.Discrete, random: rand.New(rand.NewPCG(1, 2))}
	p.small.Kernels = settings.Kernels
	a, e, err := loadPencil(q.A, q.E)
	if err != nil {
		return nil, err
	}
	n, _ := a.Dims()
	p.tall = newTall(ctx, settings.Kernels, n)
	if q.Lyapunov {
		p.ct, err = loadTall("B", q.B, n, dense.N)
	} else {
		err = p.loadWeights(q)
	}
	if err != nil {
		return nil, err
	}

	p.Report(Progress{Stage: "ordering", Residual: 1})
	analysis, err := lu.Analyze(ctx, a, e)
	if err != nil {
		return nil, err
	}
	if err := memory.Check("the low-rank iteration", p.workspace(len(analysis.Column))); err != nil {
		return nil, err
	}
	p.factor = analysis.NewFactor(ctx, settings.Kernels)
	operators, matrices := [...]*operator{&p.a, &p.e}, [...]*sparse.Matrix{a, e}
	dense.Share(float64(len(analysis.Column)), len(matrices), func(i int) { *operators[i] = newOperator(analysis, matrices[i], q.Lyapunov) })
	p.re = make([]float64, len(analysis.Column))
	p.measureStiffness()

	_, exponent := math.Frexp(p.ct.MaxAbs())
	p.unit = math.Ldexp(1, exponent-1)
	p.b, p.ct = renumbered(p.b, analysis.Order, p.unit), renumbered(p.ct, analysis.Order, 1/p.unit)
	if !dense.Finite(p.a.norm, p.e.norm) || !p.b.Finite() || !p.ct.Finite() {
		return nil, solver.ErrOverflow
	}
	return p, nil
}

// workspace returns the bytes that a solve needs beside the sparse factors and Z.
func (p *plant) workspace(entries int) float64 {
	const (
		onPattern = 6 // A, E, their transposes and a complex combination
		perColumn = 8 // B and C, the state, complex solutions, and the same for the checks
	)
	return 8 * (onPattern*float64(entries) + float64(p.n)*float64(perColumn*(p.inputs+p.ct.Cols)+4*residualProbes))
}

func loadPencil(givenA, givenE mat.Matrix) (a, e *sparse.Matrix, err error) {
	n, cols, err := input.Dims("A", givenA, sparse.MaxSize)
	if err != nil {
		return nil, nil, err
	}
	if n != cols {
		return nil, nil, input.Errorf(input.ErrShape, "A", "is %d×%d but must be square", n, cols)
	}
	if dense.Absent(givenE) {
		if err := memory.Check("E", 2*sparse.Bytes(n, n)); err != nil {
			return nil, nil, err
		}
		givenE = mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))
	}
	if rows, cols := givenE.Dims(); rows != n || cols != n {
		return nil, nil, input.Errorf(input.ErrShape, "E", "is %d×%d but must be %d×%d", rows, cols, n, n)
	}
	a, err = loadSparse("A", givenA)
	if err != nil {
		return nil, nil, err
	}
	e, err = loadSparse("E", givenE)
	return a, e, err
}

func loadSparse(name string, m mat.Matrix) (*sparse.Matrix, error) {
	s, err := sparse.From(name, m)
	if err != nil {
		return nil, err
	}
	return s, s.CheckFinite(name)
}

// loadTall returns op(m), which must have n rows.
func loadTall(name string, m mat.Matrix, n int, op dense.Op) (dense.Mat, error) {
	rows, cols, err := input.Dims(name, m, sparse.MaxSize)
	if err != nil {
		return dense.Mat{}, err
	}
	long, short, lines, others := rows, cols, "rows", "columns"
	if op == dense.T {
		long, short, lines, others = cols, rows, others, lines
	}
	switch {
	case long != n:
		err = input.Errorf(input.ErrShape, name, "is %d×%d but must have %d %s, as A has", rows, cols, n, lines)
	case short > maxWidth:
		err = input.Errorf(input.ErrTooLarge, name, "has %d %s, and the limit of a low-rank solve is %d", short, others, maxWidth)
	default:
		err = memory.Check(name, 8*float64(long)*float64(short))
	}
	if err != nil {
		return dense.Mat{}, err
	}
	s, err := loadSparse(name, m)
	if err != nil {
		return dense.Mat{}, err
	}
	d := dense.New(long, short)
	s.DoNonZero(func(i, j int, v float64) {
		if op == dense.T {
			i, j = j, i
		}
		d.Set(i, j, v)
	})
	return d, nil
}

// maxWidth limits the inputs and the outputs. Z has tens of columns for each
// output, so beyond it nothing is of low rank.
const maxWidth = 1024

// loadWeights reads B, C and R, and moves R into B.
func (p *plant) loadWeights(q Equation) (err error) {
	p.b, err = loadTall("B", q.B, p.n, dense.N)
	if err != nil {
		return err
	}
	p.ct, err = loadTall("C", q.C, p.n, dense.T)
	if err != nil {
		return err
	}
	p.inputs = p.b.Cols
	loader := input.Loader{Work: &p.small}
	r := loader.Load("R", q.R, p.inputs, p.inputs, input.Optional|input.Definite)
	p.weight = identity(p.inputs)
	if r.Present() && loader.Err == nil {
		p.weight, _ = p.small.Root(r)
		p.b = p.times(p.b, p.inverseTriangle(p.weight))
	}
	return loader.Err
}

func newOperator(analysis *lu.Analysis, m *sparse.Matrix, transposed bool) operator {
	o := operator{values: analysis.Values(m)}
	o.transpose = analysis.Transpose(o.values)
	o.symmetric = &o.transpose[0] == &o.values[0]
	if transposed {
		o.values, o.transpose = o.transpose, o.values
	}
	for i := range analysis.Size() {
		var row, column float64
		for k := analysis.Start[i]; k < analysis.Start[i+1]; k++ {
			row += math.Abs(o.values[k])
			column += math.Abs(o.transpose[k])
		}
		o.norm = max(o.norm, row, column)
	}
	return o
}

// renumbered returns the rows of m in the given order, scaled.
func renumbered(m dense.Mat, order []int32, scale float64) dense.Mat {
	r := dense.New(m.Rows, m.Cols)
	for i := range m.Rows {
		copy(r.Row(i), m.Row(int(order[i])))
	}
	r.Scale(scale)
	return r
}

// result returns a solution in the caller's numbering and units. It takes over c.z.
func (p *plant) result(c *candidate, steps int) (*Result, error) {
	restoreRows(c.z, p.factor.Order, p.unit)
	r := &Result{Z: c.z.Matrix(), Residual: c.residual, ErrorEstimate: c.estimate, Steps: steps, Factorizations: p.factorizations}
	k := dense.New(p.inputs, p.n)
	if p.inputs > 0 {
		restoreRows(c.gain, p.factor.Order, p.unit)
		k.CopyT(p.times(c.gain, transposed(p.inverseTriangle(p.weight))))
		r.K = k.Matrix()
	}
	if !dense.Finite(math.Sqrt(c.size)*p.unit) || !k.Finite() {
		return nil, solver.ErrOverflow
	}
	return r, nil
}

// restoreRows scales m and moves row i to order[i], in place, one cycle of the permutation at a time.
func restoreRows(m dense.Mat, order []int32, scale float64) {
	moved, carried, displaced := make([]bool, m.Rows), make([]float64, m.Cols), make([]float64, m.Cols)
	for first := range m.Rows {
		if moved[first] {
			continue
		}
		copy(carried, m.Row(first))
		for i := first; !moved[i]; i = int(order[i]) {
			moved[i] = true
			row := m.Row(int(order[i]))
			copy(displaced, row)
			copy(row, carried)
			carried, displaced = displaced, carried
		}
	}
	m.Scale(scale)
}
