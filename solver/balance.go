package solver

import "github.com/laglq/laglq/internal/dense"

// anchor is the data that balancing takes its first units from.
//
// The aim is an X with a diagonal near 1. An X that comes out too small is
// harmless, since Newton's method recovers it; one too large hides the stable
// subspace. So when the first anchor fails, the others make X smaller.
type anchor int

const (
	onCost   anchor = iota // Q gets a unit diagonal
	onInputs               // R does, and B unit rows: for unstable modes that cost next to nothing
	onLargeX               // onCost, with the whole cost shrunk: for plants that are hard to control
)

const (
	maxSweeps  = 32
	largeX     = 40    // the exponent of the X that onLargeX expects
	maxBalance = 1e150 // entries whose squares are still finite
)

// balance changes units in place, and factors E. It looks only at exponents,
// and starts from the data, not from the units that they came in. Problems
// that differ by powers of two in their units thus balance to the same bits.
func (eq *equation) balance(from anchor) error {
	w := eq.w
	ints := w.Ints(2*eq.n + eq.m)
	eq.units = units{row: ints[:eq.n], state: ints[eq.n : 2*eq.n], input: ints[2*eq.n:]}

	mark := w.Mark()
	b := balancer{units: &eq.units, eq: eq, a: eq.a, b: eq.b}
	if eq.e.Present() {
		// The units of states are those that suit (E⁻¹A, E⁻¹B).
		if err := b.removeDescriptor(); err != nil {
			return err
		}
	}
	b.seed(from == onInputs)
	b.relax()
	if from == onLargeX {
		b.cost -= largeX
		b.normalizeInputs()
	}
	if eq.e.Present() {
		for i := range b.row {
			b.row[i] = -rowPeak(&eq.e, i, b.state, -1)
		}
	}
	w.Release(mark)

	eq.units.apply(eq)
	if !(max(eq.a.MaxAbs(), eq.q.MaxAbs(), eq.b.MaxAbs(), eq.r.MaxAbs(), eq.s.MaxAbs()) < maxBalance) {
		return ErrOverflow
	}
	if eq.e.Present() {
		var ok bool
		if eq.descriptorLU, ok = w.Factor(w.Clone(eq.e)); !ok {
			return ErrSingularE
		}
	}
	return nil
}

type balancer struct {
	*units
	eq   *equation
	a, b dense.Mat // without a descriptor
}

// removeDescriptor replaces a and b by E⁻¹A and E⁻¹B, pivoting on E in the
// units of the cost so that the caller's play no part.
func (b *balancer) removeDescriptor() error {
	eq, w := b.eq, b.eq.w
	e, zeros := w.Clone(eq.e), w.Ints(max(eq.n, eq.m))
	clear(zeros)
	for j := range b.state {
		if b.state[j] = -(exponent(eq.q.At(j, j)) >> 1); eq.q.At(j, j) == 0 {
			b.state[j] = -colPeak(&e, j, zeros[:eq.n], -1)
		}
		if !exists(-b.state[j]) {
			return ErrSingularE
		}
	}
	for i := range b.row {
		if b.row[i] = -rowPeak(&e, i, b.state, -1); !exists(-b.row[i]) {
			return ErrSingularE
		}
	}
	rescale(e, 0, 1, b.row, 1, b.state)
	lu, ok := w.Factor(w.Clone(e))
	if !ok || !regular(w, e, lu) {
		return ErrSingularE
	}
	b.a, b.b = w.Clone(eq.a), w.Clone(eq.b)
	for _, m := range [2]dense.Mat{b.a, b.b} {
		rescale(m, 0, 1, b.row, 1, zeros)
		w.Solve(lu, asIs, m)
		rescale(m, 0, 1, b.state, 1, zeros)
		if !m.Finite() {
			return ErrOverflow
		}
	}
	return nil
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

// inputUnit makes the largest entry in column k of [B; S; R] about 1.
func (b *balancer) inputUnit(k int) int {
	size := max(colPeak(&b.b, k, b.row, -1), b.cost+max(colPeak(&b.eq.s, k, b.state, -1), rowPeak(&b.eq.r, k, b.input, k)),
		(exponent(b.eq.r.At(k, k))+b.cost)>>1)
	if size < none/4 {
		return 0
	}
	return -size
}

func (b *balancer) normalizeInputs() {
	for k := range b.input {
		b.input[k] = b.inputUnit(k)
	}
}

// seed gives a unit to each state (or input) that has a weight of its own, and
// spreads from those to the rest, breadth first. Nodes 0 to n−1 are the states.
func (b *balancer) seed(fromInputs bool) {
	n, total := b.eq.n, b.eq.n+b.eq.m
	for i := range b.state {
		b.state[i], b.row[i] = none, none
	}
	for k := range b.input {
		b.input[k] = none
	}
	// An odd power of two in the cost cannot be taken up by the other units.
	b.cost = 0
	for node := range total {
		if weight := b.weight(node); weight != 0 {
			b.cost = exponent(weight) & 1
			break
		}
	}

	// order[:reached] is the queue, and the rest has yet to be reached.
	order, reached := b.eq.w.Ints(total), 0
	for node := range total {
		order[node] = node
		if weight := b.weight(node); weight != 0 && (node >= n) == fromInputs {
			if unit := -((exponent(weight) + b.cost) >> 1); node < n {
				b.setState(node, unit)
			} else {
				b.input[node-n] = unit
			}
			order[reached], order[node] = node, order[reached]
			reached++
		}
	}
	for head, seeded := 0, reached; head < total; head++ {
		reached = max(reached, head+1)
		if head >= seeded {
			b.adopt(order[head], fromInputs)
		}
		for at := reached; at < total; at++ {
			if b.linked(order[head], order[at]) {
				order[reached], order[at] = order[at], order[reached]
				reached++
			}
		}
	}
}

func (b *balancer) weight(node int) float64 {
	if k := node - b.eq.n; k >= 0 {
		return b.eq.r.At(k, k)
	}
	return b.eq.q.At(node, node)
}

func (b *balancer) linked(i, j int) bool {
	i, j = min(i, j), max(i, j)
	switch eq, n := b.eq, b.eq.n; {
	case j < n:
		return b.a.At(i, j) != 0 || b.a.At(j, i) != 0 || eq.q.At(i, j) != 0
	case i < n:
		return b.b.At(i, j-n) != 0 || eq.s.Present() && eq.s.At(i, j-n) != 0
	default:
		return eq.r.At(i-n, j-n) != 0
	}
}

// adopt chooses a node's unit from its links to the nodes that have one.
func (b *balancer) adopt(node int, fromInputs bool) {
	if k := node - b.eq.n; k >= 0 {
		b.input[k] = b.inputUnit(k)
		return
	}
	switch in, out := b.inflow(node), b.outflow(node); {
	case exists(in) && (fromInputs || !exists(out)):
		b.setState(node, in)
	case exists(out):
		b.setState(node, -out)
	case b.weight(node) != 0:
		b.setState(node, -((exponent(b.weight(node)) + b.cost) >> 1))
	default:
		b.setState(node, 0)
	}
}

// relax evens out each state's row and column, as in Osborne's iteration.
// Entries below 1, the size of E, have no say: chasing them would let a stray
// 1e-17 ruin the units.
func (b *balancer) relax() {
	b.normalizeInputs()
	for range maxSweeps {
		changed := false
		for i, unit := range b.state {
			floor := max(0, exponent(b.a.At(i, i)))
			in := max(floor, b.inflow(i)-unit)
			out := max(floor, b.outflow(i)+unit, exponent(b.eq.q.At(i, i))+b.cost+2*unit)
			if step := (in - out) / 2; step != 0 {
				b.setState(i, unit+step)
				changed = true
			}
		}
		if !changed {
			return
		}
		b.normalizeInputs()
	}
}
