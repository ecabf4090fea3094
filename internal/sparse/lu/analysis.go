// Package lu solves sparse linear systems, real or complex, by the multifrontal
// method of I. S. Duff and J. K. Reid, SIAM J. Sci. Stat. Comput. 5 (1984).
//
// An Analysis orders the unknowns and groups them into a tree of fronts, once
// for all matrices with one pattern. A front is a dense matrix
//
//	F = [F₁₁ F₁₂]
//	    [F₂₁ F₂₂]
//
// whose first block belongs to the unknowns that it eliminates, and whose second
// to their border: the later unknowns that they touch. It passes the update
// F₂₂ − F₂₁F₁₁⁻¹F₁₂ to its parent. Subtrees are independent and run in parallel,
// and no result depends on the number of threads.
package lu

import (
	"context"
	"slices"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/internal/sparse/dissect"
)

// Analysis is the structure of the factors of all matrices on its Pattern.
// Everything but Order and the argument of Values is in the order of elimination.
type Analysis struct {
	Pattern
	Order []int32 // the original number of each unknown

	// Entries and Multiplications are those of a Cholesky factorization. An LU
	// factorization has twice as many, and more if it must delay pivots.
	Entries, Multiplications float64

	position []int32 // the inverse of Order
	nodes    []node  // in postorder; the last is an empty front that joins the roots
	local    []int32 // for a place in a front's own row, its column in the front
	widest   int     // the order of the largest front
}

// node is the structure of a front.
type node struct {
	first, own int // it eliminates the unknowns from first up to first + own
	children   []int32
	border     []int32 // rising
	inParent   []int32 // the place of each unknown of the border in the parent's front
	offset     int     // of its rows of U among all of them
	subtree    float64 // the entries of its factor and its descendants'
}

// Peak bytes of the analysis, which the coarse graphs of the ordering dominate.
const (
	bytesPerEntry   = 48
	bytesPerUnknown = 200
)

// Analyze prepares to factor linear combinations of square matrices of one
// order. It fails with input.ErrTooLarge if their factors could not fit in memory.
func Analyze(ctx context.Context, matrices ...*sparse.Matrix) (*Analysis, error) {
	n, _ := matrices[0].Dims()
	entries := 0.0
	for _, m := range matrices {
		entries += float64(m.NNZ())
	}
	if 2*entries+float64(n) > sparse.MaxSize {
		return nil, input.Errorf(input.ErrTooLarge, "the sparse pattern", "has %.0f entries, and the limit is %d", entries, (sparse.MaxSize-n)/2)
	}
	if err := memory.Check("ordering the states", bytesPerEntry*entries+bytesPerUnknown*float64(n)); err != nil {
		return nil, err
	}
	graph := union(n, matrices)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	order, err := dissect.Order(ctx, graph)
	if err != nil {
		return nil, err
	}
	pattern := renumbered(graph, order)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	parent := eliminationTree(&pattern)
	a := new(Analysis)
	a.group(order, parent, columnCounts(&pattern, parent))
	if err := memory.Check("the sparse factorization", a.bytes(cholesky)); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	a.Pattern, a.position = renumbered(graph, a.Order), inverse(a.Order)
	a.findMirrors()
	a.findBorders()
	return a, ctx.Err()
}

// group makes the fronts, and renumbers the unknowns so that those of each are consecutive.
func (a *Analysis) group(order, parent, count []int32) {
	last := amalgamate(parent, count)
	var heads []int32 // the last column of each front
	front := make([]int32, len(order))
	for j, head := range last {
		if head == int32(j) {
			front[j] = int32(len(heads))
			heads = append(heads, head)
		}
	}
	top := int32(len(heads))
	above := append(slices.Repeat([]int32{top}, len(heads)), none)
	for f, head := range heads {
		if parent[head] != none {
			above[f] = front[last[parent[head]]]
		}
	}
	sequence := postorder(above)
	rank := inverse(sequence)
	a.nodes = make([]node, len(sequence))
	for _, head := range last {
		a.nodes[rank[front[head]]].own++
	}
	first, next := 0, make([]int, len(sequence))
	for i, f := range sequence[:top] {
		nd, up := &a.nodes[i], &a.nodes[rank[above[f]]]
		nd.first, nd.offset, next[i] = first, int(a.Entries), first
		first += nd.own
		own, border := float64(nd.own), float64(count[heads[f]])
		a.Entries += own * (own + border)
		a.Multiplications += own * (own*own/3 + own*border + border*border) / 2
		a.widest = max(a.widest, int(own+border))
		nd.subtree += own * (own + border)
		up.subtree += nd.subtree
		up.children = append(up.children, int32(i))
	}
	a.Order = make([]int32, len(order))
	for j, head := range last {
		i := rank[front[head]]
		a.Order[next[i]] = order[j]
		next[i]++
	}
}

// findBorders lists the border of each front, and where its entries and its children's updates go.
func (a *Analysis) findBorders() {
	a.local = make([]int32, len(a.Column))
	seenBy, place := slices.Repeat([]int32{none}, a.Size()), make([]int32, a.Size())
	var border []int32
	for i := range a.nodes {
		nd := &a.nodes[i]
		first, end := int32(nd.first), int32(nd.first+nd.own)
		include := func(unknowns []int32) {
			for _, j := range unknowns {
				if j >= end && seenBy[j] != int32(i) {
					seenBy[j] = int32(i)
					border = append(border, j)
				}
			}
		}
		border = border[:0]
		include(a.Column[a.Start[first]:a.Start[end]])
		for _, c := range nd.children {
			include(a.nodes[c].border)
		}
		slices.Sort(border)
		nd.border = slices.Clone(border)

		for j := first; j < end; j++ {
			place[j] = j - first
		}
		for k, j := range border {
			place[j] = int32(nd.own + k)
		}
		for k := a.Start[first]; k < a.Start[end]; k++ {
			a.local[k] = none
			if j := a.Column[k]; j >= first {
				a.local[k] = place[j]
			}
		}
		for _, c := range nd.children {
			child := &a.nodes[c]
			child.inParent = make([]int32, len(child.border))
			for k, j := range child.border {
				child.inParent[k] = place[j]
			}
		}
	}
}

// Values returns one of the analysed matrices, renumbered, on the Pattern.
func (a *Analysis) Values(m *sparse.Matrix) []float64 {
	values, place := make([]float64, len(a.Column)), make([]int32, a.Size())
	for i, original := range a.Order {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			place[a.Column[k]] = k
		}
		columns, row := m.Row(int(original))
		for k, j := range columns {
			values[place[a.position[j]]] = row[k]
		}
	}
	return values
}
