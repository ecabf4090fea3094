package lu

import (
	"context"
	"errors"
	"math"
	"sync/atomic"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/internal/sparse/fork"
)

// Failures of a factorization.
var (
	ErrSingular   = errors.New("the sparse matrix is singular")
	ErrIndefinite = errors.New("the sparse matrix is not positive definite")
)

// method is a kind of factorization. Its value is its size in Cholesky factors.
type method int

const (
	cholesky  method = 1
	realLU    method = 2
	complexLU method = 4
)

// parts returns the number of real matrices in a Block.
func (m method) parts() int {
	if m == complexLU {
		return 2
	}
	return 1
}

// bytes returns the memory for the factors, and for the fronts and updates of two threads.
func (a *Analysis) bytes(m method) float64 {
	const frontsAtOnce = 6
	return 8 * (float64(m)*a.Entries + frontsAtOnce*float64(m.parts())*float64(a.widest)*float64(a.widest))
}

// Factor holds one factorization at a time, and reuses its memory for the next.
// It serves one goroutine.
type Factor struct {
	*Analysis
	team   team
	method method
	fronts []front
	store  []float64 // the factors of the fronts that have their planned size
	labels []int32   // their rows, columns and permutations

	re, im  []float64 // the matrix, while it is factored
	scale   []float64 // of each row, for LU
	cores   *fork.Cores
	failure atomic.Pointer[error]
	grown   atomic.Int64 // bytes that delayed pivots took since memory was last checked
}

// front is the factorization of a node. Its candidates for pivots are its own
// unknowns and then those that its children delayed. The border follows them.
type front struct {
	candidates, pivots int
	upper              Block // [U₁₁ U₁₂], with L₁₁ below the diagonal
	lower              Block // L₂₁ᵀ

	// The candidates after pivoting, as unknowns and as places in the assembled front.
	rows, columns         []int32
	rowOrder, columnOrder []int32

	update   Block   // for the parent, on some worker's stack
	inParent []int32 // where each row of that goes
}

// SingleThreaded is the order to announce with Kernels.Enter: large enough to be
// counted, and too small for the backend to use threads of its own. The work is
// shared out here instead, in pieces that depend on the sizes alone.
const SingleThreaded = 64

// NewFactor returns an empty Factor, whose work ends early when ctx does.
func (a *Analysis) NewFactor(ctx context.Context, kernels dense.Kernels) *Factor {
	return &Factor{Analysis: a, team: team{ctx: ctx, kernels: kernels}, fronts: make([]front, len(a.nodes))}
}

// Cholesky factors a symmetric matrix on the Pattern, or fails with ErrIndefinite.
func (f *Factor) Cholesky(values []float64) error { return f.factor(cholesky, values, nil) }

// LU factors re + i·im, where im is nil for a real matrix. It scales the rows,
// and then pivots so that no multiplier is much above 1/pivotThreshold.
func (f *Factor) LU(re, im []float64) error {
	if f.scale == nil {
		f.scale, f.labels = make([]float64, f.Size()), make([]int32, labelLists*f.Size())
	}
	for i := range f.scale {
		sum := 0.0
		for k := f.Start[i]; k < f.Start[i+1]; k++ {
			sum += math.Abs(re[k])
			if im != nil {
				sum += math.Abs(im[k])
			}
		}
		_, exponent := math.Frexp(sum)
		f.scale[i] = math.Ldexp(1, min(-exponent, maxExponent))
	}
	if im == nil {
		return f.factor(realLU, re, nil)
	}
	return f.factor(complexLU, re, im)
}

const (
	labelLists  = 4    // the lists of indices in a front
	maxExponent = 1023 // of a float64
)

func (f *Factor) factor(m method, re, im []float64) error {
	if size := int(m) * int(f.Entries); size > len(f.store) {
		f.store = nil
		clear(f.fronts)
		if err := memory.Check("the sparse factorization", f.bytes(m)); err != nil {
			return err
		}
		f.store = make([]float64, size)
	}
	f.method, f.re, f.im = m, re, im
	f.failure.Store(nil)
	f.ascend(f.factorFront)
	f.re, f.im = nil, nil
	// Work that was cut short may look like any other failure.
	if err := f.team.ctx.Err(); err != nil {
		return err
	}
	if failure := f.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

func (f *Factor) fail(err error) { f.failure.CompareAndSwap(nil, &err) }

func (f *Factor) stopped() bool { return f.failure.Load() != nil || f.team.ctx.Err() != nil }

// factorFront eliminates what it can of node i, and leaves the update on the stack at base.
func (f *Factor) factorFront(w *worker, i int32, base dense.Mark) {
	nd, fr := &f.nodes[i], &f.fronts[i]
	f.placeChildren(nd, fr)
	size := fr.candidates + len(nd.border)
	if size == 0 {
		return
	}
	if fr.candidates > nd.own && !f.mayGrow(size) {
		return
	}
	whole := w.front(size, size, f.method.parts())
	f.assemble(&whole, nd, fr)
	if f.method == cholesky {
		if !w.cholesky(&whole, nd.own) {
			f.fail(ErrIndefinite)
			return
		}
		fr.pivots = nd.own
		fr.upper = packed(f.store[nd.offset:], nd.own, size, 1)
	} else if !f.eliminate(w, &whole, nd, fr) {
		f.fail(ErrSingular)
		return
	}
	rest := size - fr.pivots
	top, update := whole.rows(0, fr.pivots), whole.view(fr.pivots, fr.pivots, rest, rest)
	fr.upper.copy(&top)
	w.Release(base)
	fr.update = w.push(rest, rest, f.method.parts())
	if f.method != cholesky {
		fr.update.copy(&update)
		return
	}
	for r := range rest {
		copy(fr.update.Re.Row(r)[r:], update.Re.Row(r)[r:])
	}
}

// mayGrow checks the memory for a front that delayed pivots have made larger than planned.
func (f *Factor) mayGrow(size int) bool {
	const (
		copies = 4        // the front, its factors, its update, and the search for pivots
		batch  = 64 << 20 // bytes between checks, which are slow
	)
	bytes := 8 * copies * int64(f.method.parts()) * int64(size) * int64(size)
	if f.grown.Add(bytes) < batch {
		return true
	}
	f.grown.Store(0)
	err := memory.Check("pivoting in the sparse factorization", float64(bytes+batch))
	if err != nil {
		f.fail(err)
	}
	return err == nil
}

// placeChildren counts the candidates of a front, and finds where its children's updates go.
func (f *Factor) placeChildren(nd *node, fr *front) {
	delayed := 0
	for _, c := range nd.children {
		child := &f.fronts[c]
		child.inParent = f.nodes[c].inParent
		delayed += child.candidates - child.pivots
	}
	fr.candidates = nd.own + delayed
	if delayed == 0 {
		return
	}
	next := int32(nd.own)
	for _, c := range nd.children {
		child := &f.fronts[c]
		places := make([]int32, 0, child.update.Re.Rows)
		for range child.candidates - child.pivots {
			places = append(places, next)
			next++
		}
		for _, place := range child.inParent {
			if int(place) >= nd.own {
				place += int32(delayed)
			}
			places = append(places, place)
		}
		child.inParent = places
	}
}

// assemble sums the entries of the matrix and the children's updates into a front.
func (f *Factor) assemble(whole *Block, nd *node, fr *front) {
	f.assemblePart(whole.Re, f.re, nd, fr)
	if whole.isComplex() {
		f.assemblePart(whole.Im, f.im, nd, fr)
	}
	for _, c := range nd.children {
		child := &f.fronts[c]
		extendAdd(whole.Re, child.update.Re, child.inParent, f.method == cholesky)
		extendAdd(whole.Im, child.update.Im, child.inParent, false)
	}
}

func (f *Factor) assemblePart(to dense.Mat, values []float64, nd *node, fr *front) {
	clear(to.Data[:to.Rows*to.Stride])
	for r := range nd.own {
		i, row := nd.first+r, to.Row(r)
		for k := f.Start[i]; k < f.Start[i+1]; k++ {
			switch place := int(f.local[k]); {
			case place == none:
			case f.method == cholesky:
				row[place] = values[k]
			case place < nd.own:
				row[place] = f.scale[i] * values[k]
			default:
				place += fr.candidates - nd.own
				row[place] = f.scale[i] * values[k]
				to.Set(place, r, f.scale[f.Column[k]]*values[f.Mirror[k]])
			}
		}
	}
}

// extendAdd adds update, or its upper triangle, to the given rows and columns of a front.
func extendAdd(to, update dense.Mat, places []int32, upper bool) {
	for r := range update.Rows {
		from := 0
		if upper {
			from = r
		}
		row, columns := to.Row(int(places[r])), places[from:]
		for k, v := range update.Row(r)[from:][:len(columns)] {
			row[columns[k]] += v
		}
	}
}
