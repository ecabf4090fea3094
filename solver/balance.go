package solver

import (
	"github.com/laglq/laglq/internal/dense"
)

// anchor is where a route takes its units from.
//
// The aim is an X with a diagonal near 1. The data say little about that
// diagonal when a weight has low rank, and the caller's units are usually the
// better guess. So they are changed only where an entry is too large, until a
// first X shows what would suit.
type anchor int

const (
	asGiven    anchor = iota // the caller's, or onData where E has to be factored
	onData                   // the caller's, with large entries evened out
	onSolution               // those in which the guide has a unit diagonal, or onData until there is one
	onCost                   // onData from those in which Q has a unit diagonal, for when the caller's are wild
	onLargeX                 // onData with the cost shrunk, since an X that is too large hides the stable subspace
)

const (
	maxSweeps  = 32    // Osborne's iteration may take long to finish, and need not
	largeX     = 40    // the exponent of the X that onLargeX expects: most of a float64's digits
	maxBalance = 1e150 // entries whose squares are still finite
)

// guide is the diagonal of an earlier X, as exponents in the caller's units.
type guide struct {
	sizes []int
	known bool
}

func (g *guide) record(x dense.Mat, u *units) {
	// The noise of QZ is no guide, but it is harmless: it only leaves a unit too coarse.
	fallback := exponent(eps * x.MaxAbs())
	if !exists(fallback) {
		return
	}
	for i := range g.sizes {
		g.sizes[i] = exponent(diagonalBound(&x, i))
		if !exists(g.sizes[i]) {
			g.sizes[i] = fallback
		}
		if u.row != nil {
			g.sizes[i] += 2*u.row[i] - u.cost
		}
	}
	g.known = true
}

// balance changes the units of eq in place, and factors E. Only onSolution uses the guide.
func balance(eq *equation, from anchor, g *guide) error {
	if from == asGiven && !eq.e.Present() {
		return nil
	}
	w, u := eq.w, &eq.units
	ints := w.Ints(2*eq.n + eq.m)
	clear(ints)
	u.row, u.state, u.input = ints[:eq.n], ints[eq.n:2*eq.n], ints[2*eq.n:]

	mark := w.Mark()
	b := balancer{units: u, eq: eq}
	for i := 0; from == onCost && i < eq.n; i++ {
		if weight := eq.q.At(i, i); weight != 0 {
			b.setState(i, -(exponent(weight) >> 1))
		}
	}
	var err error
	b.a, b.b, err = eq.standardPlant()
	if err != nil {
		return err
	}
	if from == onSolution && g.known {
		b.follow(g)
	} else {
		b.followData(from == onLargeX)
	}
	w.Release(mark)

	rescale(eq.a, 0, 1, u.row, 1, u.state)
	rescale(eq.e, 0, 1, u.row, 1, u.state)
	rescale(eq.b, 0, 1, u.row, 1, u.input)
	rescale(eq.q, u.cost, 1, u.state, 1, u.state)
	rescale(eq.s, u.cost, 1, u.state, 1, u.input)
	rescale(eq.r, u.cost, 1, u.input, 1, u.input)
	rescale(eq.start, u.cost, -1, u.row, -1, u.row)
	if !(max(eq.a.MaxAbs(), eq.q.MaxAbs(), eq.b.MaxAbs(), eq.r.MaxAbs(), eq.s.MaxAbs()) < maxBalance) {
		return ErrOverflow
	}
	if eq.e.Present() && !eq.factorDescriptor() {
		return errRoute
	}
	return nil
}

// balancer chooses units from the exponents of the data alone, so that no entry can overflow.
type balancer struct {
	*units
	eq   *equation
	a, b dense.Mat // without a descriptor
}

func (b *balancer) followData(large bool) {
	// The plant first, since the sizes of the weights mean little in wild units.
	b.cost = none / 8
	for k := range b.input {
		b.input[k] = none
	}
	b.relax()
	b.cost = b.costUnit()
	b.normalizeInputs()
	for range 2 {
		if !b.relax() {
			break
		}
		b.normalizeInputs()
	}
	if large {
		b.cost -= largeX
		b.normalizeInputs()
	}
	if e := &b.eq.e; e.Present() {
		for i := range b.row {
			b.row[i] = -rowPeak(e, i, b.state, -1)
		}
	}
}

func (b *balancer) follow(g *guide) {
	for i, size := range g.sizes {
		b.setState(i, -(size >> 1))
	}
	if e := &b.eq.e; e.Present() {
		for j := range b.state {
			b.state[j] = -colPeak(e, j, b.row, -1)
		}
		b.normalizeInputs()
		return
	}
	b.normalizeInputs()
	if b.relax() {
		b.normalizeInputs()
	}
}

// costUnit makes Q as large as BR⁻¹Bᵀ, which for slow plants gives an X near 1.
// In discrete time X is at least Q, so Q is kept from exceeding 1.
func (b *balancer) costUnit() int {
	eq := b.eq
	weight, reach := none, none
	for i, unit := range b.state {
		weight = max(weight, rowPeak(&eq.q, i, b.state, -1)+unit)
	}
	for k := range b.input {
		if push := colPeak(&b.b, k, b.row, -1); exists(push) {
			reach = max(reach, 2*push-exponent(eq.r.At(k, k)))
		}
	}
	limited := exists(reach) && exists(-reach)
	switch {
	case !exists(weight) && limited:
		return reach
	case !exists(weight):
		return 0
	case !limited:
		return -weight
	case eq.continuous:
		return (reach - weight) / 2
	}
	return min(-weight, (reach-weight)/2)
}

// outflow is the largest exponent among the entries that grow with state i's
// unit, that unit aside: what the state drives, and its cross costs.
func (b *balancer) outflow(i int) int {
	return max(colPeak(&b.a, i, b.row, i), b.cost+max(rowPeak(&b.eq.q, i, b.state, i), rowPeak(&b.eq.s, i, b.input, -1)))
}

// inflow is the same for the entries that shrink: what drives the state.
func (b *balancer) inflow(i int) int {
	return max(rowPeak(&b.a, i, b.state, i), rowPeak(&b.b, i, b.input, -1))
}

func (b *balancer) setState(i, unit int) { b.state[i], b.row[i] = unit, -unit }

// normalizeInputs makes the largest entry in each column of [B; S; R] about 1.
func (b *balancer) normalizeInputs() {
	eq := b.eq
	for k := range b.input {
		b.input[k] = none
	}
	for k := range b.input {
		size := max(colPeak(&b.b, k, b.row, -1), b.cost+max(colPeak(&eq.s, k, b.state, -1), rowPeak(&eq.r, k, b.input, k)),
			(exponent(eq.r.At(k, k))+b.cost)>>1)
		b.input[k] = -size
		if size < none/4 {
			b.input[k] = 0
		}
	}
}

// relax evens out each state's row and column, as in Osborne's iteration, and
// reports whether it changed a unit. Entries below 1, the size of E, have no
// say: chasing them would let a stray 1e-17 ruin the units.
func (b *balancer) relax() (changed bool) {
	for range maxSweeps {
		unchanged := true
		for i, unit := range b.state {
			floor := max(0, exponent(b.a.At(i, i)))
			in := max(floor, b.inflow(i)-unit)
			out := max(floor, b.outflow(i)+unit, exponent(b.eq.q.At(i, i))+b.cost+2*unit)
			if step := (in - out) / 2; step != 0 {
				b.setState(i, unit+step)
				unchanged, changed = false, true
			}
		}
		if unchanged {
			break
		}
	}
	return changed
}
