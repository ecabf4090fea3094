package lu

import (
	"context"
	"errors"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/internal/testkit/mesh"
	"github.com/laglq/laglq/lapack"
)

func analyze(t *testing.T, matrices ...*sparse.Matrix) *Analysis {
	t.Helper()
	a, err := Analyze(t.Context(), matrices...)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func newFactor(ctx context.Context, a *Analysis, backend lapack.Backend) *Factor {
	kernels, _ := backend.Kernels()
	return a.NewFactor(ctx, kernels)
}

func normal(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

// solve returns a solution for a random right-hand side, and its backward error.
func solve(t *testing.T, f *Factor, op dense.Op, re, im []float64) (x Block, backward float64) {
	t.Helper()
	const cols = 3
	n, parts := f.Size(), f.method.parts()
	b := packed(normal(rand.New(rand.NewPCG(1, 1)), n*cols*parts), n, cols, parts)
	x = packed(make([]float64, n*cols*parts), n, cols, parts)
	if err := f.Solve(op, x, b); err != nil {
		t.Fatal(err)
	}
	for i := range n {
		for j := range cols {
			residual, size := b.at(i, j), 0.0
			for k := f.Start[i]; k < f.Start[i+1]; k++ {
				place := k
				if op == dense.T {
					place = f.Mirror[k]
				}
				entry := complex(re[place], 0)
				if im != nil {
					entry += complex(0, im[place])
				}
				residual -= entry * x.at(int(f.Column[k]), j)
				size += cmplx.Abs(entry)
			}
			backward = max(backward, cmplx.Abs(residual)/size)
		}
	}
	return x, backward / x.maxAbs()
}

func checkSolves(t *testing.T, f *Factor, re, im []float64) {
	t.Helper()
	for _, op := range []dense.Op{dense.N, dense.T} {
		if _, backward := solve(t, f, op, re, im); !(backward < 1e-12) {
			t.Errorf("method %d, transposed %v: the backward error is %.1e", f.method, op, backward)
		}
	}
}

// The brick's largest fronts span several tiles.
func TestMeshes(t *testing.T) {
	for _, plant := range []mesh.Plant{mesh.Sheet{Side: 40, Cooling: 1, Wind: [2]float64{300, 100}}.Plant(), mesh.Brick(17)} {
		plant = plant.Shuffled(1)
		a := analyze(t, plant.A, plant.E)
		re, im := a.Values(plant.A), a.Values(plant.E)
		definite := a.Values(mesh.Sum(-1, plant.A, -1, plant.A.Transpose()))
		for k := range definite {
			definite[k] += 1e5 * im[k]
		}
		for _, backend := range lapack.Backends() {
			f := newFactor(t.Context(), a, backend)
			for _, imaginary := range [][]float64{nil, im} {
				if err := f.LU(re, imaginary); err != nil {
					t.Fatal(err)
				}
				checkSolves(t, f, re, imaginary)
			}
			if err := f.Cholesky(re); !errors.Is(err, ErrIndefinite) {
				t.Errorf("Cholesky of a negative matrix: %v", err)
			}
			if err := f.Cholesky(definite); err != nil {
				t.Fatal(err)
			}
			checkSolves(t, f, definite, nil)
		}
	}
}

// scattered returns a regular matrix with a random pattern, whose diagonal is scaled by the given factor.
func scattered(random *rand.Rand, n int, diagonal float64) *sparse.Matrix {
	var rows, columns []int
	var values []float64
	for i, j := range random.Perm(n) {
		rows, columns = append(rows, i, i, i), append(columns, j, i, random.IntN(n))
		values = append(values, 1+random.Float64(), diagonal*random.NormFloat64(), random.NormFloat64())
	}
	m, _ := sparse.FromTriplets("A", n, n, rows, columns, values)
	return m
}

func TestPivotsAreDelayed(t *testing.T) {
	random, delayed := rand.New(rand.NewPCG(2, 2)), 0
	for trial := range 60 {
		m := scattered(random, 1+random.IntN(1+6*trial), []float64{0, 1e-9, 1}[trial%3])
		a := analyze(t, m)
		f, re := newFactor(t.Context(), a, lapack.Default), a.Values(m)
		im := normal(random, len(re))
		for k := range im {
			im[k] *= re[k]
		}
		for _, imaginary := range [][]float64{nil, im} {
			if err := f.LU(re, imaginary); err != nil {
				t.Fatal(err)
			}
			checkSolves(t, f, re, imaginary)
			for _, fr := range f.fronts {
				delayed += fr.candidates - fr.pivots
			}
		}
	}
	if delayed < 1000 {
		t.Errorf("only %d pivots were delayed, so the matrices are too easy", delayed)
	}
}

func TestSingular(t *testing.T) {
	plant := mesh.Sheet{Side: 20}.Plant()
	a := analyze(t, plant.E)
	values := a.Values(plant.E)
	clear(values[a.Start[7]:a.Start[8]])
	f := newFactor(t.Context(), a, lapack.Default)
	for _, m := range [][]float64{values, a.Transpose(values)} {
		if err := f.LU(m, nil); !errors.Is(err, ErrSingular) {
			t.Errorf("real: got %v", err)
		}
		if err := f.LU(m, m); !errors.Is(err, ErrSingular) {
			t.Errorf("complex: got %v", err)
		}
	}
}

// The counts are compared with elimination on a table of the pattern.
func TestColumnCounts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for n := 1; n < 60; n += 3 {
		p := renumbered(union(n, []*sparse.Matrix{scattered(random, n, 1)}), identity(n))
		filled, want := dense.New(n, n), make([]int32, n)
		for i := range n {
			for _, j := range p.Column[p.Start[i]:p.Start[i+1]] {
				filled.Set(i, int(j), 1)
			}
		}
		for k := range n {
			for i := k + 1; i < n; i++ {
				if filled.At(i, k) != 0 {
					want[k]++
					dense.Axpy(1, filled.Row(k), filled.Row(i))
				}
			}
		}
		if got := columnCounts(&p, eliminationTree(&p)); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

// On a regular k×k grid of nine-point stencils, the best dissection needs 829k³/84 multiplications.
func TestOrderingIgnoresTheNumbering(t *testing.T) {
	const side = 120
	plant := mesh.Sheet{Side: side}.Plant()
	for _, m := range []*sparse.Matrix{plant.E, plant.Shuffled(1).E} {
		if got, limit := analyze(t, m).Multiplications, 829.0*side*side*side/84; got > limit {
			t.Errorf("%.3g multiplications, and a grid with more edges needs %.3g", got, limit)
		}
	}
}

func TestOneResultOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	plant := mesh.Sheet{Side: 70, Cooling: 1, Wind: [2]float64{50, 0}}.Plant()
	var first Block
	for _, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		a := analyze(t, plant.A, plant.E)
		f, re, im := newFactor(t.Context(), a, lapack.Go), a.Values(plant.A), a.Values(plant.E)
		if err := f.LU(re, im); err != nil {
			t.Fatal(err)
		}
		x, _ := solve(t, f, dense.N, re, im)
		if threads == 1 {
			first = x
		} else if !slices.Equal(x.Re.Data, first.Re.Data) {
			t.Error("the solutions differ")
		}
	}
}

func TestCancelled(t *testing.T) {
	plant := mesh.Brick(6)
	a := analyze(t, plant.A)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Analyze(ctx, plant.A)
	for _, err := range []error{err, newFactor(ctx, a, lapack.Default).LU(a.Values(plant.A), nil)} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}
