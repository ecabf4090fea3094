package solver

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// graph is a subspace in the form x[kept] = Y·x[pivots]. Unlike an orthonormal basis, Y is
// exact for the subspaces of physical models, such as "all angles equal".
type graph struct {
	pivots, kept []int
	dense.Mat    // Y
}

// newGraph converts a basis by Gauss-Jordan elimination with complete pivoting, which keeps Y
// moderate.
func newGraph(w *dense.Work, basis dense.Mat) (g graph) {
	n, k := basis.Rows, basis.Cols
	vectors := w.CloneT(basis)
	for done := range k {
		var best float64
		row, col := done, 0
		for i := done; i < k; i++ {
			for j, v := range vectors.Row(i) {
				if v*v > best {
					best, row, col = v*v, i, j
				}
			}
		}
		pivotRow := slices.Clone(vectors.Row(row))
		copy(vectors.Row(row), vectors.Row(done))
		for j, v := range pivotRow {
			vectors.Set(done, j, v/pivotRow[col])
		}
		for i := range k {
			if i != done {
				dense.Axpy(-vectors.At(i, col), vectors.Row(done), vectors.Row(i))
			}
		}
		g.pivots = append(g.pivots, col)
	}
	for j := range n {
		if !slices.Contains(g.pivots, j) {
			g.kept = append(g.kept, j)
		}
	}
	if k == n {
		return g
	}
	g.Mat = w.Mat(n-k, k)
	for i, state := range g.kept {
		for j := range k {
			g.Set(i, j, vectors.At(j, state))
		}
	}
	return g
}

// rescale changes the subspace to its image under diag(scale).
func (g *graph) rescale(scale []float64) {
	for i, state := range g.kept {
		for j, pivot := range g.pivots {
			g.Set(i, j, g.At(i, j)*(scale[state]/scale[pivot]))
		}
	}
}

// basis returns V, whose rows at the pivots are I and whose others are Y.
func (g *graph) basis(w *dense.Work) dense.Mat {
	v := w.Zeros(len(g.pivots)+len(g.kept), len(g.pivots))
	for j, pivot := range g.pivots {
		v.Set(pivot, j, 1)
	}
	for i, state := range g.kept {
		copy(v.Row(state), g.Row(i))
	}
	return v
}

// embedding returns J, the columns of I for the states that are kept.
func (g *graph) embedding(w *dense.Work) dense.Mat {
	j := w.Zeros(len(g.pivots)+len(g.kept), len(g.kept))
	for i, state := range g.kept {
		j.Set(state, i, 1)
	}
	return j
}

// annihilator returns P, with Px = x[kept] − Y·x[pivots].
func (g *graph) annihilator(w *dense.Work) dense.Mat {
	p := w.CloneT(g.embedding(w))
	for i := range g.kept {
		for j, pivot := range g.pivots {
			p.Set(i, pivot, -g.At(i, j))
		}
	}
	return p
}
