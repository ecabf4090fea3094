// Package schur computes the real Schur form on the vector kernels, which
// gonum's routines cannot be made to use without changing the host's BLAS.
package schur

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// Decompose overwrites a = ZTZᵀ with the quasi-triangular T, stores Z and the
// eigenvalues, and reports whether the iteration converged. The entries of a
// must be finite, and the largest about 1.
//
// The iteration keeps only its active block up to date. The rest of T comes from
// ZᵀAZ at the end, since products are much faster than reflections.
func Decompose(k dense.Blocked, ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	defer ar.Release(ar.Mark())
	f := francis{h: ar.Clone(a), zt: z, re: re, im: im, size: a.Norm()}
	hessenberg(ar, f.h, z)
	z.Transpose()
	converged := f.iterate()
	z.Transpose()

	n := a.Rows
	az := ar.Mat(n, n)
	k.Gemm(dense.N, dense.N, 1, a, z, 0, az)
	k.GemmUpper(dense.T, dense.N, 1, z, az, 0, a)
	a.ZeroBelow(0)
	for i := range n {
		a.Set(i, i, re[i])
		if im[i] > 0 {
			a.Set(i, i+1, f.h.At(i, i+1))
			a.Set(i+1, i, f.h.At(i+1, i))
		}
	}
	return converged
}

// hessenberg overwrites a = QHQᵀ with H, which is zero below its subdiagonal, and stores Q.
func hessenberg(ar *dense.Arena, a, q dense.Mat) {
	defer ar.Release(ar.Mark())
	n := a.Rows
	vectors, taus, sums := ar.Mat(n, n), ar.Floats(n), ar.Floats(n)
	for k := 1; k < n-1; k++ {
		v := vectors.Row(k)[k:]
		for i := range v {
			v[i] = a.At(k+i, k-1)
			a.Set(k+i, k-1, 0)
		}
		tau, beta := dense.Householder(v)
		a.Set(k, k-1, beta)
		taus[k] = tau
		if tau == 0 {
			continue
		}
		reflect(a.View(k, k, n-k, n-k), tau, v, sums)
		for i := range n {
			row := a.Data[i*a.Stride+k:][:len(v)]
			dense.Axpy(-tau*dense.Dot(v, row), v, row)
		}
	}
	// Taken last first, each reflection meets only the trailing block of Q.
	q.Identity()
	for k := n - 2; k > 0; k-- {
		if taus[k] != 0 {
			reflect(q.View(k, k, n-k, n-k), taus[k], vectors.Row(k)[k:], sums)
		}
	}
}

// reflect sets m = (I − τvvᵀ)m.
func reflect(m dense.Mat, tau float64, v, sums []float64) {
	// Bands of rows keep the kernel's walk down the columns within the cache.
	const band = 16
	s := kernel.Mat{Rows: 1, Cols: m.Cols, Stride: m.Cols, Data: sums}
	clear(sums)
	for i := 0; i < m.Rows; i += band {
		rows := kernel.Mat(m.View(i, 0, min(band, m.Rows-i), m.Cols))
		kernel.Gemm(&s, 1, &kernel.Mat{Data: v[i:]}, false, &rows, 1)
	}
	for i, weight := range v {
		dense.Axpy(-tau*weight, sums, m.Data[i*m.Stride:][:m.Cols])
	}
}
