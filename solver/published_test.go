package solver

import (
	"flag"
	"fmt"
	"math/cmplx"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

var publishedOrder = flag.Int("published", 60, "the largest published model to solve")

func readModel(t *testing.T, path string) (a, b, c *mat.Dense) {
	source, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = source.Close() }()
	file, err := matfile.Read(source)
	if err != nil {
		t.Fatal(err)
	}
	read := func(name string) *mat.Dense {
		m, err := file.Array(name)
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	return read("A"), read("B"), read("C")
}

func TestPublishedModels(t *testing.T) {
	for _, path := range tk.Shared(t, "plants/continuous/*.mat") {
		a, b, c := readModel(t, path)
		n, m := b.Dims()
		if n > *publishedOrder {
			continue
		}
		outputs, _ := c.Dims()
		for _, dt := range (row{1e-1, 1e-2, 1e-3, 1e-4, 1e-5}) {
			ad, bd, err := Sample(a, b, dt, nil)
			if err != nil {
				t.Fatal(err)
			}
			noise := tk.Mul(bd, bd.T())
			designs := map[string]Problem{
				"regulator": {A: ad, B: bd, Q: tk.Mul(c.T(), c), R: tk.Eye(m)},
				"filter":    {A: ad.T(), B: c.T(), Q: noise, R: tk.Eye(outputs)},
			}
			if tk.Radius(ad) < 1 {
				designs["Gramian"] = Problem{A: ad, Q: noise}
			}
			for name, p := range designs {
				t.Run(fmt.Sprint(filepath.Base(path), "/", dt, "/", name), func(t *testing.T) { confirm(t, p) })
			}
		}
	}
}

// confirm checks one answer by its residual, and one that shares neither its method nor its backend against it.
func confirm(t *testing.T, p Problem) {
	first, err := solveAny(New(Options{}), p, false)
	if err != nil {
		t.Fatal(err)
	}
	second, err := solveAny(New(Options{Backend: lapack.Go, Method: Fast}), p, false)
	if err != nil {
		t.Fatal(err)
	}
	if distance := tk.Error(second.X, first.X); distance > 1e-13 {
		t.Errorf("the methods differ by %.1e", distance)
	}
	t.Logf("%v in %d steps, and %v in %d", first.Method, first.Refinements, second.Method, second.Refinements)
	a, loop := p.A, p.A
	if p.B == nil {
		a = p.A.T()
	} else {
		loop = tk.Sub(p.A, tk.Mul(p.B, first.K))
	}
	// Rounding X alone leaves ε·‖Ac‖².
	residual, norm := tk.Residual(a, p.B, p.Q, p.R, first.X, first.K), mat.Norm(loop, 2)
	if radius := cmplx.Abs(first.Poles()[0]); !(residual <= eps*(1+norm*norm)) || radius >= 1 || tk.Radius(loop) >= 1 {
		t.Errorf("residual %.1e, radius %v", residual, radius)
	}
}
