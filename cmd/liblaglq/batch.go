package main

// #include "bridge.h"
import "C"

import (
	"errors"
	"math"
	"unsafe"

	"gonum.org/v1/gonum/mat"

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
	if b.batchFields, err = readStruct[C.laglq_batch]("batch", given); err != nil {
		return err
	}
	if b.count > math.MaxInt32 {
		return input.Errorf(input.ErrTooLarge, "count", "is %d, and the limit is %d", b.count, math.MaxInt32)
	}
	if b.info != nil && b.count > 0 {
		first, err := structBytes("info", unsafe.Pointer(b.info))
		if b.infoSize = len(first); err != nil {
			return err
		}
	}
	b.settings, err = readSettings(options)
	b.settings.warmStart = false
	return err
}

// at returns the matrix of problem i in a stack.
func (b *batch) at(stack *C.double, step C.size_t, i int, rows, cols C.int) C.matrix {
	if stack == nil {
		return C.matrix{}
	}
	m := C.matrix{data: (*C.double)(unsafe.Add(unsafe.Pointer(stack), i*int(step)*C.sizeof_double)), ld: cols}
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
		return solver.Batch(int(b.count), &shared.settings.solve, shared.runOne)
	}
	if err := b.runOne(nil, 0); err != nil {
		return &solver.BatchError{Err: err}
	}
	return nil
}

// runOne treats problem i, with s or else with a spare solver.
func (b *batch) runOne(s *solver.Solver, i int) error {
	err := protect(func() error {
		w := borrow(b.settings)
		if s == nil {
			s = w.solver
		}
		var err error
		if b.gradient != nil {
			err = b.differentiate(w, s, i)
		} else {
			err = b.solve(w, s, i)
		}
		spare.Put(w)
		return err
	})
	if b.status == nil {
		return err
	}
	if fault := protect(func() error { unsafe.Slice(b.status, b.count)[i] = statusOf(err); return nil }); fault != nil {
		return fault
	}
	return err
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
	return err
}

func (b *batch) differentiate(w *workspace, s *solver.Solver, i int) error {
	args, g, n, m := b.arguments(i), b.gradient, b.n, b.m
	c := w.call.begin(&args)
	defer c.end()
	p := c.problem(b.equation, &args)
	sol := solver.Solution{X: c.copyIn("X", args.x, int(n), int(n)), K: c.copyIn("K", args.k, int(m), int(n))}
	xBar := c.in("the gradient in X", b.nth(g.x, i, n, n), int(n), int(n))
	kBar := c.in("the gradient in K", b.nth(g.k, i, m, n), int(m), int(n))
	if c.err != nil {
		return c.err
	}
	found := &w.gradient
	if err := s.DAREGradient(found, p, &sol, xBar, kBar); err != nil {
		return err
	}
	stacks := [...]*C.double{g.a, g.b, g.q, g.r, g.s, g.e}
	for j, derivative := range [...]*mat.Dense{found.A, found.B, found.Q, found.R, found.S, found.E} {
		rows, cols := derivative.Dims()
		c.store(c.out("the gradient", b.nth(stacks[j], i, C.int(rows), C.int(cols)), rows, cols), derivative)
	}
	return c.err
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

//export goGradient
func goGradient(options, given, gradient unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error {
		var b batch
		if err := b.read(options, given); err != nil {
			return err
		}
		g, err := readStruct[C.laglq_gradient]("gradient", gradient)
		switch {
		case err != nil:
			return err
		case gradient == nil:
			return errNull("gradient")
		case b.equation != C.LAGLQ_DARE:
			return input.Errorf(input.ErrValue, "equation", "is %d, but only LAGLQ_DARE has a gradient", b.equation)
		}
		b.gradient = &g
		return b.run()
	})
}
