package lowrank_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
)

var long = flag.Bool("long", false, "also solve large plants, and the reference ones, which takes about a minute")

// transposeTimes returns mᵀx.
func transposeTimes(m *sparse.Matrix, x *mat.Dense) *mat.Dense {
	n, cols := x.Dims()
	y := mat.NewDense(n, cols, nil)
	m.DoNonZero(func(i, j int, v float64) {
		for k, entry := range x.RawRowView(i) {
			y.RawRowView(j)[k] += v * entry
		}
	})
	return y
}

// residual returns the relative residual of X = ZZᵀ and the gain that X gives, on
// gonum alone. The residual is WMWᵀ for W = [Cᵀ AᵀZ EᵀZ], so its norm is that of
// TMTᵀ for the triangle T of W = QT. The blocked mat.QR of gonum 0.17 gets T wrong
// for such a W, so this calls the unblocked routine.
func residual(p mesh.Plant, z *mat.Dense, discrete bool) (float64, *mat.Dense) {
	outputs, _ := p.C.Dims()
	_, r := z.Dims()
	az, ez, zb := transposeTimes(p.A, z), transposeTimes(p.E, z), testkit.Mul(z.T(), p.B)
	var both, w mat.Dense
	both.Augment(az, ez)
	w.Augment(p.C.T(), &both)
	k := outputs + 2*r
	gonum.Implementation{}.Dgeqr2(p.Size(), k, w.RawMatrix().Data, k, make([]float64, k), make([]float64, k))
	triangle := mat.DenseCopyOf(mat.NewTriDense(k, mat.Upper, w.RawMatrix().Data[:k*k]))
	c, a, e := triangle.Slice(0, k, 0, outputs), triangle.Slice(0, k, outputs, outputs+r), triangle.Slice(0, k, outputs+r, k)

	q := testkit.Mul(c, c.T())
	if !discrete {
		sum := testkit.Sum(q, testkit.Mul(a, e.T()), testkit.Mul(e, a.T()), testkit.Scale(-1, testkit.Mul(e, zb, zb.T(), e.T())))
		return mat.Norm(sum, 2) / mat.Norm(q, 2), testkit.Mul(zb.T(), ez.T())
	}
	_, m := p.B.Dims()
	inverse := testkit.Inverse(testkit.Sum(testkit.Eye(m), testkit.Mul(zb.T(), zb)))
	sum := testkit.Sub(testkit.Sum(q, testkit.Mul(a, a.T())), testkit.Sum(testkit.Mul(e, e.T()), testkit.Mul(a, zb, inverse, zb.T(), a.T())))
	return mat.Norm(sum, 2) / mat.Norm(q, 2), testkit.Mul(inverse, zb.T(), az.T())
}

// rowNorm returns the largest sum of magnitudes in a row.
func rowNorm(m *sparse.Matrix) float64 {
	n, _ := m.Dims()
	sums := make([]float64, n)
	m.DoNonZero(func(i, _ int, v float64) { sums[i] += math.Abs(v) })
	return slices.Max(sums)
}

func TestIndependentResidual(t *testing.T) {
	side := 30
	plants := map[string]mesh.Plant{}
	if *long {
		side = 120
		plants["brick"] = mesh.Brick(22)
		plants["sheet"] = mesh.Sheet{Side: side, Cooling: 20}.Plant()
	}
	plants["unstable wind"] = mesh.Sheet{Side: side, Cooling: 20, Source: 90, Wind: [2]float64{12, 5}}.Plant()
	for name, plant := range plants {
		for _, discrete := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", discrete ", discrete), func(t *testing.T) {
				p := plant.Shuffled(2)
				if discrete {
					p = p.Sampled(0.004, 1)
				}
				got, err := riccati(t, problem(p), discrete, nil)
				if err != nil {
					t.Fatal(err)
				}
				want, gain := residual(p, got.Z, discrete)
				t.Logf("the residual is %.1e, and was reported as %.1e", want, got.Residual)
				const rounding = 2e-12 // of the residual here, which has long sums
				// No factor in float64 does better than the rounding of AᵀXE, which an unstable plant makes large.
				sizeOfA, sizeOfE := rowNorm(p.A), rowNorm(p.E)
				if discrete {
					sizeOfA = max(sizeOfA, sizeOfE)
				}
				floor := 0x1p-52 * 2 * sizeOfA * sizeOfE * mat.Norm(testkit.Mul(got.Z.T(), got.Z), 2) / mat.Norm(testkit.Mul(p.C, p.C.T()), 2)
				if want > 2e-12+4*floor || math.Abs(got.Residual-want) > want/2+rounding || testkit.Error(got.K, gain) > 1e-11 {
					t.Errorf("the residual is %.1e, and K is off by %.1e", want, testkit.Error(got.K, gain))
				}
			})
		}
	}
}
