package dissect

const unmatched = -1

// match pairs each vertex with the free neighbour across its heaviest edge, or
// with itself. Heavy edges then vanish inside coarse vertices, and small cuts survive.
func (w *worker) match(g *weighted) (partner []int32) {
	n := g.size()
	partner = w.take(n)
	for v := range partner {
		partner[v] = unmatched
	}
	// No coarse vertex may be so heavy that the sides cannot be balanced.
	heaviest := max(2, 3*(g.total/coarsestSize)/2)
	// Vertices are visited at random within a window, which stays in the cache.
	const window = 256
	var visits [window]int32
	for first := 0; first < n; first += window {
		count := min(window, n-first)
		for i := range count {
			j := int(uint64(uint32(w.random.Uint64())) * uint64(i+1) >> 32)
			visits[i] = visits[j]
			visits[j] = int32(first + i)
		}
		for _, v := range visits[:count] {
			if partner[v] != unmatched {
				continue
			}
			best, bestWeight, room := v, int32(0), heaviest-g.vertexWeight[v]
			weights := g.edgeWeight[g.Start[v]:g.Start[v+1]]
			for k, u := range g.neighbours(v) {
				if weights[k] > bestWeight && partner[u] == unmatched && g.vertexWeight[u] <= room {
					best, bestWeight = u, weights[k]
				}
			}
			partner[v], partner[best] = best, v
		}
	}
	return partner
}

// coarsen merges matched vertices, and returns the coarse vertex of each.
func (w *worker) coarsen(g *weighted) (coarse *weighted, image []int32) {
	partner := w.match(g)
	image = w.take(g.size())
	count := int32(0)
	for v, u := range partner {
		if int32(v) <= u {
			image[v], image[u] = count, count
			count++
		}
	}
	start, vertexWeight := w.take(int(count)+1), w.take(int(count))
	slot := w.take(int(count)) // where the edge to each coarse vertex was last stored
	for c := range slot {
		slot[c] = -1
	}
	adjacent, edgeWeight := w.take(len(g.Adjacent)), w.take(len(g.Adjacent))
	edges := int32(0)
	for v, u := range partner {
		if int32(v) > u {
			continue
		}
		c, first := image[v], edges
		start[c], vertexWeight[c] = first, 0
		for member := int32(v); ; member = u {
			vertexWeight[c] += g.vertexWeight[member]
			weights := g.edgeWeight[g.Start[member]:g.Start[member+1]]
			for k, neighbour := range g.neighbours(member) {
				switch to := image[neighbour]; {
				case slot[to] >= first:
					edgeWeight[slot[to]] += weights[k]
				case to != c:
					slot[to], adjacent[edges], edgeWeight[edges] = edges, to, weights[k]
					edges++
				}
			}
			if member == u {
				break
			}
		}
	}
	start[count] = edges
	return &weighted{Graph{start, adjacent[:edges]}, vertexWeight, edgeWeight[:edges], g.total}, image
}
