package dissect

import (
	"math"
	"math/bits"
	"slices"
)

// leafSize is the number of vertices up to which minimum degree orders as well
// as dissection, and faster.
const leafSize = 160

// minimumDegree orders a small piece of g by always eliminating a vertex with
// the fewest neighbours. Those in the surrounding separators count too, since
// they are eliminated later. Each vertex has its neighbours as a set of bits.
func (w *worker) minimumDegree(g *Graph, vertices, order []int32) {
	// The vertices and then their surroundings are numbered from 1 in w.local.
	n, known := len(vertices), slices.Clone(vertices)
	for i, v := range vertices {
		w.local[v] = int32(i + 1)
	}
	for _, v := range vertices {
		for _, u := range g.neighbours(v) {
			if w.local[u] == 0 {
				known = append(known, u)
				w.local[u] = int32(len(known))
			}
		}
	}
	words := (len(known) + 63) / 64
	w.bits = slices.Grow(w.bits[:0], n*words)[:n*words]
	clear(w.bits)
	set := func(i int) []uint64 { return w.bits[i*words:][:words] }
	var degree [leafSize]int
	for i, v := range vertices {
		own := set(i)
		own[i/64] |= 1 << (i % 64)
		for _, u := range g.neighbours(v) {
			j := w.local[u] - 1
			own[j/64] |= 1 << (j % 64)
		}
		for _, word := range own {
			degree[i] += bits.OnesCount64(word)
		}
	}
	for _, v := range known {
		w.local[v] = 0
	}

	for step := range order {
		pivot := slices.Index(degree[:n], slices.Min(degree[:n]))
		order[step], degree[pivot] = vertices[pivot], math.MaxInt
		clique := set(pivot)
		clique[pivot/64] &^= 1 << (pivot % 64)
		for at, word := range clique[:(n+63)/64] {
			for ; word != 0; word &= word - 1 {
				i := 64*at + bits.TrailingZeros64(word)
				if i >= n {
					break
				}
				own, count := set(i), 0
				own[pivot/64] &^= 1 << (pivot % 64)
				for k, joined := range clique {
					own[k] |= joined
					count += bits.OnesCount64(own[k])
				}
				degree[i] = count
			}
		}
	}
}
