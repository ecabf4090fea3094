// Package dissect orders the vertices of a graph so that eliminating them in
// turn makes little fill.
//
// The method is nested dissection (A. George, SIAM J. Numer. Anal. 10, 1973): a
// small set of vertices that splits the graph goes last, and the pieces are
// ordered in the same way. Separators come from the multilevel scheme of
// G. Karypis and V. Kumar, SIAM J. Sci. Comput. 20 (1998), which needs no
// coordinates and does not depend on how the vertices were numbered.
package dissect

import (
	"context"
	"math"
	"sync"

	"github.com/laglq/laglq/internal/sparse/fork"
)

// Graph is an undirected graph. The neighbours of v are Adjacent[Start[v]:Start[v+1]],
// and may include v itself.
type Graph struct{ Start, Adjacent []int32 }

func (g *Graph) size() int                  { return len(g.Start) - 1 }
func (g *Graph) neighbours(v int32) []int32 { return g.Adjacent[g.Start[v]:g.Start[v+1]] }

// The place of a vertex in a bisection.
const (
	left uint8 = iota
	right
	separator
)

// forkSize is the number of vertices that repays a goroutine.
const forkSize = 1000

// Order returns the vertices in their order of elimination. The result depends
// on the graph alone. The only error is the context's.
func Order(ctx context.Context, g Graph) ([]int32, error) {
	n := g.size()
	d := dissection{ctx: ctx, whole: g, cores: fork.New()}
	d.workers.New = func() any { return &worker{ctx: ctx, local: make([]int32, n)} }

	// A vertex that touches much of the graph belongs in the first separator, and
	// would hide the structure of the rest. No mesh has degrees near this limit.
	hub := int(10*math.Sqrt(float64(n))) + leafSize
	all, side := piece{Graph: g, name: make([]int32, n)}, make([]uint8, n)
	for v := range int32(n) {
		all.name[v] = v
		if len(g.neighbours(v)) > hub {
			side[v] = separator
		}
	}
	order := make([]int32, n)
	d.orderPieces(d.workers.Get().(*worker), all.split(side, order), order)
	return order, ctx.Err()
}

// dissection is what the branches of the recursion share.
type dissection struct {
	ctx     context.Context
	whole   Graph
	cores   *fork.Cores
	workers sync.Pool
}

// piece is a connected subgraph. Its vertices are numbered breadth first, so
// that neighbours are close in memory.
type piece struct {
	Graph
	name []int32 // the number of each vertex in the whole graph
}

// orderPieces fills the beginning of order with the pieces, one after another.
func (d *dissection) orderPieces(w *worker, pieces []piece, order []int32) {
	var group fork.Group
	for i, p := range pieces {
		pieces[i] = piece{}
		part := order[:len(p.name)]
		order = order[len(p.name):]
		if i+1 < len(pieces) && len(part) >= forkSize && d.cores.Reserve() {
			d.cores.Go(&group, func() {
				helper := d.workers.Get().(*worker)
				d.orderPiece(helper, p, part)
				d.workers.Put(helper)
			})
		} else {
			d.orderPiece(w, p, part)
		}
	}
	d.cores.Wait(&group)
}

func (d *dissection) orderPiece(w *worker, p piece, order []int32) {
	switch {
	case d.ctx.Err() != nil:
	case len(order) <= leafSize:
		w.minimumDegree(&d.whole, p.name, order)
	default:
		side := w.bisect(p.Graph)
		if side == nil {
			copy(order, p.name)
			return
		}
		d.orderPieces(w, p.split(side, order), order)
	}
}

// split puts the separator at the end of order, and returns the connected pieces that remain.
func (p *piece) split(side []uint8, order []int32) (pieces []piece) {
	const unseen, removed = -1, -2
	n := p.size()
	number := make([]int32, n) // of each vertex within its piece
	for v := n - 1; v >= 0; v-- {
		number[v] = unseen
		if side[v] == separator {
			number[v] = removed
			order[len(order)-1] = p.name[v]
			order = order[:len(order)-1]
		}
	}
	queue, start := make([]int32, 0, n), make([]int32, 0, n+2)
	adjacent := make([]int32, 0, len(p.Adjacent))
	// The last vertex of a breadth-first order is far out, and so a good root for the next.
	for root := int32(n - 1); root >= 0; root-- {
		if number[root] != unseen {
			continue
		}
		number[root] = 0
		queue, start = append(queue, root), append(start, 0)
		for head := 0; head < len(queue); head++ {
			v := queue[head]
			for _, u := range p.neighbours(v) {
				if number[u] == unseen {
					number[u] = int32(len(queue))
					queue = append(queue, u)
				}
				if number[u] != removed && u != v {
					adjacent = append(adjacent, number[u])
				}
			}
			start = append(start, int32(len(adjacent)))
			queue[head] = p.name[v]
		}
		pieces = append(pieces, piece{Graph{start, adjacent}, queue})
		queue, start, adjacent = queue[len(queue):], start[len(start):], adjacent[len(adjacent):]
	}
	return pieces
}
