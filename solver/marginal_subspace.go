package solver

import (
	"cmp"
	"iter"
	"math"
	"math/cmplx"
	"slices"

	golapack "gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// maxMultiplicity is the longest Jordan chain that is looked for on the boundary.
	maxMultiplicity = 8
	// maxInjections allows for the one draw in a hundred that puts a mode so near a Jordan chain as to blur it.
	maxInjections = 4
	// subspaceSteps of the simplified Newton iteration each gain at least eight digits, which takes zeros to subspaceZero.
	subspaceSteps = 4
	subspaceZero  = 1e-25
)

// freeSubspace is an invariant subspace that costs nothing, and whose modes do not grow.
type freeSubspace struct {
	graph
	marginal, stable []complex128
	defect           float64 // the relative size of QV, which rounded data can leave
}

// subspaceSearch finds the modes on the boundary that Q does not show. An output injection
// A + LQ with a random L moves every mode that Q shows, and leaves the others with their
// subspace. So what is still on the boundary afterwards is what is sought, Jordan chains included.
type subspaceSearch struct {
	w          *dense.Work
	continuous bool
	scale      []float64 // the units of the states, in which the matrices below are balanced

	centre, spread float64   // A is near centre·I, at a distance of spread
	a, q           dense.Mat // E⁻¹(A − BR⁻¹Sᵀ) − centre·I; and Q − SR⁻¹Sᵀ, with rows of about unit size
	injection      dense.Mat // L
	moved          dense.Mat // a + Lq
}

func (d *marginalProblem) newSubspaceSearch() (s subspaceSearch, ok bool) {
	w, n := d.w, d.a.Rows
	s = subspaceSearch{w: w, continuous: d.continuous, a: w.Clone(d.a), q: w.Clone(d.q)}
	b, terms := w.Clone(d.b), absolute(w.Clone(d.a))
	if d.s.Present() && d.s.MaxAbs() == 0 {
		d.s = dense.Mat{}
	}
	if d.s.Present() {
		d.crossGain, ok = w.SolveRefined(dense.Exact(d.r), dense.Exact(w.CloneT(d.s)))
		if !ok {
			return s, false
		}
		w.Mul(s.a, -1, asIs, d.b, asIs, d.crossGain, 1)
		w.Mul(terms, 1, asIs, absolute(w.Clone(d.b)), asIs, absolute(w.Clone(d.crossGain)), 1)
		w.MulSym(s.q, -1, asIs, d.s, asIs, d.crossGain, 1)
		costTerms := w.Mat(n, n)
		for i := range n {
			for j := range n {
				costTerms.Set(i, j, math.Sqrt(math.Abs(d.q.At(i, i)))*math.Sqrt(math.Abs(d.q.At(j, j))))
			}
		}
		dropCancelled(s.q, costTerms)
	}
	if d.e.Present() {
		inverse, _ := regularInverse(w, d.e) // the usual solve has found it regular
		b, terms = w.Product(asIs, inverse, asIs, b), w.Product(asIs, absolute(inverse), asIs, terms)
		s.a, _ = w.SolveRefined(dense.Exact(d.e), dense.Exact(s.a))
	}
	dropCancelled(s.a, terms)
	if !d.continuous {
		s.centre = centreOf(s.a)
	}
	s.a.Shift(-s.centre)
	s.balance(b, d.q)
	s.spread = cmp.Or(s.a.MaxAbs(), 1)
	return s, s.a.Finite() && s.q.Finite()
}

// candidates yields the subspaces that pass the checks. Unless one is expected, it ends
// at once if the first injection leaves nothing near the boundary.
func (s *subspaceSearch) candidates(expected bool) iter.Seq[freeSubspace] {
	return func(yield func(freeSubspace) bool) {
		w, n := s.w, s.a.Rows
		for draw := range uint64(maxInjections) {
			s.injection, s.moved = randomMatrix(w, n, n, draw), w.Clone(s.a)
			s.injection.Scale(s.spread / math.Sqrt(float64(n)))
			w.Mul(s.moved, 1, asIs, s.injection, asIs, s.q, 1)
			schur, ok := w.Schur(s.moved)
			if !ok || w.Err() != nil {
				return
			}
			// The wide band finds modes that rounding has moved, and the narrow one leaves out slow modes beside them.
			var before int
			for _, band := range [...]float64{s.wideBand(), s.rounding()} {
				basis := s.boundaryBasis(schur, band)
				if basis.Cols == 0 || basis.Cols == before {
					break
				}
				expected, before = true, basis.Cols
				v := freeSubspace{graph: newGraph(w, basis)}
				if (basis.Cols == n || s.refine(&v.graph)) && s.check(&v) {
					v.rescale(s.scale)
					if !yield(v) {
						return
					}
				}
			}
			if !expected {
				return
			}
		}
	}
}

// dropCancelled clears the entries of m that are no more than the rounding of their terms.
// Balancing would take them for real couplings, and magnify them.
func dropCancelled(m, terms dense.Mat) {
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if math.Abs(v) <= singular*terms.At(i, j) {
				m.Set(i, j, 0)
			}
		}
	}
}

// balance takes the units of the states from a balancing of the Hamiltonian matrix [A BBᵀ; Q Aᵀ]
// (Benner, SIAM J. Sci. Comput. 22, 2001). Q and BBᵀ are given the size of A, as only their patterns matter here.
func (s *subspaceSearch) balance(b, weight dense.Mat) {
	w, n := s.w, s.a.Rows
	s.scale = w.Floats(n)
	defer w.Release(w.Mark())
	h := w.Mat(2*n, 2*n)
	reach, cost := h.View(0, n, n, n), h.View(n, 0, n, n)
	h.View(0, 0, n, n).Copy(s.a)
	h.View(n, n, n, n).CopyT(s.a)
	w.MulSym(reach, 1, asIs, b, trans, b, 0)
	cost.Copy(s.q)
	rate := w.Clone(s.a)
	balanceBySimilarity(w, rate)
	if coupling := math.Sqrt(math.Abs(reach.Dot(cost))); coupling > 0 && rate.MaxAbs() > 0 { // both are free of the states' units
		reach.Scale(rate.MaxAbs() / coupling)
		cost.Scale(rate.MaxAbs() / coupling)
	}
	if !h.Finite() {
		h.Zero()
	}
	both := balanceBySimilarity(w, h)
	for i := range n {
		s.scale[i] = math.Ldexp(1, (math.Ilogb(both[i])-math.Ilogb(both[n+i]))/2)
	}
	scaleEntries(s.a, s.scale, nil, true)
	scaleEntries(s.a, nil, s.scale, false)
	scaleEntries(s.q, nil, s.scale, false)
	// Each row is measured against the caller's weight, so that its rounding errors stay small.
	weight = w.Clone(weight)
	scaleEntries(weight, nil, s.scale, false)
	for i := range n {
		row := s.q.View(i, 0, 1, n)
		if size := max(row.MaxAbs(), weight.View(i, 0, 1, n).MaxAbs()); size > 0 {
			row.Scale(math.Ldexp(1, min(-math.Ilogb(size), 1000)))
		}
	}
}

// rounding is how far rounding the data can move a well-conditioned eigenvalue.
func (s *subspaceSearch) rounding() float64 {
	return singular * float64(s.a.Rows) * (s.spread + math.Abs(s.centre))
}

// wideBand allows for a condition number of 1e8.
func (s *subspaceSearch) wideBand() float64 { return s.rounding() + math.Sqrt(dense.Eps)*s.spread }

// excess returns how far the eigenvalue centre + z lies outside the boundary.
func (s *subspaceSearch) excess(z complex128) float64 {
	if s.continuous {
		return real(z)
	}
	return cmplx.Abs(z+complex(s.centre, 0)) - 1
}

// cluster returns the mean of the largest set of values about z whose mean is within band of the boundary, and which
// is no wider than rounding makes a multiple eigenvalue: one of multiplicity k scatters by ε^(1/k), but keeps its mean.
func (s *subspaceSearch) cluster(values []complex128, z complex128, band float64) (mean complex128, found bool) {
	nearest := slices.SortedFunc(slices.Values(values), func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a-z), cmplx.Abs(b-z)) })
	for k := min(len(nearest), maxMultiplicity); k > 0; k-- {
		var sum, squares complex128
		for _, v := range nearest[:k] {
			sum += v
		}
		mean = sum / complex(float64(k), 0)
		for _, v := range nearest[:k] {
			squares += (v - mean) * (v - mean)
		}
		// They scatter in a regular polygon, so that the sum of squares, a coefficient of their polynomial, stays small.
		scatter := s.spread * math.Pow(s.rounding()/s.spread, 1/float64(k))
		if cmplx.Abs(nearest[k-1]-mean) <= scatter && cmplx.Abs(squares) <= band*s.spread && math.Abs(s.excess(mean)) <= band {
			return mean, true
		}
	}
	return 0, false
}

func eigenvaluesOf(schur dense.Schur) []complex128 {
	values := make([]complex128, len(schur.Re))
	for i := range values {
		values[i] = complex(schur.Re[i], schur.Im[i])
	}
	return values
}

// boundaryBasis returns, in scratch memory, the Schur vectors of the modes within band of the
// boundary. It returns the zero Mat if there are none, or if they cannot be separated from the rest.
func (s *subspaceSearch) boundaryBasis(schur dense.Schur, band float64) dense.Mat {
	w, n := s.w, s.a.Rows
	values, t, z, work, found := eigenvaluesOf(schur), w.Clone(schur.T), w.Clone(schur.Z), w.Floats(n), 0
	for i, value := range values {
		if imag(value) < 0 {
			continue
		}
		if _, wanted := s.cluster(values, value, band); !wanted {
			continue
		}
		_, _, ok := gonum.Implementation{}.Dtrexc(golapack.UpdateSchur, n, t.Data, t.Stride, z.Data, z.Stride, i, found, work)
		if !ok {
			return dense.Mat{}
		}
		found++
		if imag(value) > 0 {
			found++
		}
	}
	if found == 0 {
		return dense.Mat{}
	}
	return z.View(0, 0, n, found)
}

// restrict returns Λ with M·V = V·Λ for an invariant subspace, given M·V.
func restrict(w *dense.Work, g *graph, image dense.Mat) dense.Mat {
	restricted := w.Mat(len(g.pivots), len(g.pivots))
	for j, pivot := range g.pivots {
		copy(restricted.Row(j), image.Row(pivot))
	}
	return restricted
}

// refine takes Newton steps on the invariance P·M·V = 0, where M = a + Lq, with residuals in
// double-double arithmetic (Dongarra, Hammarling and Wilkinson, SIAM J. Matrix Anal. Appl. 13, 1992):
//
//	(PMJ)·δY − δY·Λ + P·M·V = 0.
func (s *subspaceSearch) refine(g *graph) bool {
	w, n, k := s.w, s.a.Rows, len(g.pivots)
	defer w.Release(w.Mark())
	rest := w.Product(asIs, g.annihilator(w), asIs, w.Product(asIs, s.moved, asIs, g.embedding(w)))
	restricted := restrict(w, g, w.Product(asIs, s.moved, asIs, g.basis(w)))
	restricted.Scale(-1)
	op, err := newSylvesterOperator(w, rest, restricted, true)
	if err != nil {
		return false
	}
	mark := w.Mark()
	for range subspaceSteps {
		w.Release(mark)
		basis := dense.Exact(g.basis(w))
		shown, image, residual := w.Double(n, k, dense.Mat{}), w.Double(n, k, dense.Mat{}), w.Double(n-k, k, dense.Mat{})
		w.AddProduct(shown, 1, asIs, dense.Exact(s.q), basis)
		w.AddProduct(image, 1, asIs, dense.Exact(s.a), basis)
		w.AddProduct(image, 1, asIs, dense.Exact(s.injection), shown)
		w.AddProduct(residual, 1, asIs, dense.Exact(g.annihilator(w)), image)
		op.solve(residual.Hi)
		g.Add(1, residual.Hi)
	}
	for i := range g.Rows {
		for j, v := range g.Row(i) {
			if math.Abs(v) < subspaceZero {
				g.Set(i, j, 0)
			}
		}
	}
	return g.Finite()
}

// check reports whether a change of the data by rounding makes v invariant, free of cost, and without
// a growing mode. It fills in the modes and the defect.
func (s *subspaceSearch) check(v *freeSubspace) bool {
	w := s.w
	defer w.Release(w.Mark())
	basis := v.basis(w)
	image := w.Product(asIs, s.a, asIs, basis)
	restricted := restrict(w, &v.graph, image)
	w.Mul(image, -1, asIs, basis, asIs, restricted, 1)
	v.defect = max(w.Product(asIs, s.q, asIs, basis).MaxAbs(), image.MaxAbs()/s.spread) / basis.MaxAbs()
	schur, ok := w.Schur(restricted)
	if !ok || !(v.defect*s.spread <= s.rounding()) {
		return false
	}
	values := eigenvaluesOf(schur)
	for _, z := range values {
		mean, onBoundary := s.cluster(values, z, s.rounding())
		switch {
		case onBoundary:
			v.marginal = append(v.marginal, s.boundaryPoint(mean))
		case s.excess(z) < 0:
			v.stable = append(v.stable, z+complex(s.centre, 0))
		default:
			return false
		}
	}
	return len(v.marginal) > 0
}

// boundaryPoint returns the point of the boundary that is nearest to centre + z.
func (s *subspaceSearch) boundaryPoint(z complex128) complex128 {
	if math.Abs(imag(z)) <= s.rounding() {
		z = complex(real(z), 0)
	}
	if s.continuous {
		return complex(0, imag(z))
	}
	z += complex(s.centre, 0)
	return z / complex(cmplx.Abs(z), 0)
}
