package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"context"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/internal/progress"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/lowrank"
)

// factor is a laglq_factor.
type factor struct {
	*lowrank.Solution
	byColumns bool
}

// readSparse returns a copy of a laglq_sparse, or nil for NULL.
func readSparse(name string, given *C.laglq_sparse, n int) (mat.Matrix, error) {
	s, err := readStruct[C.laglq_sparse](name, unsafe.Pointer(given))
	if given == nil || err != nil {
		return nil, err
	}
	byColumns, err := isByColumns(s.layout)
	if err != nil {
		return nil, err
	}
	if s.start == nil {
		return nil, input.Errorf(input.ErrShape, name, "has a NULL start")
	}
	start := unsafe.Slice(s.start, n+1)
	entries := int(start[n])
	if entries < 0 || entries > 0 && (s.index == nil || s.value == nil) {
		return nil, input.Errorf(input.ErrShape, name, "has %d entries by start[n], which its index and value do not hold", entries)
	}
	if err := memory.Check(name, 2*sparse.Bytes(n, entries)); err != nil { // sorting takes a second copy
		return nil, err
	}
	compress := sparse.FromRows[C.int]
	if byColumns {
		compress = sparse.FromColumns[C.int]
	}
	m, err := compress(name, n, n, start, unsafe.Slice(s.index, entries), vector(s.value, entries))
	if err != nil {
		return nil, err
	}
	return m, nil
}

// thin returns a view of a matrix that has no padding, or nil for NULL.
func thin(data *C.double, rows, cols int, byColumns bool) mat.Matrix {
	if data != nil && byColumns {
		return packed(data, cols, rows).T()
	}
	return packed(data, rows, cols)
}

func readSparseProblem(given *C.laglq_sparse_problem, byColumns bool) (p lowrank.Problem, err error) {
	n, m, outputs := int(given.n), int(given.m), int(given.p)
	if !isRiccati(given.equation) {
		outputs = 1 // which is not read
	}
	if min(n, m, outputs) < 1 {
		return p, input.Errorf(input.ErrShape, "problem", "has n = %d, m = %d and p = %d, and one is below 1", given.n, given.m, given.p)
	}
	p.B = thin(given.b, n, m, byColumns)
	if isRiccati(given.equation) {
		p.C, p.R = thin(given.c, outputs, n, byColumns), thin(given.r, m, m, byColumns)
	}
	p.A, err = readSparse("A", given.a, n)
	if err == nil {
		p.E, err = readSparse("E", given.e, n)
	}
	return p, err
}

func (w *workspace) solveLowRank(problem unsafe.Pointer) (*factor, error) {
	if problem == nil {
		return nil, errNull("problem")
	}
	given, err := readStruct[C.laglq_sparse_problem]("problem", problem)
	byColumns, layoutErr := isByColumns(given.layout)
	if err := cmp.Or(err, layoutErr, checkEquation(given.equation)); err != nil {
		return nil, err
	}
	p, err := readSparseProblem(&given, byColumns)
	if err != nil {
		return nil, err
	}
	f := &factor{byColumns: byColumns}
	return f, w.request.watch(func(ctx context.Context, report func(string)) (err error) {
		options := &lowrank.Options{
			Backend: w.solve.Backend, Tolerance: w.solve.Tolerance,
			Progress: func(p lowrank.Progress) { report(progress.LowRank(p)) },
		}
		switch {
		case given.equation == C.LAGLQ_DARE:
			f.Solution, err = lowrank.DARE(ctx, p, options)
		case given.equation == C.LAGLQ_CARE:
			f.Solution, err = lowrank.CARE(ctx, p, options)
		case isContinuous(given.equation):
			f.Solution, err = lowrank.ContinuousLyapunov(ctx, p.A, p.E, p.B, options)
		default:
			f.Solution, err = lowrank.Lyapunov(ctx, p.A, p.E, p.B, options)
		}
		return err
	})
}

//export goLowRank
func goLowRank(solver C.uintptr_t, number *C.uintptr_t, problem unsafe.Pointer, message *C.char) C.int {
	return create("factor", number, message, func() (f *factor, err error) {
		err = withWorkspace(solver, func(w *workspace) error {
			f, err = w.solveLowRank(problem)
			return err
		})
		return f, err
	})
}

// write copies m out in the problem's layout, unless either is nil.
func (f *factor) write(place *C.double, m *mat.Dense) {
	if place == nil || m == nil {
		return
	}
	rows, cols := m.Dims()
	if f.byColumns {
		dense.Of(mat.NewDense(cols, rows, vector(place, rows*cols))).CopyT(dense.Of(m))
	} else {
		putPacked(place, m)
	}
}

//export goFactorRead
func goFactorRead(number C.uintptr_t, z, k *C.double, info unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error {
		if err := checkInfo(info); err != nil {
			return err
		}
		return use("factor", number, func(f *factor) error {
			f.write(z, f.Z)
			f.write(k, f.K)
			_, columns := f.Z.Dims()
			writeStruct(info, C.laglq_factor_info{
				residual: C.double(f.Residual), error_estimate: C.double(f.ErrorEstimate),
				columns: C.int(columns), steps: C.int(f.Steps), factorizations: C.int(f.Factorizations),
			})
			return nil
		})
	})
}
