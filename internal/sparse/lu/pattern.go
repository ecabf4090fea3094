package lu

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/internal/sparse/dissect"
)

// Pattern is a symmetric set of places that includes the diagonal, in compressed
// rows with rising columns. A matrix on it is a slice with a value for each place.
type Pattern struct {
	Start, Column []int32
	Mirror        []int32 // the place (j, i), for each place (i, j)
}

// Size returns the order of the matrices.
func (p *Pattern) Size() int { return len(p.Start) - 1 }

// union returns the graph of the matrices and their transposes, with the diagonal.
func union(n int, matrices []*sparse.Matrix) dissect.Graph {
	each := func(visit func(i, j int32)) {
		for i := range int32(n) {
			visit(i, i)
			for _, m := range matrices {
				columns, _ := m.Row(int(i))
				for _, j := range columns {
					visit(i, j)
					visit(j, i)
				}
			}
		}
	}
	// While the edges are placed, next[i+1] moves from the start of row i to its end.
	next := make([]int32, n+2)
	each(func(i, _ int32) { next[i+2]++ })
	for i := range n {
		next[i+2] += next[i+1]
	}
	adjacent := make([]int32, next[n+1])
	each(func(i, j int32) {
		adjacent[next[i+1]] = j
		next[i+1]++
	})
	lastRow := slices.Repeat([]int32{-1}, n)
	var from, kept int32
	for i := range int32(n) {
		for _, j := range adjacent[from:next[i+1]] {
			if lastRow[j] != i {
				lastRow[j], adjacent[kept] = i, j
				kept++
			}
		}
		from, next[i+1] = next[i+1], kept
	}
	return dissect.Graph{Start: next[:n+1], Adjacent: adjacent[:kept]}
}

func inverse(order []int32) []int32 {
	position := make([]int32, len(order))
	for i, v := range order {
		position[v] = int32(i)
	}
	return position
}

// renumbered returns the pattern of g with vertex order[i] as number i.
func renumbered(g dissect.Graph, order []int32) Pattern {
	n, position := len(order), inverse(order)
	p := Pattern{Start: make([]int32, n+1), Column: make([]int32, len(g.Adjacent))}
	for i, v := range order {
		p.Start[i+1] = p.Start[i] + g.Start[v+1] - g.Start[v]
	}
	// Writing the transpose, which is the same pattern, sorts the rows.
	next := slices.Clone(p.Start)
	for j, v := range order {
		for _, u := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
			i := position[u]
			p.Column[next[i]] = int32(j)
			next[i]++
		}
	}
	return p
}

func (p *Pattern) findMirrors() {
	p.Mirror = make([]int32, len(p.Column))
	next := slices.Clone(p.Start)
	for k, j := range p.Column {
		p.Mirror[k] = next[j]
		next[j]++
	}
}

// Transpose returns the transpose of a matrix, which is the same slice if the matrix is symmetric.
func (p *Pattern) Transpose(values []float64) []float64 {
	if p.Symmetric(values) {
		return values
	}
	transpose := make([]float64, len(values))
	for k, mirror := range p.Mirror {
		transpose[k] = values[mirror]
	}
	return transpose
}

// Symmetric reports whether a matrix equals its transpose.
func (p *Pattern) Symmetric(values []float64) bool {
	for k, mirror := range p.Mirror {
		if values[k] != values[mirror] {
			return false
		}
	}
	return true
}

// MulRows sets dst to the rows of values·x from the given one on.
func (p *Pattern) MulRows(dst dense.Mat, values []float64, x dense.Mat, first int) {
	data, stride := x.Data, x.Stride
	for i := range dst.Rows {
		from, to := p.Start[first+i], p.Start[first+i+1]
		columns := p.Column[from:to]
		row, out := values[from:to][:len(columns)], dst.Data[i*dst.Stride:][:dst.Cols]
		j := 0
		for ; j+4 <= len(out); j += 4 {
			out[j], out[j+1], out[j+2], out[j+3] = combineRows(row, columns, data[j:], stride)
		}
		for ; j < len(out); j += 2 {
			var s0, s1 float64
			next := min(j+1, len(out)-1)
			for k, column := range columns {
				at := int(column) * stride
				s0 += row[k] * data[at+j]
				s1 += row[k] * data[at+next]
			}
			out[j], out[next] = s0, s1
		}
	}
}

// combineRows returns four columns of a linear combination of rows. As a function
// of its own, it keeps everything in registers.
func combineRows(weights []float64, rows []int32, data []float64, stride int) (s0, s1, s2, s3 float64) {
	for k, weight := range weights[:len(rows)] {
		at := int(rows[k]) * stride
		in := data[at : at+4 : at+4]
		s0 += weight * in[0]
		s1 += weight * in[1]
		s2 += weight * in[2]
		s3 += weight * in[3]
	}
	return s0, s1, s2, s3
}

// MulRowsPrecisely is MulRows with sums in twice the precision, by the method
// of T. Ogita, S. M. Rump and S. Oishi, SIAM J. Sci. Comput. 26 (2005).
func (p *Pattern) MulRowsPrecisely(dst dense.Mat, values []float64, x dense.Mat, first int) {
	for i := range dst.Rows {
		out := dst.Row(i)
		for j := range out {
			var sum, lost float64
			for k := p.Start[first+i]; k < p.Start[first+i+1]; k++ {
				entry := x.Data[int(p.Column[k])*x.Stride+j]
				product := float64(values[k] * entry)
				rounded, rounding := kernel.TwoSum(sum, product)
				sum, lost = rounded, lost+rounding+math.FMA(values[k], entry, -product)
			}
			out[j] = sum + lost
		}
	}
}
