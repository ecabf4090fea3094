package dissect

import (
	"context"
	"math/rand/v2"
	"slices"
)

const (
	coarsestSize = 60 // vertices at which coarsening stops
	growthTrials = 2  // separators that are grown on the coarsest graph

	// The first separators decide most of the work of a factorization. So a
	// graph of more than trialsFrom vertices is coarsened by trialShrinkage, and
	// the best of several bisections of that goes on.
	trialsFrom     = 8000
	trialShrinkage = 16
	coarseTrials   = 3

	levelFrom = 1000 // vertices from which a breadth-first level is tried too
)

// worker is the scratch memory of one goroutine.
type worker struct {
	ctx    context.Context
	random rand.PCG
	stack  []int32 // what is free of the memory for coarse graphs
	queue  gainQueue
	moves  []move
	local  []int32  // for minimumDegree; zero between calls
	bits   []uint64 // the same
}

// take returns n values, not cleared, that last until w.stack is put back.
func (w *worker) take(n int) []int32 {
	if n > len(w.stack) {
		return make([]int32, n)
	}
	taken := w.stack[:n:n]
	w.stack = w.stack[n:]
	return taken
}

func (w *worker) below(n int) int { return int(w.random.Uint64() % uint64(n)) }

// weighted is a graph whose vertices and edges each stand for several of a finer one.
type weighted struct {
	Graph
	vertexWeight, edgeWeight []int32
	total                    int32 // of the vertex weights
}

// bisect returns the side of each vertex of a connected graph, or nil if it
// finds no separator, as in a clique.
func (w *worker) bisect(g Graph) []uint8 {
	n := g.size()
	w.random.Seed(uint64(n), uint64(len(g.Adjacent)))
	// Each coarser graph is about half the size of the one before.
	if room := 5*len(g.Adjacent) + 12*n; len(w.stack) < room {
		w.stack = make([]int32, room)
	}
	defer func(stack []int32) { w.stack = stack }(w.stack)
	w.queue.reserve(n)
	ones := w.take(max(n, len(g.Adjacent)))
	for i := range ones {
		ones[i] = 1
	}
	fine := &weighted{g, ones[:n], ones, int32(n)}

	var best bisection
	if n < trialsFrom {
		best = w.multilevel(fine, coarsestSize, w.bestGrown)
	} else {
		best = w.multilevel(fine, n/trialShrinkage, func(coarse *weighted) bisection {
			return bestOf(coarseTrials, func() bisection { return w.multilevel(coarse, coarsestSize, w.bestGrown) })
		})
	}
	if w.ctx.Err() != nil {
		return nil
	}
	// On regular grids a breadth-first level is often better: it cuts a cube diagonally.
	if n >= levelFrom {
		level := w.grow(fine, 0)
		if level.cost() < best.cost() {
			best = level
		}
	}
	if best.weight[left] == 0 || best.weight[right] == 0 {
		return nil
	}
	return best.side
}

func bestOf(trials int, try func() bisection) bisection {
	best := try()
	for range trials - 1 {
		b := try()
		if b.cost() < best.cost() {
			best = b
		}
	}
	return best
}

// multilevel coarsens g to the given size, bisects that, and refines the separator on the way back.
func (w *worker) multilevel(g *weighted, size int, bisect func(*weighted) bisection) bisection {
	n := g.size()
	if w.ctx.Err() != nil { // one side, which costs nothing
		return bisection{side: make([]uint8, n)}
	}
	if n <= size {
		return bisect(g)
	}
	defer func(stack []int32) { w.stack = stack }(w.stack)
	coarse, image := w.coarsen(g)
	var b bisection
	if stalled := coarse.size() > n-n/10; stalled { // as on a star, where few vertices find a partner
		b = bisect(coarse)
	} else {
		b = w.multilevel(coarse, size, bisect)
	}
	side := make([]uint8, n)
	b.members = b.members[:0]
	for v, c := range image {
		side[v] = b.side[c]
		if side[v] == separator {
			b.members = append(b.members, int32(v))
		}
	}
	b.side = side
	w.refine(g, &b)
	return b
}

func (w *worker) bestGrown(g *weighted) bisection {
	return bestOf(growthTrials, func() bisection { return w.grow(g, int32(w.below(g.size()))) })
}

// grow takes half of the graph breadth first from a root, and refines the frontier as a separator.
func (w *worker) grow(g *weighted, root int32) bisection {
	defer func(stack []int32) { w.stack = stack }(w.stack)
	b := bisection{side: slices.Repeat([]uint8{right}, g.size())}
	b.weight[right] = g.total
	frontier := append(w.take(g.size())[:0], root)
	b.put(g, root, separator)
	for len(frontier) > 0 && b.weight[left] < b.weight[right] {
		v := frontier[0]
		frontier = frontier[1:]
		b.put(g, v, left)
		for _, u := range g.neighbours(v) {
			if b.side[u] == right {
				b.put(g, u, separator)
				frontier = append(frontier, u)
			}
		}
	}
	b.members = slices.Clone(frontier)
	w.refine(g, &b)
	return b
}
