package solver

import (
	"math"
	"testing"
	"time"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

// counter adds up the operations that the textbook counts for each kernel call.
type counter struct {
	dense.Kernels
	flops float64
}

func (c *counter) Gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, out dense.Mat) {
	c.flops += 2 * float64(a.Rows*a.Cols) * float64(out.Cols)
	c.Kernels.Gemm(opA, opB, alpha, a, b, beta, out)
}

func (c *counter) Syrk(alpha float64, a dense.Mat, beta float64, out dense.Mat) {
	c.flops += float64(a.Rows*a.Cols) * float64(a.Cols)
	c.Kernels.Syrk(alpha, a, beta, out)
}

func (c *counter) Trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	c.flops += float64(a.Rows*a.Rows) * float64(b.Cols)
	c.Kernels.Trsm(tri, op, a, b)
}

func (c *counter) LU(ar *dense.Arena, a dense.Mat, pivots []int) bool {
	c.flops += 2 * math.Pow(float64(a.Rows), 3) / 3
	return c.Kernels.LU(ar, a, pivots)
}

func (c *counter) Cholesky(a dense.Mat) bool {
	c.flops += math.Pow(float64(a.Rows), 3) / 3
	return c.Kernels.Cholesky(a)
}

// BenchmarkRate sets the rate of a whole Fast solve beside that of a plain matrix product.
func BenchmarkRate(b *testing.B) {
	const n = 1000
	a, inputs := tk.Family(tk.Rand(n), n)
	p := Problem{A: a, B: inputs, Q: tk.Eye(n), R: tk.Eye(n / 4)}
	kernels, _ := lapack.Default.Kernels()
	count, s, sol := &counter{Kernels: kernels}, New(Options{Method: Fast}), new(Solution)
	s.work.Kernels = count
	for b.Loop() {
		if err := s.DARE(sol, p); err != nil {
			b.Fatal(err)
		}
	}
	const products = 20
	start := time.Now()
	for range products {
		kernels.Gemm(asIs, asIs, 1, dense.Of(a), dense.Of(a), 0, dense.Of(sol.X))
	}
	b.ReportMetric(products*2*n*n*n/float64(time.Since(start).Nanoseconds()), "dgemm-GFLOP/s")
	b.ReportMetric(count.flops/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}
