package dissect

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// graph returns the graph in which each vertex is joined to those that neighbours gives.
func graph(n int, neighbours func(v int) []int) Graph {
	lists := make([][]int32, n)
	for v := range n {
		for _, u := range neighbours(v) {
			lists[v], lists[u] = append(lists[v], int32(u)), append(lists[u], int32(v))
		}
	}
	g := Graph{Start: []int32{0}}
	for _, list := range lists {
		slices.Sort(list)
		g.Adjacent = append(g.Adjacent, slices.Compact(list)...)
		g.Start = append(g.Start, int32(len(g.Adjacent)))
	}
	return g
}

func TestOrderIsAPermutation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, g := range map[string]Graph{
		"one vertex": graph(1, func(int) []int { return nil }),
		"no edges":   graph(500, func(v int) []int { return []int{v} }),
		"path":       graph(3000, func(v int) []int { return []int{max(v-1, 0)} }),
		"stars":      graph(3000, func(v int) []int { return []int{v / 300} }),
		"tree":       graph(3000, func(v int) []int { return []int{random.IntN(v + 1)} }),
		"random":     graph(3000, func(int) []int { return []int{random.IntN(3000), random.IntN(3000)} }),
		"clique":     graph(200, random.Perm),
		"dense":      graph(500, random.Perm),
	} {
		order, err := Order(t.Context(), g)
		slices.Sort(order)
		if err != nil || len(slices.Compact(order)) != g.size() || int(order[g.size()-1]) != g.size()-1 {
			t.Errorf("%s: not a permutation, with the error %v", name, err)
		}
	}
}

func TestHubGoesLast(t *testing.T) {
	const n, hub = 2000, 17
	order, _ := Order(t.Context(), graph(n, func(v int) []int { return []int{max(v-1, 0), hub} }))
	if order[n-1] != hub {
		t.Errorf("the last vertex is %d", order[n-1])
	}
}

func TestSeparatorOfAGrid(t *testing.T) {
	const rows, cols = 150, 40
	g := graph(rows*cols, func(v int) (list []int) {
		if v%cols > 0 {
			list = append(list, v-1)
		}
		if v >= cols {
			list = append(list, v-cols)
		}
		return list
	})
	var count [3]int
	side := (&worker{ctx: t.Context()}).bisect(g)
	for v := range int32(g.size()) {
		count[side[v]]++
		for _, u := range g.neighbours(v) {
			if side[v] == left && side[u] == right {
				t.Fatalf("the edge from %d to %d joins the sides", v, u)
			}
		}
	}
	if count[separator] > cols || min(count[left], count[right]) < rows*cols/3 {
		t.Errorf("the sides and the separator have %v vertices", count)
	}
}
