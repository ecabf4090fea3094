package lu

import "slices"

// none is the parent of a root, and any other absent index.
const none = -1

// eliminationTree returns the parent of each column: the first row below the
// diagonal in which its column of the factor is nonzero. See J. W. H. Liu, SIAM
// J. Matrix Anal. Appl. 11 (1990).
func eliminationTree(p *Pattern) []int32 {
	n := p.Size()
	parent, shortcut := slices.Repeat([]int32{none}, n), slices.Repeat([]int32{none}, n)
	for i := range int32(n) {
		for _, j := range p.Column[p.Start[i]:p.Start[i+1]] {
			for j != none && j < i {
				above := shortcut[j]
				shortcut[j] = i
				if above == none {
					parent[j] = i
				}
				j = above
			}
		}
	}
	return parent
}

// postorder lists the nodes of a forest so that each subtree is contiguous and
// ends with its root. A parent must have a higher number than its children.
func postorder(parent []int32) []int32 {
	n := len(parent)
	size := make([]int32, n)
	for j, up := range parent {
		size[j]++
		if up != none {
			size[up] += size[j]
		}
	}
	// Each subtree takes the end of the room that is left in its parent's range.
	order, end, rootsEnd := make([]int32, n), make([]int32, n), int32(n)
	for j, up := range slices.Backward(parent) {
		room := &rootsEnd
		if up != none {
			room = &end[up]
		}
		end[j] = *room - 1
		order[end[j]] = int32(j)
		*room -= size[j]
	}
	return order
}

// representative follows links to a node that links to itself, and shortens the path.
func representative(link []int32, j int32) int32 {
	for link[j] != j {
		link[j] = link[link[j]]
		j = link[j]
	}
	return j
}

func identity(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}

// columnCounts returns the number of entries below the diagonal in each column
// of the factor, in time almost linear in the size of the pattern however much
// fill there is. See J. R. Gilbert, E. G. Ng and B. W. Peyton, SIAM J. Matrix
// Anal. Appl. 15 (1994).
//
// Row i of the factor is the union of the tree's paths from each entry of row i
// of the matrix up to i. Put +1 on each entry, and −1 on i and on the lowest
// common ancestor of entries that follow each other in postorder. The sum over
// the subtree of j is then 1 if row i has column j < i, and otherwise 0.
func columnCounts(p *Pattern, parent []int32) []int32 {
	n := p.Size()
	count, link, previous := make([]int32, n), identity(n), slices.Repeat([]int32{none}, n)
	for _, j := range postorder(parent) {
		for _, i := range p.Column[p.Start[j]:p.Start[j+1]] {
			if i <= j {
				continue
			}
			count[j]++
			if previous[i] == none {
				count[i]--
			} else {
				count[representative(link, previous[i])]--
			}
			previous[i] = j
		}
		if parent[j] != none {
			link[j] = parent[j]
		}
	}
	for j, up := range parent {
		if up != none {
			count[up] += count[j]
		}
	}
	return count
}

// A child joins its parent's front if the zeros that the two then store are
// few: at most freeZeros, which cost less than handling a front, and a share of the entries.
const (
	freeZeros = 96
	zeroShare = 0.04
)

// amalgamate groups columns into fronts, and returns the last column of the front of each.
// See C. Ashcraft and R. Grimes, ACM Trans. Math. Softw. 15 (1989).
func amalgamate(parent, count []int32) []int32 {
	n := len(parent)
	last, width, zeros := identity(n), slices.Repeat([]float64{1}, n), make([]float64, n)
	// The first pass only joins columns with one pattern, so that the second sees whole separators.
	for _, relaxed := range []bool{false, true} {
		for child := range int32(n) {
			if last[child] != child || parent[child] == none {
				continue
			}
			up := representative(last, parent[child])
			added := width[child] * (width[up] + float64(count[up]-count[child]))
			if !relaxed {
				added = float64(count[up] + 1 - count[child])
			}
			joint, stored := width[child]+width[up], zeros[child]+zeros[up]+added
			entries := joint * (joint/2 + float64(count[up]))
			if added == 0 && width[up] == 1 || relaxed && stored <= freeZeros+zeroShare*entries {
				last[child], width[up], zeros[up] = up, joint, stored
			}
		}
	}
	for j := range last {
		last[j] = representative(last, int32(j))
	}
	return last
}
