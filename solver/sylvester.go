package solver

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
)

// Sylvester returns, in the field X, the n×m solution of
//
//	AX + XB = C
//
// for an n×n A and an m×m B. If an eigenvalue of A and one of B have the sum 0, there is no unique
// solution, and the error is ErrNotUnique. X is certified as in DARE. Of the options,
// Backend and Tolerance apply; nil selects the defaults.
//
// The method is that of R. H. Bartels and G. W. Stewart, Comm. ACM 15 (1972), with iterative refinement.
func Sylvester(a, b, c mat.Matrix, options *Options) (*Solution, error) {
	return newOrDefault(options).newSolution(func(s *Solver, dst *Solution) error { return s.Sylvester(dst, a, b, c) })
}

// DiscreteSylvester is Sylvester for
//
//	AXB − X + C = 0,
//
// which has no unique solution if an eigenvalue of A and one of B have the product 1.
func DiscreteSylvester(a, b, c mat.Matrix, options *Options) (*Solution, error) {
	return newOrDefault(options).newSolution(func(s *Solver, dst *Solution) error { return s.DiscreteSylvester(dst, a, b, c) })
}

// Sylvester is the function Sylvester, with the result stored in dst.
func (s *Solver) Sylvester(dst *Solution, a, b, c mat.Matrix) error {
	return s.solveSylvester(dst, a, b, c, true)
}

// DiscreteSylvester is the function DiscreteSylvester, with the result stored in dst.
func (s *Solver) DiscreteSylvester(dst *Solution, a, b, c mat.Matrix) error {
	return s.solveSylvester(dst, a, b, c, false)
}

func (s *Solver) newSolution(solve func(*Solver, *Solution) error) (*Solution, error) {
	dst := new(Solution)
	if err := solve(s, dst); err != nil {
		return nil, err
	}
	return dst, nil
}

var (
	errOppositeEigenvalues   error = &reworded{ErrNotUnique, "no unique solution: an eigenvalue of A and one of B have the sum 0"}
	errReciprocalEigenvalues error = &reworded{ErrNotUnique, "no unique solution: an eigenvalue of A and one of B have the product 1"}
)

const (
	// safeContraction is the largest ε·condition that a random solve may show for refinement to be
	// trusted without a trial. It allows for an estimate that is low by the order's square root.
	safeContraction = 1e-5
	// sylvesterCopies is how many matrices of each shape a solve holds at once.
	sylvesterCopies = 8
)

func (s *Solver) solveSylvester(dst *Solution, a, b, c mat.Matrix, continuous bool) error {
	if err := s.ready(dst); err != nil {
		return err
	}
	n, err := input.Order("A", a)
	if err != nil {
		return err
	}
	m, err := input.Order("B", b)
	if err != nil {
		return err
	}
	if err := memory.Check("the Sylvester equation", 8*sylvesterCopies*float64(n*n+n*m+m*m)); err != nil {
		return err
	}
	w := &s.work
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))
	defer w.Release(w.Mark())
	l := input.Loader{Work: w}
	left, right, constant := l.Load("A", a, n, n, 0), l.Load("B", b, m, m, 0), l.Load("C", c, n, m, 0)
	if l.Err != nil {
		return l.Err
	}
	if continuous {
		constant.Scale(-1)
	}
	op, err := newSylvesterOperator(w, left, right, continuous)
	if err != nil {
		return err
	}
	var contraction float64
	x := w.Clone(constant)
	op.concurrently(func() { op.solve(x) }, func() { contraction = op.contraction() })
	if !(contraction <= safeContraction) {
		// The data may lie in the range of a singular operator, which a random C does not.
		random := randomMatrix(w, n, m, 1)
		y := w.Clone(random)
		op.solve(y)
		trial, _ := op.refine(y, random, 1, maxError)
		if !(trial <= maxError) {
			return op.failure()
		}
		contraction = 1
	}
	bound, residual := op.refine(x, constant, contraction, max(s.options.Tolerance, dense.Eps))
	switch {
	case w.Err() != nil:
		return w.Err()
	case !x.Finite():
		return ErrOverflow
	case !(bound <= s.options.acceptedError()):
		return errIllConditioned
	}
	*dst = Solution{X: store(dst.X, x), Residual: residual, Method: QZ, Backend: s.options.Backend.Resolve(), ErrorBound: bound + dense.Eps}
	return nil
}

// balancedSchur is M = D·Z·T·Zᵀ·D⁻¹, with a diagonal D of powers of two.
type balancedSchur struct {
	dense.Schur
	scale []float64
}

// newBalancedSchur destroys m.
func newBalancedSchur(w *dense.Work, m dense.Mat) (s balancedSchur, ok bool) {
	centre := centreOf(m) // as the identity in a sampled plant would hide its imbalance
	m.Shift(-centre)
	s.scale = balanceBySimilarity(w, m)
	m.Shift(centre)
	s.Schur, ok = centredSchur(w, m)
	return s, ok
}

func (s *balancedSchur) eigenvalue(i int) complex128 { return complex(s.Re[i], s.Im[i]) }

// sylvesterOperator solves AX + XB + C = 0, or AXB − X + C = 0, by the Schur forms of Aᵀ and B.
type sylvesterOperator struct {
	w, second   *dense.Work // the second is for the other thread
	a, b        dense.Mat
	left, right balancedSchur
	continuous  bool
	rate        float64 // the power of two by which both T have been divided
}

func newSylvesterOperator(w *dense.Work, a, b dense.Mat, continuous bool) (*sylvesterOperator, error) {
	op := &sylvesterOperator{w: w, second: &dense.Work{Kernels: w.Kernels}, a: a, b: b, continuous: continuous, rate: 1}
	if !w.Begin("Schur forms", 1) {
		return nil, w.Err()
	}
	var ok [2]bool
	op.concurrently(
		func() { op.left, ok[0] = newBalancedSchur(w, w.CloneT(a)) },
		func() { op.right, ok[1] = newBalancedSchur(op.second, op.second.Clone(b)) })
	if !ok[0] || !ok[1] {
		return nil, errIllConditioned
	}
	if size := max(op.left.T.MaxAbs(), op.right.T.MaxAbs()); continuous && size > 0 {
		op.rate = math.Ldexp(1, max(math.Ilogb(size), -1000))
		op.left.T.Scale(1 / op.rate)
		op.right.T.Scale(1 / op.rate)
	}
	return op, nil
}

// schurCost is the time of a Schur form for each n³, in multiplications of a matrix product.
const schurCost = 100

// concurrently runs two tasks, each of which is mostly the work of one thread. The second must use op.second.
func (op *sylvesterOperator) concurrently(first, second func()) {
	order := min(op.a.Rows, op.b.Rows)
	dense.Share(schurCost*math.Pow(float64(order), 3), 2, func(task int) {
		if task == 0 {
			first()
			return
		}
		op.w.Kernels.Enter(order)
		defer op.w.Kernels.Leave(order)
		second()
	})
}

// solve overwrites C with X, in float64.
func (op *sylvesterOperator) solve(c dense.Mat) {
	w, u, v := op.w, op.left.Z, op.right.Z
	defer w.Release(w.Mark())
	scaleEntries(c, op.left.scale, op.right.scale, false)
	y := w.Mat(c.Rows, c.Cols)
	w.Mul(y, 1/op.rate, trans, u, asIs, w.Product(asIs, c, asIs, v), 0)
	substitute(w, op.left.T, op.right.T, y, op.continuous)
	w.Mul(c, 1, asIs, w.Product(asIs, u, asIs, y), trans, v, 0)
	scaleEntries(c, op.left.scale, op.right.scale, true)
}

// refine corrects X until its error is within aim, given the factor by which a correction is known
// to shrink that at least. It returns estimates of the relative error and residual.
func (op *sylvesterOperator) refine(x, c dense.Mat, contraction, aim float64) (bound, residual float64) {
	w := op.w
	mark := w.Mark()
	for step, before := 1, math.Inf(1); w.Begin("refinement", step); step++ {
		correction, terms := op.residual(x, c)
		size := correction.Norm()
		if size == 0 {
			return 0, 0
		}
		op.solve(correction)
		x.Add(1, correction)
		change := correction.Norm() / x.Norm()
		w.Release(mark)
		if stalled := !(change < before/2); stalled {
			return 2 * change, size / terms
		}
		if contraction*change <= aim {
			return contraction * change, size / terms
		}
		before = change
	}
	return math.Inf(1), 0
}

// residual returns the equation's left side, summed in double-double arithmetic, and the size of its terms.
func (op *sylvesterOperator) residual(x, c dense.Mat) (residual dense.Mat, terms float64) {
	w := op.w
	sum, xb := w.Double(c.Rows, c.Cols, c), w.Double(c.Rows, c.Cols, dense.Mat{})
	w.AddProduct(xb, 1, asIs, dense.Exact(x), dense.Exact(op.b))
	if op.continuous {
		sum.Add(1, xb.Hi)
		sum.Add(1, xb.Lo)
		w.AddProduct(sum, 1, asIs, dense.Exact(op.a), dense.Exact(x))
		return sum.Hi, c.Norm() + xb.Hi.Norm()
	}
	sum.Add(-1, x)
	w.AddProduct(sum, 1, asIs, dense.Exact(op.a), xb)
	return sum.Hi, c.Norm() + x.Norm()
}

func randomMatrix(w *dense.Work, rows, cols int, seed uint64) dense.Mat {
	m, rng := w.Mat(rows, cols), rand.New(rand.NewPCG(seed, 2))
	for i := range rows {
		for j := range m.Row(i) {
			m.Set(i, j, 2*rng.Float64()-1)
		}
	}
	return m
}

// size bounds the norm of the operator in its Schur form.
func (op *sylvesterOperator) size() float64 {
	if op.continuous {
		return max(op.left.T.Norm()+op.right.T.Norm(), 1) // 1 only for zero matrices
	}
	return op.left.T.Norm()*op.right.T.Norm() + 1
}

// contraction estimates the relative error of solve, as ε‖L‖‖L⁻¹‖, from one solve with a random C.
// That finds about 1/√(nm) of the norm of L⁻¹.
func (op *sylvesterOperator) contraction() float64 {
	y := randomMatrix(op.second, op.a.Rows, op.b.Rows, 0)
	before := y.Norm() / math.Sqrt(float64(y.Rows*y.Cols))
	substitute(op.second, op.left.T, op.right.T, y, op.continuous)
	return dense.Eps * op.size() * y.Norm() / before
}

// failure explains an operator that is singular to working precision, by the eigenvalue of A that is to blame.
func (op *sylvesterOperator) failure() error {
	if op.w.Err() != nil {
		return op.w.Err()
	}
	var mode complex128
	least, reason := math.Inf(1), errReciprocalEigenvalues
	if op.continuous {
		reason = errOppositeEigenvalues
	}
	for i := range op.a.Rows {
		for j := range op.b.Rows {
			x, y := op.left.eigenvalue(i), op.right.eigenvalue(j)
			gap := cmplx.Abs(x*y - 1)
			if op.continuous {
				gap = cmplx.Abs(x+y) / op.rate
			}
			if gap < least {
				least, mode = gap, x
			}
		}
	}
	if least > math.Sqrt(dense.Eps)*op.size() { // more than rounding moves a double eigenvalue
		return errIllConditioned
	}
	return &ModeError{Mode: mode, Err: reason}
}
