//go:build cgo && !purego && (netlib || lapacke)

package native

import (
	"fmt"
	"testing"

	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

// BenchmarkCholesky shows what LAPACKE's copies would add to potrf.
func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{300, 1000} {
		var ar dense.Arena
		definite, a := ar.Clone(dense.Of(tk.Randn(tk.Rand(n), n, n, 1))), ar.Mat(n, n)
		definite.Symmetrize()
		definite.Shift(float64(n))
		for _, c := range []struct {
			name   string
			factor func() bool
		}{
			{"binding=direct", func() bool { return potrf(a) }},
			{"binding=netlib", func() bool { return lapacke.Dpotrf('U', n, a.Data, a.Stride) }},
		} {
			b.Run(fmt.Sprintf("n=%d/%s", n, c.name), func(b *testing.B) {
				for b.Loop() {
					a.Copy(definite)
					if !c.factor() {
						b.Fatal("the factorization failed")
					}
				}
			})
		}
	}
}
