package doubling

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// Powers sums series ΣFᵏᵀCFᵏ by R. A. Smith's iteration (SIAM J. Appl. Math. 16, 1968),
//
//	C ← C + FᵀCF    F ← F²,
//
// and keeps the squares of F for the next C.
type Powers struct {
	// Growth estimates Σ‖Fᵏ‖² in the Frobenius norm, once the powers have been seen to vanish.
	Growth float64
	// Truncation is the change of F whose effect is as large as that of the low ranks that were assumed.
	Truncation float64

	w *dense.Work
	f dense.Mat

	// For each step that has been taken, ranks holds that of its factors, or zero. It is
	// nil if no step may truncate. The matrices of the first steps follow each other in store.
	ranks         []int
	store         []float64
	taken, stored int
	truncator
}

// The squares are kept up to this order, as far as they fit in so many matrices and in so many
// values, which is 1 MiB. Those of a larger F would raise the peak memory, and are formed anew.
const storedOrder, storedMatrices, storedValues = 128, 16, 1 << 17

// Init takes scratch memory for the powers of f, which must stay as it is. Entries
// of f are taken to count by their size, as they do in units in which the sum has a
// diagonal near 1, and a power of low rank is replaced by its factors.
func (p *Powers) Init(w *dense.Work, f dense.Mat) {
	const maxTruncations = 16 // each halves the order
	p.InitUnscaled(w, f)
	p.ranks = w.Ints(MaxSteps + maxTruncations)
	if f.Rows <= storedOrder {
		p.store = w.Floats(min(storedMatrices*f.Rows*f.Stride, storedValues))
	}
}

// InitUnscaled is Init for any units, and for a single sum. That is accurate entry by entry.
func (p *Powers) InitUnscaled(w *dense.Work, f dense.Mat) {
	*p = Powers{}
	p.w, p.f = w, f
}

// ForbidTruncation, before the first sum, keeps the sums accurate entry by entry.
func (p *Powers) ForbidTruncation() { p.ranks = nil }

// Keeps reports whether there is a store.
func (p *Powers) Keeps() bool { return p.store != nil }

// Sum overwrites the symmetric c with the series, to rounding or to within slack. It
// succeeds only once a power has a norm below ½, which shows that F is stable, and gives
// up once the growth exceeds the limit. An absent c saves three fifths of the cost.
func (p *Powers) Sum(c dense.Mat, slack, limit float64) bool {
	p.Growth = float64(p.f.Rows)
	s := pass{Powers: p, slack: slack, limit: limit, span: 1}
	return s.sum(p.f, dense.Mat{}, &c)
}

// Sum is Powers.Sum for one right side, in any units.
func Sum(w *dense.Work, f, c dense.Mat, slack float64) bool {
	var p Powers
	p.InitUnscaled(w, f)
	return p.Sum(c, slack, math.MaxFloat64)
}

// pass is one run through the powers.
type pass struct {
	*Powers
	slack, limit float64
	span         float64 // the exponent of F that the present power stands for
	step, used   int     // the steps behind it, and their values in store
}

// contractive is the squared norm of a power from which each squaring at least quarters it.
const contractive = 0.25

// sum continues from the given power P. After a truncation, the power of F
// that it stands for has the squared norm tr(Pᵀ·metric·P).
func (s *pass) sum(power, metric dense.Mat, c *dense.Mat) bool {
	w, n := s.w, power.Rows
	defer w.Release(w.Mark())
	// A square that is not stored goes to spare, which then changes places with other.
	spare, other := w.Mat(n, n), dense.Mat{}
	for ; s.span < 1<<MaxSteps && (n <= SmallOrder || w.Err() == nil); s.span *= 2 {
		size := kernel.Dot((*kernel.Mat)(&power), (*kernel.Mat)(&power))
		if metric.Rows > 0 {
			multiply(w, &spare, asIs, &metric, &power, false)
			s.Growth += s.span * spare.Dot(power)
		} else {
			s.Growth += s.span * size
		}
		switch {
		case !(s.Growth <= s.limit):
			return false
		case c.Rows == 0 && size < contractive:
			s.Growth /= 1 - size*size
			return true
		case n >= truncateFrom && s.ranks != nil:
			if f, ok := s.truncate(power, spare); ok {
				return s.sumFactors(&f, metric, c)
			}
		}
		if c.Rows > 0 {
			multiply(w, &spare, asIs, c, &power, false)
			multiply(w, c, trans, &power, &spare, true)
			if tail := size * size; size < contractive && (tail <= dense.Eps/2 || tail*c.Norm() <= s.slack) {
				c.Symmetrize()
				return true
			}
		}
		var square dense.Mat
		known, fits := s.record(0, n*spare.Stride)
		if fits {
			s.carve(&square, n, n)
		} else {
			if other.Rows == 0 {
				other = w.Mat(n, n)
			}
			square, spare, other = spare, other, spare
		}
		if !known {
			multiply(w, &square, asIs, &power, &power, false)
			flush(&square)
		}
		power = square
	}
	return false
}

// record ends a step that gave so many values, and factors of the given rank. It reports whether
// those are in the store already, and whether they are there or have room there.
func (s *pass) record(rank, values int) (known, fits bool) {
	known = s.step < s.stored
	fits = known || s.step == s.stored && s.used+values <= len(s.store)
	if s.ranks != nil {
		s.ranks[s.step] = rank
	}
	s.step++
	s.taken = max(s.taken, s.step)
	if fits {
		s.stored = max(s.stored, s.step)
	}
	return known, fits
}

// carve makes m the next matrix in the store.
func (s *pass) carve(m *dense.Mat, rows, cols int) {
	m.Rows, m.Cols, m.Stride = rows, cols, dense.Pad(cols)
	m.Data = s.store[s.used:][:rows*m.Stride]
	s.used += len(m.Data)
}

// truncate returns the factors of a power, if it has a low rank.
func (s *pass) truncate(power, spare dense.Mat) (f factors, ok bool) {
	n, rank, first := power.Rows, s.ranks[s.step], s.step >= s.taken
	switch {
	case first && !s.due() || !first && rank == 0:
		return f, false
	case s.step >= s.stored:
		f, ok = s.factor(s.w, power, spare)
		if !ok {
			return f, false
		}
		rank = f.u.Cols
	}
	if first {
		s.Truncation += f.error / s.span
		s.wait = 1
	}
	if known, fits := s.record(rank, n*dense.Pad(rank)+rank*dense.Pad(n)); fits {
		found := f
		s.carve(&f.u, n, rank)
		s.carve(&f.v, rank, n)
		if !known {
			f.u.Copy(found.u)
			f.v.Copy(found.v)
		}
	}
	return f, true
}

// sumFactors continues from a power UV, whose own powers are U(VU)ᵏV. So the series is
//
//	C + VᵀYV,    Y = Σ(VU)ᵏᵀ·UᵀCU·(VU)ᵏ.
func (s *pass) sumFactors(f *factors, metric dense.Mat, c *dense.Mat) bool {
	w, rank := s.w, f.u.Cols
	reduced, y := w.Mat(rank, rank), dense.Mat{}
	if metric.Present() {
		w.Congruence(reduced, 1, f.u, metric, 0)
	} else {
		w.Gram(reduced, 1, f.u, 0)
	}
	if c.Present() {
		y = w.Mat(rank, rank)
		w.Congruence(y, 1, f.u, *c, 0)
	}
	if !s.sum(w.Product(asIs, f.v, asIs, f.u), reduced, &y) {
		return false
	}
	if c.Present() {
		w.Congruence(*c, 1, f.v, y, 1)
	}
	return true
}

// multiply sets c = op(a)·b, or adds that to a symmetric c. At small orders it spares
// the choice of a route, which takes as long as the product.
func multiply(w *dense.Work, c *dense.Mat, op dense.Op, a, b *dense.Mat, addSymmetric bool) {
	beta := 0.0
	if addSymmetric {
		beta = 1
	}
	switch {
	case c.Rows <= SmallOrder:
		kernel.Gemm((*kernel.Mat)(c), 1, (*kernel.Mat)(a), bool(op), (*kernel.Mat)(b), beta)
	case addSymmetric:
		w.MulSym(*c, 1, op, *a, asIs, *b, beta)
	default:
		w.Mul(*c, 1, op, *a, asIs, *b, beta)
	}
}
