package main

// #include "bridge.h"
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

func isRiccati(equation C.int) bool { return equation == C.LAGLQ_DARE || equation == C.LAGLQ_CARE }

func isContinuous(equation C.int) bool {
	return equation == C.LAGLQ_CARE || equation == C.LAGLQ_CONTINUOUS_LYAPUNOV || equation == C.LAGLQ_GENERALIZED_CONTINUOUS_LYAPUNOV
}

func checkEquation(equation C.int) error {
	if equation < C.LAGLQ_DARE || equation > C.LAGLQ_GENERALIZED_CONTINUOUS_LYAPUNOV {
		return input.Errorf(input.ErrValue, "equation", "is %d, which names none", equation)
	}
	return nil
}

// problem returns the matrices that the equation reads.
func (c *call) problem(equation C.int, args *C.arguments) solver.Problem {
	n, m := int(args.n), int(args.m)
	switch equation {
	case C.LAGLQ_LYAPUNOV, C.LAGLQ_CONTINUOUS_LYAPUNOV:
		return solver.Problem{A: c.in("A", args.a, n, n), Q: c.in("Q", args.q, n, n)}
	case C.LAGLQ_GENERALIZED_LYAPUNOV, C.LAGLQ_GENERALIZED_CONTINUOUS_LYAPUNOV:
		return solver.Problem{A: c.in("A", args.a, n, n), Q: c.in("Q", args.q, n, n), E: c.in("E", args.e, n, n)}
	}
	return solver.Problem{
		A: c.in("A", args.a, n, n), B: c.in("B", args.b, n, m), Q: c.in("Q", args.q, n, n), R: c.in("R", args.r, m, m),
		S: c.in("S", args.s, n, m), E: c.in("E", args.e, n, n), Start: c.in("Start", args.start, n, n),
	}
}

// outputs returns the places of X and K.
func (c *call) outputs(args *C.arguments, equation C.int) (x, k dense.Mat) {
	n, m := int(args.n), int(args.m)
	x = c.out("X", args.x, n, n)
	if isRiccati(equation) {
		k = c.out("K", args.k, m, n)
	}
	return x, k
}

func (c *call) deliver(args *C.arguments, equation C.int, sol *solver.Solution) {
	x, k := c.outputs(args, equation)
	c.store(x, sol.X)
	c.store(k, sol.K)
	writeInfo(args.info, sol)
}

func writeInfo(info unsafe.Pointer, sol *solver.Solution) {
	writeStruct(info, C.laglq_info{
		residual: C.double(sol.Residual), condition: C.double(sol.Condition), error_bound: C.double(sol.ErrorBound),
		method: C.int(sol.Method), backend: C.int(sol.Backend), refinements: C.int(sol.Refinements),
		marginal: C.int(len(sol.MarginalPoles())),
	})
}

// solveWith solves one equation with s, and writes its outputs.
func (w *workspace) solveWith(s *solver.Solver, equation C.int, args *C.arguments) error {
	c, sol := w.call.begin(args), &w.solution
	defer c.end()
	p := c.problem(equation, args)
	c.outputs(args, equation)
	if c.err != nil {
		return c.err
	}
	if w.warmStart && w.solvedRiccati && sol.X.RawMatrix().Rows == int(args.n) {
		p.Start = sol.X
	}
	err := dispatch(s, equation, sol, &p)
	if err == nil {
		w.solvedRiccati = isRiccati(equation)
		c.deliver(args, equation, sol)
	}
	return err
}

func dispatch(s *solver.Solver, equation C.int, dst *solver.Solution, p *solver.Problem) error {
	switch {
	case equation == C.LAGLQ_DARE:
		return s.DARE(dst, *p)
	case equation == C.LAGLQ_CARE:
		return s.CARE(dst, *p)
	case isContinuous(equation):
		return s.GeneralizedContinuousLyapunov(dst, p.A, p.E, p.Q)
	}
	return s.GeneralizedLyapunov(dst, p.A, p.E, p.Q)
}

//export goSolve
func goSolve(number C.uintptr_t, equation C.int, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(w *workspace) error {
		w.solve.OmitGain = args.k.data == nil
		return w.run(func(s *solver.Solver) error { return w.solveWith(s, equation, args) })
	})
}

// writePoles writes the real and imaginary parts of the poles, each stride values apart.
func writePoles(sol *solver.Solution, re, im *C.double, stride int) error {
	poles := sol.Poles()
	if poles == nil {
		return fmt.Errorf("%w: the poles could not be computed", solver.ErrNoConvergence)
	}
	length := (len(poles)-1)*stride + 1
	realParts, imaginaryParts := vector(re, length), vector(im, length)
	for i, pole := range poles {
		realParts[i*stride], imaginaryParts[i*stride] = real(pole), imag(pole)
	}
	return nil
}

//export goPoles
func goPoles(number C.uintptr_t, n C.int, re, im *C.double, message *C.char) C.int {
	return with(number, message, func(w *workspace) error {
		if number == 0 || w.solution.X == nil {
			return input.Errorf(input.ErrValue, "solver", "has solved no equation")
		}
		if order, _ := w.solution.X.Dims(); re == nil || im == nil || int(n) != order {
			return input.Errorf(input.ErrShape, "re", "and im must each hold n = %d values", order)
		}
		return writePoles(&w.solution, re, im, 1)
	})
}
