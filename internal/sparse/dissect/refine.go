package dissect

import (
	"math"
	"slices"
)

const (
	largestShare = 0.65 // of the weight, that refinement may give to one side
	maxPasses    = 10
	maxSetbacks  = 200 // moves without an improvement, after which a pass ends
)

// bisection is two sides with no edge between them, and the separator.
type bisection struct {
	side    []uint8
	weight  [3]int32
	members []int32 // of the separator
}

func (b *bisection) put(g *weighted, v int32, side uint8) {
	b.weight[b.side[v]] -= g.vertexWeight[v]
	b.weight[side] += g.vertexWeight[v]
	b.side[v] = side
}

// cost is the weight of the separator over the geometric mean of the sides', so
// an uneven cut must be smaller to be preferred.
func (b *bisection) cost() float64 {
	if b.weight[left] == 0 || b.weight[right] == 0 {
		return math.Inf(1)
	}
	return float64(b.weight[separator]) / math.Sqrt(float64(b.weight[left])*float64(b.weight[right]))
}

// move records the side that a vertex left, so that it can be put back.
type move struct {
	vertex int32
	from   uint8
}

// refine pushes the separator towards each side in turn, until neither helps.
func (w *worker) refine(g *weighted, b *bisection) {
	to := left
	if b.weight[right] < b.weight[left] {
		to = right
	}
	for pass, failures := 0, 0; pass < maxPasses && failures < 2; pass++ {
		failures++
		if w.push(g, b, to) {
			failures = 0
		}
		to = left + right - to
	}
}

// push is a pass of Fiduccia and Mattheyses's method for vertex separators. A
// vertex leaves the separator for the given side, and its neighbours on the
// other side take its place. The best move is made even if it loses, and the
// best state that was met is kept. It reports whether that is a new one.
func (w *worker) push(g *weighted, b *bisection, to uint8) bool {
	other := left + right - to
	queue, moves := &w.queue, w.moves[:0]
	for _, v := range b.members {
		gain := g.vertexWeight[v]
		for _, u := range g.neighbours(v) {
			if b.side[u] == other {
				gain -= g.vertexWeight[u]
			}
		}
		queue.insert(v, gain)
	}
	limit := int32(largestShare * float64(g.total))
	patience := min(2*len(b.members), maxSetbacks)
	best, kept := b.cost(), 0
	for setbacks := 0; len(queue.heap) > 0 && setbacks < patience; setbacks++ {
		v := queue.pop()
		if b.weight[to]+g.vertexWeight[v] > limit {
			break
		}
		b.put(g, v, to)
		moves = append(moves, move{v, separator})
		for _, u := range g.neighbours(v) {
			if b.side[u] == other {
				b.put(g, u, separator)
				moves = append(moves, move{u, other})
				w.enqueue(g, b, u, other)
			}
		}
		if cost := b.cost(); cost < best {
			best, kept, setbacks = cost, len(moves), -1
		}
	}
	queue.heap = queue.heap[:0]
	for _, m := range slices.Backward(moves[kept:]) {
		b.put(g, m.vertex, m.from)
	}
	for _, m := range moves[:kept] {
		if m.from == other {
			b.members = append(b.members, m.vertex)
		}
	}
	b.members = slices.DeleteFunc(b.members, func(v int32) bool { return b.side[v] != separator })
	w.moves = moves
	return kept > 0
}

// enqueue accounts for a vertex that has come into the separator from the given side.
func (w *worker) enqueue(g *weighted, b *bisection, v int32, from uint8) {
	gain := g.vertexWeight[v]
	for _, u := range g.neighbours(v) {
		switch b.side[u] {
		case from:
			gain -= g.vertexWeight[u]
		case separator:
			w.queue.raise(u, g.vertexWeight[v])
		}
	}
	w.queue.insert(v, gain)
}
