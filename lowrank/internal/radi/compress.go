package radi

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/solver"
)

// compress replaces Z by ZV, where V has as few orthonormal columns as leave X
// and its residual as they are. It returns ‖X‖.
//
// V spans the rows of a pivoted Cholesky factor of ZᵀZ. X loses Z(I − VVᵀ)Zᵀ,
// which is of second order in what is dropped, so the Gram matrix has enough
// digits and no QR factorization of Z is needed.
func (it *iteration) compress(goal float64) (size float64, err error) {
	k := it.columns()
	if err := memory.Check("compressing the factor Z", 8*float64(k)*(float64(it.n)+float64(k)*float64(len(it.parts)+4))); err != nil {
		return 0, err
	}
	gram := it.sum(k, k, func(p *panel) {
		if k > 0 {
			z := p.Mat(p.rows, k)
			p.gather(z, it.blocks)
			p.Kernels.Syrk(1, z, 1, p.sum)
		}
	})
	gram.Mirror()
	if !gram.Finite() {
		return 0, solver.ErrOverflow
	}
	size = gram.Norm()

	const (
		gramNoise  = 8 * dense.Eps // of a column's own square
		errorShare = 1e-7          // of the tolerance, so that by default X changes by rounding
	)
	negligible := min(errorShare*it.Tolerance*size, goal*it.initial/it.operatorNorm(it.loopNorm(it.gain())))
	floor := make([]float64, k)
	for j := range floor {
		floor[j] = max(gramNoise*gram.At(j, j), negligible)
	}
	factor, pivots := pivotedCholesky(gram, floor, it.n)
	z := it.zeros(max(1, len(pivots)))
	if len(pivots) > 0 {
		qt, _ := it.qr(transposed(factor))
		v := transposed(rows(qt, 0, len(pivots)))
		it.each(func(p *panel) {
			old := p.Mat(p.rows, k)
			p.gather(old, it.blocks)
			p.Mul(p.of(z), 1, dense.N, old, dense.N, v, 0)
		})
	}
	it.blocks, it.compressed = []dense.Mat{z}, z.Cols
	return size, it.ctx.Err()
}

// loopNorm bounds ‖F‖.
func (p *plant) loopNorm(gain dense.Mat) float64 { return p.a.norm + p.b.Norm()*gain.Norm() }

// operatorNorm bounds how much the residual changes with X, given ‖F‖.
func (p *plant) operatorNorm(loop float64) float64 {
	if p.discrete {
		return loop*loop + p.e.norm*p.e.norm
	}
	return 2 * loop * p.e.norm
}

// pivotedCholesky returns a factor L with at most limit rows, and its pivots,
// such that each diagonal entry of gram − LᵀL is at most its floor. The pivot is
// always the entry that exceeds its floor by the largest ratio.
func pivotedCholesky(gram dense.Mat, floor []float64, limit int) (factor dense.Mat, pivots []int) {
	k := gram.Rows
	factor = dense.New(min(k, limit), k)
	remaining := make([]float64, k)
	for j := range remaining {
		remaining[j] = gram.At(j, j)
	}
	for len(pivots) < factor.Rows {
		pivot, excess := -1, 1.0
		for j, d := range remaining {
			if d/floor[j] > excess {
				pivot, excess = j, d/floor[j]
			}
		}
		if pivot < 0 {
			break
		}
		row := factor.Row(len(pivots))
		copy(row, gram.Row(pivot))
		for i, earlier := range pivots {
			dense.Axpy(-factor.At(i, pivot), factor.Row(i), row)
			row[earlier] = 0
		}
		root := math.Sqrt(remaining[pivot])
		for j := range row {
			row[j] /= root
			remaining[j] -= row[j] * row[j]
		}
		remaining[pivot] = 0
		pivots = append(pivots, pivot)
	}
	return rows(factor, 0, len(pivots)), pivots
}
