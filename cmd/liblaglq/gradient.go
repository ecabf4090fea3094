package main

// #include "bridge.h"
import "C"

import (
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// differentiate carries the batch's gradient back through problem i.
func (b *batch) differentiate(w *workspace, s *solver.Solver, i int) (err error) {
	args, g, n, m := b.arguments(i), b.gradient, b.n, b.m
	c := w.call.begin(&args)
	defer c.end()
	p := c.problem(b.equation, &args)
	sol := solver.Solution{X: c.copyIn("X", args.x, int(n), int(n))}
	xBar := c.in("the gradient in X", b.nth(g.x, i, n, n), int(n), int(n))
	var kBar mat.Matrix
	if isRiccati(b.equation) {
		sol.K = c.copyIn("K", args.k, int(m), int(n))
		kBar = c.in("the gradient in K", b.nth(g.k, i, m, n), int(m), int(n))
	}
	found := &w.gradient
	switch {
	case c.err != nil:
		err = c.err
	case b.equation == C.LAGLQ_DARE:
		err = s.DAREGradient(found, p, &sol, xBar, kBar)
	case b.equation == C.LAGLQ_CARE:
		err = s.CAREGradient(found, p, &sol, xBar, kBar)
	case isContinuous(b.equation):
		err = s.ContinuousLyapunovGradient(found, p.A, p.E, &sol, xBar)
	default:
		err = s.LyapunovGradient(found, p.A, p.E, &sol, xBar)
	}
	if err != nil {
		return err
	}
	stacks := [...]*C.double{g.a, g.b, g.q, g.r, g.s, g.e}
	for j, derivative := range [...]*mat.Dense{found.A, found.B, found.Q, found.R, found.S, found.E} {
		if derivative != nil {
			rows, cols := derivative.Dims()
			c.store(c.out("the gradient", b.nth(stacks[j], i, C.int(rows), C.int(cols)), rows, cols), derivative)
		}
	}
	return c.err
}

func runGradient(options, given, gradient unsafe.Pointer, onlyDARE bool) error {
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
	case onlyDARE && b.equation != C.LAGLQ_DARE:
		return input.Errorf(input.ErrValue, "equation", "is %d, which is not LAGLQ_DARE: use laglq_batch_gradient", b.equation)
	}
	b.gradient = &g
	return b.run()
}

//export goGradient
func goGradient(options, given, gradient unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error { return runGradient(options, given, gradient, true) })
}

//export goBatchGradient
func goBatchGradient(options, given, gradient unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error { return runGradient(options, given, gradient, false) })
}
