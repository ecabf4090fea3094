package main

// #include "bridge.h"
import "C"

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

type batchFields = C.laglq_batch

// batch is a call on a laglq_batch.
type batch struct {
	batchFields
	settings settings
	infoSize int
	gradient *C.laglq_gradient // nil to solve
}

func (b *batch) read(options, given unsafe.Pointer) (err error) {
	if given == nil {
		return errNull("batch")
	}
	b.batchFields, err = readStruct[C.laglq_batch]("batch", given)
	if err != nil {
		return err
	}
	if b.count > math.MaxInt32 {
		return input.Errorf(input.ErrTooLarge, "count", "is %d, and the limit is %d", b.count, math.MaxInt32)
	}
	if b.info != nil && b.count > 0 {
		first, err := structBytes("info", unsafe.Pointer(b.info))
		if err != nil {
			return err
		}
		b.infoSize = len(first)
	}
	b.settings, err = readSettings(options)
	if err != nil {
		return err
	}
	r, err := readRequest(unsafe.Pointer(b.request))
	b.settings.setRequest(r)
	b.settings.warmStart, b.settings.solve.OmitGain = false, b.k == nil
	return err
}

// at returns the matrix of problem i in a stack.
func (b *batch) at(stack *C.double, step C.size_t, i int, rows, cols C.int) C.matrix {
	m := C.matrix{data: ahead(stack, step, i), ld: cols}
	if b.layout == C.LAGLQ_COL_MAJOR {
		m.ld = rows
	}
	return m
}

// nth is at, for matrices that lie end to end.
func (b *batch) nth(stack *C.double, i int, rows, cols C.int) C.matrix {
	return b.at(stack, C.size_t(rows)*C.size_t(cols), i, rows, cols)
}

func (b *batch) arguments(i int) C.arguments {
	n, m := b.n, b.m
	return C.arguments{
		layout: b.layout, n: n, m: m,
		a: b.at(b.a, b.a_step, i, n, n), b: b.at(b.b, b.b_step, i, n, m), q: b.at(b.q, b.q_step, i, n, n), r: b.at(b.r, b.r_step, i, m, m),
		s: b.at(b.s, b.s_step, i, n, m), e: b.at(b.e, b.e_step, i, n, n), start: b.at(b.start, b.start_step, i, n, n),
		x: b.nth(b.x, i, n, n), k: b.nth(b.k, i, m, n),
	}
}

func (b *batch) run() error {
	if b.count != 1 {
		shared := *b // so that a single problem needs no heap
		return shared.settings.request.watch(shared.runAll)
	}
	if err := b.runOne(nil, 0); err != nil {
		return &solver.BatchError{Err: err}
	}
	return nil
}

func (b *batch) runAll(ctx context.Context, report func(string)) error {
	if b.settings.request.monitor == nil {
		return solver.Batch(int(b.count), &b.settings.solve, b.runOne)
	}
	for i := range int(b.count) {
		b.setStatus(i, C.LAGLQ_CANCELED) // stands for the problems that are never begun
	}
	// The count says more than the stages of many problems would, and changes a thousand times at most.
	const reports = 1000
	var begun atomic.Int64
	every := max(1, int64(b.count)/reports)
	return solver.BatchContext(solver.WithProgress(ctx, nil), int(b.count), &b.settings.solve, func(s *solver.Solver, i int) error {
		if number := begun.Add(1); number%every == 0 {
			report(fmt.Sprintf("problem %d of %d", number, b.count))
		}
		return b.runOne(s, i)
	})
}

func (b *batch) setStatus(i int, status C.int) {
	if b.status != nil {
		unsafe.Slice(b.status, b.count)[i] = status
	}
}

// runOne treats problem i, with s or else with a spare solver.
func (b *batch) runOne(s *solver.Solver, i int) error {
	err := protect(func() (err error) {
		w := borrow(b.settings)
		if s == nil {
			err = w.run(func(s *solver.Solver) error { return b.treat(w, s, i) })
		} else {
			err = b.treat(w, s, i)
		}
		spare.Put(w)
		return err
	})
	if b.status == nil {
		return err
	}
	if fault := protect(func() error { b.setStatus(i, statusOf(err)); return nil }); fault != nil {
		return fault
	}
	return err
}

func (b *batch) treat(w *workspace, s *solver.Solver, i int) error {
	if err := checkEquation(b.equation); err != nil {
		return err
	}
	if b.gradient != nil {
		return b.differentiate(w, s, i)
	}
	return b.solve(w, s, i)
}

func (b *batch) solve(w *workspace, s *solver.Solver, i int) error {
	args := b.arguments(i)
	if b.info != nil {
		args.info = unsafe.Add(unsafe.Pointer(b.info), i*b.infoSize)
		*(*C.size_t)(args.info) = C.size_t(b.infoSize)
	}
	err := w.solveWith(s, b.equation, &args)
	if uncertified, ok := errors.AsType[*solver.UncertifiedError](err); ok {
		c := w.call.begin(&args)
		c.deliver(&args, b.equation, uncertified.Candidate)
		return &withStatus{err, C.LAGLQ_UNCERTIFIED}
	}
	if err != nil || b.poles == nil {
		return err
	}
	const parts = 2 // of a complex number
	poles := unsafe.Slice(b.nth(b.poles, i, b.n, parts).data, parts)
	return writePoles(&w.solution, &poles[0], &poles[1], parts)
}

//export goBatch
func goBatch(options, given unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error {
		var b batch
		if err := b.read(options, given); err != nil {
			return err
		}
		return b.run()
	})
}
