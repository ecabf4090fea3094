package main

// #include "bridge.h"
import "C"

import (
	"math"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/solver"
)

// stageMatrices is the number of matrices in a solver.Stage.
const stageMatrices = 5

// timeline holds the views of a laglq_stages and the law that was found for
// them. A workspace keeps it, so that a problem of the same size takes no new memory.
type timeline struct {
	stages   []solver.Stage
	headers  []mat.Dense // what the stages point to
	schedule solver.Schedule
}

// ahead returns where step t begins in a stack, or nil for NULL.
func ahead(stack *C.double, step C.size_t, t int) *C.double {
	if stack == nil {
		return nil
	}
	return (*C.double)(unsafe.Add(unsafe.Pointer(stack), t*int(step)*C.sizeof_double))
}

// unpadded returns a matrix whose leading dimension is the length of a row, or of a column.
func (c *call) unpadded(data *C.double, rows, cols int) C.matrix {
	if c.byColumns {
		return C.matrix{data: data, ld: C.int(rows)}
	}
	return C.matrix{data: data, ld: C.int(cols)}
}

// read makes the stages views of the caller's memory. Faults are left in c.
func (l *timeline) read(c *call, given *C.laglq_stages) {
	n, m, count := int(given.n), int(given.m), int(given.count)
	l.stages, l.headers = slices.Grow(l.stages[:0], count)[:count], slices.Grow(l.headers[:0], stageMatrices*count)
	// at returns the matrix of step t. One that is shared stays the same value, which spares the solver its checks.
	at := func(name string, stack *C.double, step C.size_t, t, rows, cols int, first mat.Matrix) mat.Matrix {
		if t > 0 && step == 0 {
			return first
		}
		view := c.out(name, c.unpadded(ahead(stack, step, t), rows, cols), rows, cols)
		if !view.Present() {
			return nil
		}
		l.headers = append(l.headers, mat.Dense{})
		header := &l.headers[len(l.headers)-1]
		header.SetRawMatrix(blas64.General(view))
		if c.byColumns {
			return header.T()
		}
		return header
	}
	for t := range l.stages {
		first, s := &l.stages[0], &l.stages[t]
		s.A, s.B = at("A", given.a, given.a_step, t, n, n, first.A), at("B", given.b, given.b_step, t, n, m, first.B)
		s.Q, s.R = at("Q", given.q, given.q_step, t, n, n, first.Q), at("R", given.r, given.r_step, t, m, m, first.R)
		s.S = at("S", given.s, given.s_step, t, n, m, first.S)
		if c.err != nil {
			return
		}
		s.Offset = vector(ahead(given.offset, given.offset_step, t), n)
		s.StateTerm = vector(ahead(given.state_term, given.state_term_step, t), n)
		s.InputTerm = vector(ahead(given.input_term, given.input_term_step, t), m)
		if given.constant != nil {
			s.Constant = float64(*ahead(given.constant, given.constant_step, t))
		}
	}
}

// forget drops the views of the caller's memory.
func (l *timeline) forget() {
	clear(l.stages)
	clear(l.headers)
}

// write copies the schedule out. What a purely quadratic problem lacks is zero.
func (l *timeline) write(c *call, places *C.laglq_schedule, n, m int) {
	s := &l.schedule
	writeMatrices := func(name string, stack *C.double, list []*mat.Dense, rows, cols int) {
		for t, value := range list {
			c.store(c.out(name, c.unpadded(ahead(stack, C.size_t(rows*cols), t), rows, cols), rows, cols), value)
		}
	}
	writeVectors := func(stack *C.double, list [][]float64, count, length int) {
		clear(vector(stack, count*length))
		for t, value := range list {
			copy(vector(ahead(stack, C.size_t(length), t), length), value)
		}
	}
	writeMatrices("K", places.k, s.K, m, n)
	writeMatrices("X", places.x, s.X, n, n)
	writeVectors(places.feedforward, s.Feedforward, len(s.K), m)
	writeVectors(places.linear, s.Linear, len(s.X), n)
	clear(vector(places.constant, len(s.X)))
	copy(vector(places.constant, len(s.X)), s.Constant)
	if places.error_bound != nil {
		*places.error_bound = C.double(s.ErrorBound)
	}
}

func checkStages(given *C.laglq_stages, periodic bool) error {
	switch {
	case given.count == 0:
		return input.Errorf(input.ErrShape, "count", "is 0, but there must be a step")
	case given.count > math.MaxInt32:
		return input.Errorf(input.ErrTooLarge, "count", "is %d, and the limit is %d", given.count, math.MaxInt32)
	case periodic && (given.qf != nil || given.final_term != nil || given.final_constant != 0):
		return input.Errorf(input.ErrValue, "stages", "has a final cost, but a periodic problem never ends")
	}
	const stageBytes = unsafe.Sizeof(solver.Stage{}) + stageMatrices*unsafe.Sizeof(mat.Dense{})
	return memory.Check("the horizon", float64(given.count)*float64(stageBytes))
}

func (w *workspace) solveStages(given *C.laglq_stages, places *C.laglq_schedule, periodic bool) error {
	if err := checkStages(given, periodic); err != nil {
		return err
	}
	c, l, n := w.call.begin(&C.arguments{layout: given.layout}), &w.timeline, int(given.n)
	defer c.end()
	defer l.forget()
	l.read(c, given)
	qf := c.in("Qf", c.unpadded(given.qf, n, n), n, n)
	if c.err != nil {
		return c.err
	}
	err := w.run(func(s *solver.Solver) error {
		if periodic {
			return s.Periodic(&l.schedule, l.stages)
		}
		return s.FiniteHorizon(&l.schedule, solver.HorizonProblem{
			Stages: l.stages, Qf: qf, FinalTerm: vector(given.final_term, n), FinalConstant: float64(given.final_constant),
		})
	})
	if err == nil {
		l.write(c, places, n, int(given.m))
	}
	return err
}

//export goStages
func goStages(number C.uintptr_t, periodic C.int, stages, schedule unsafe.Pointer, message *C.char) C.int {
	return with(number, message, func(w *workspace) error {
		if stages == nil {
			return errNull("stages")
		}
		given, err := readStruct[C.laglq_stages]("stages", stages)
		if err != nil {
			return err
		}
		places, err := readStruct[C.laglq_schedule]("schedule", schedule)
		if err != nil {
			return err
		}
		return w.solveStages(&given, &places, periodic != 0)
	})
}
