package dissect

// gainQueue is a binary heap of vertices, with the largest gain first. It is not
// container/heap, whose calls through an interface would dominate the refinement.
type gainQueue struct {
	heap  []entry
	index []int32 // where each vertex of the heap is
}

type entry struct{ vertex, gain int32 }

func (q *gainQueue) reserve(vertices int) {
	if len(q.index) < vertices {
		q.index = make([]int32, vertices)
	}
}

func (q *gainQueue) insert(v, gain int32) {
	q.heap = append(q.heap, entry{})
	q.siftUp(len(q.heap)-1, entry{v, gain})
}

// raise adds to the gain of a vertex in the heap.
func (q *gainQueue) raise(v, by int32) {
	i := int(q.index[v])
	q.siftUp(i, entry{v, q.heap[i].gain + by})
}

func (q *gainQueue) set(i int, e entry) { q.heap[i], q.index[e.vertex] = e, int32(i) }

// siftUp puts e at i or above, ahead of equal gains: following the latest move
// lets a whole stretch of the separator advance.
func (q *gainQueue) siftUp(i int, e entry) {
	for ; i > 0 && q.heap[(i-1)/2].gain <= e.gain; i = (i - 1) / 2 {
		q.set(i, q.heap[(i-1)/2])
	}
	q.set(i, e)
}

func (q *gainQueue) pop() int32 {
	n := len(q.heap) - 1
	top, last := q.heap[0], q.heap[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && q.heap[child+1].gain > q.heap[child].gain {
			child++
		}
		if q.heap[child].gain < last.gain {
			break
		}
		q.set(i, q.heap[child])
		i = child
	}
	q.set(i, last)
	q.heap = q.heap[:n]
	return top.vertex
}
