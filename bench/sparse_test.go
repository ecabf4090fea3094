package bench

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/peer"
	"github.com/laglq/laglq/internal/sparse/lu"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

var (
	sparseSizes = flag.String("sparsesizes", "64,216,1000,4096", "numbers of states of the sparse plants, roughly, separated by commas")
	denseLimit  = flag.Int("densemax", 300, "the largest sparse plant to solve with the dense solver too")
	models      = flag.String("models", "", "files with A, E, B and C, separated by commas, to take the place of the sparse plants")
)

var sparseFamilies = []struct {
	name string
	make func(n float64) mesh.Plant
}{
	{"sheet", func(n float64) mesh.Plant { return mesh.Sheet{Side: rounded(math.Sqrt(n)), Cooling: 20}.Plant() }},
	{"wind", func(n float64) mesh.Plant {
		return mesh.Sheet{Side: rounded(math.Sqrt(n)), Cooling: 50, Wind: [2]float64{40, -15}}.Plant()
	}},
	{"brick", func(n float64) mesh.Plant { return mesh.Brick(rounded(math.Cbrt(n))) }},
}

func rounded(x float64) int { return int(math.Round(x)) }

// eachSparsePlant numbers the states of the project's own plants at random.
func eachSparsePlant(b *testing.B, f func(*testing.B, mesh.Plant)) {
	run := func(b *testing.B, p mesh.Plant) { b.Run(fmt.Sprint("n=", p.Size()), func(b *testing.B) { f(b, p) }) }
	if *models != "" {
		for path := range strings.SplitSeq(*models, ",") {
			b.Run("family="+strings.TrimRight(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), "_0123456789"), func(b *testing.B) {
				p, err := mesh.Read(path)
				check(b, err)
				run(b, p)
			})
		}
		return
	}
	for _, family := range sparseFamilies {
		b.Run("family="+family.name, func(b *testing.B) {
			for field := range strings.SplitSeq(*sparseSizes, ",") {
				const fewest = 27 // a brick with an inside
				n, err := strconv.Atoi(strings.TrimSpace(field))
				if err != nil || n < fewest {
					b.Fatalf("%q is not a size of at least %d", field, fewest)
				}
				run(b, family.make(float64(n)).Shuffled(1))
			}
		})
	}
}

// BenchmarkSparseCARE sets the low-rank solver beside the faster dense method as n grows.
func BenchmarkSparseCARE(b *testing.B) {
	eachSparsePlant(b, func(b *testing.B, p mesh.Plant) {
		for _, backend := range lapack.Backends() {
			b.Run(fmt.Sprintf("backend=%v/method=lowrank", backend), func(b *testing.B) {
				for b.Loop() {
					sol, err := lowrank.CARE(b.Context(), lowrank.Problem{A: p.A, E: p.E, B: p.B, C: p.C}, &lowrank.Options{Backend: backend})
					check(b, err)
					b.ReportMetric(float64(sol.Z.RawMatrix().Cols), "columns")
					b.ReportMetric(sol.Residual, "residual")
				}
			})
			if p.Size() > *denseLimit {
				continue
			}
			b.Run(fmt.Sprintf("backend=%v/method=fast", backend), func(b *testing.B) {
				_, m := p.B.Dims()
				q := solver.Problem{A: mat.DenseCopyOf(p.A), E: mat.DenseCopyOf(p.E), B: p.B, Q: tk.Mul(p.C.T(), p.C), R: tk.Eye(m)}
				for b.Loop() {
					_, err := solver.CARE(q, &solver.Options{Backend: backend, Method: solver.Fast})
					check(b, err)
				}
			})
		}
	})
}

// BenchmarkSparseLU times one numerical factorization of A + σE, after the
// analysis, for a real and a complex σ. It is an LU even where Cholesky would serve.
func BenchmarkSparseLU(b *testing.B) {
	eachSparsePlant(b, func(b *testing.B, p mesh.Plant) {
		analysis, err := lu.Analyze(b.Context(), p.A, p.E)
		check(b, err)
		const share = 1e-3 // of the fastest rate, about the middle of the shifts of a solve
		sigma := share * p.A.At(0, 0) / p.E.At(0, 0)
		re := analysis.Values(mesh.Sum(1, p.A, sigma, p.E))
		for i, im := range [][]float64{nil, analysis.Values(mesh.Sum(0, p.A, sigma, p.E))} {
			shift := "shift=" + []string{"real", "complex"}[i]
			for _, backend := range lapack.Backends() {
				b.Run(fmt.Sprintf("%s/backend=%v", shift, backend), func(b *testing.B) {
					kernels, err := backend.Kernels()
					check(b, err)
					kernels.Enter(lu.SingleThreaded)
					defer kernels.Leave(lu.SingleThreaded)
					factor := analysis.NewFactor(b.Context(), kernels)
					check(b, factor.LU(re, im)) // takes the memory that later shifts reuse
					for b.Loop() {
						check(b, factor.LU(re, im))
					}
				})
			}
			if peer.UMFPACK == nil {
				continue
			}
			b.Run(shift+"/backend=umfpack", func(b *testing.B) {
				factor, free, err := peer.UMFPACK(analysis.Start, analysis.Column, re, im)
				check(b, err)
				defer free()
				for b.Loop() {
					check(b, factor())
				}
			})
		}
	})
}
