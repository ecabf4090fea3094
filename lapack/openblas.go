package lapack

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
	"github.com/laglq/laglq/native"
)

// hybridKernels is OpenBLAS, with small matrices left to the Go kernels.
type hybridKernels struct{ dense.Kernels }

var (
	openBLAS dense.Kernels = hybridKernels{native.Kernels()}

	// OpenBLAS's thread count is the one that users set, so the Go kernels keep to it here.
	smallKernels = goKernels{dense.Blocked{Limit: openBLASThreads}}
)

func openBLASThreads() int {
	if shared, ok := native.Kernels().(interface{ Threads() int }); ok {
		return shared.Threads()
	}
	return 1
}

// The orders up to which the Go kernels are the faster, with AVX2. OpenBLAS needs larger
// matrices than they do to gain from threads. BenchmarkKernels measures these.
const (
	goProducts = 512 // and the solves and factorizations that are made of products
	goQR       = 256
	goSchur    = 128 // LAPACK's early deflation wins sooner
)

// goIsFaster reports whether the Go kernels are the faster on matrices of up to the
// given order, for a routine with the given crossover.
func goIsFaster(order, crossover int) bool {
	if kernel.Active() < kernel.AVX2 {
		const narrow = 16 // by how much it falls without wide vectors
		crossover = min(crossover/narrow, 2*dense.Small)
	}
	return order <= crossover
}

func (k hybridKernels) choose(order, crossover int) dense.Kernels {
	if goIsFaster(order, crossover) {
		return &smallKernels
	}
	return k.Kernels
}

// Blocked gives the double-double products the same limit on threads.
func (hybridKernels) Blocked() dense.Blocked { return smallKernels.Blocked }

func (k hybridKernels) Gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	k.choose(max(a.Rows, a.Cols, c.Cols), goProducts).Gemm(opA, opB, alpha, a, b, beta, c)
}

// GemmUpper halves c until the parts on its diagonal are small, since the BLAS
// has no product that skips a triangle.
func (k hybridKernels) GemmUpper(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	const leaf = 144 // below this order, one full product beats three smaller ones
	n := c.Rows
	switch {
	case goIsFaster(max(a.Rows, a.Cols), goProducts):
		smallKernels.GemmUpper(opA, opB, alpha, a, b, beta, c)
	case n <= leaf:
		k.Kernels.Gemm(opA, opB, alpha, a, b, beta, c)
	default:
		h := n / 2 &^ 7
		a1, a2 := a.Split(opA == dense.N, h)
		b1, b2 := b.Split(opB == dense.T, h)
		k.GemmUpper(opA, opB, alpha, a1, b1, beta, c.View(0, 0, h, h))
		k.Kernels.Gemm(opA, opB, alpha, a1, b2, beta, c.View(0, h, h, n-h))
		k.GemmUpper(opA, opB, alpha, a2, b2, beta, c.View(h, h, n-h, n-h))
	}
}

func (k hybridKernels) Syrk(alpha float64, a dense.Mat, beta float64, c dense.Mat) {
	k.choose(max(a.Rows, a.Cols), goProducts).Syrk(alpha, a, beta, c)
}

func (k hybridKernels) Trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	k.choose(max(b.Rows, b.Cols), goProducts).Trsm(tri, op, a, b)
}

func (k hybridKernels) LU(ar *dense.Arena, a dense.Mat, pivots []int) bool {
	return k.choose(a.Rows, goProducts).LU(ar, a, pivots)
}

func (k hybridKernels) Cholesky(a dense.Mat) bool { return k.choose(a.Rows, goProducts).Cholesky(a) }

func (k hybridKernels) Triangularize(ar *dense.Arena, a, c dense.Mat) {
	k.choose(a.Rows, goQR).Triangularize(ar, a, c)
}

func (k hybridKernels) Schur(ar *dense.Arena, a, z dense.Mat, re, im []float64) bool {
	return k.choose(a.Rows, goSchur).Schur(ar, a, z, re, im)
}

// announced reports whether a solve of the given order takes a share of OpenBLAS's
// threads. The smallest would spend a noticeable part of their time on that, and
// reach OpenBLAS only through QZ, which then takes the share itself.
func announced(order int) bool {
	const largestUnannounced = 24 // up to here a solve takes microseconds, and a share costs three calls into C
	return order > largestUnannounced
}

func (k hybridKernels) Enter(order int) {
	if announced(order) {
		k.Kernels.Enter(order)
	}
}

func (k hybridKernels) Leave(order int) {
	if announced(order) {
		k.Kernels.Leave(order)
	}
}
