package main

// #include "bridge.h"
import "C"

import "github.com/laglq/laglq/solver"

//export goSample
func goSample(number C.uintptr_t, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(w *workspace) error {
		c, n, m := w.call.begin(args), int(args.n), int(args.m)
		defer c.end()
		a, b := c.in("A", args.a, n, n), c.in("B", args.b, n, m)
		toA, toB := c.out("Ad", args.x, n, n), c.out("Bd", args.k, n, m)
		if c.err != nil {
			return c.err
		}
		ad, bd, err := solver.Sample(a, b, float64(args.scalar), &w.solve)
		if err == nil {
			c.store(toA, ad)
			c.store(toB, bd)
		}
		return err
	})
}

//export goKalman
func goKalman(number C.uintptr_t, equation C.int, args *C.arguments, message *C.char) C.int {
	design := solver.Kalman
	if equation == C.LAGLQ_CARE {
		design = solver.ContinuousKalman
	}
	return with(number, message, func(w *workspace) error {
		c, n, outputs := w.call.begin(args), int(args.n), int(args.m)
		defer c.end()
		problem := solver.FilterProblem{
			A: c.in("A", args.a, n, n), C: c.in("C", args.b, outputs, n), W: c.in("W", args.q, n, n), V: c.in("V", args.r, outputs, outputs),
		}
		p, l := c.out("P", args.x, n, n), c.out("L", args.k, n, outputs)
		updated, m := c.out("Pu", args.x2, n, n), c.out("M", args.k2, n, outputs)
		if c.err != nil {
			return c.err
		}
		f, err := design(problem, &w.solve)
		if err != nil {
			return err
		}
		c.store(p, f.P)
		c.store(l, f.L)
		c.store(updated, f.PUpdated)
		c.store(m, f.M)
		writeInfo(args.info, f.Dual)
		w.solution = *f.Dual // for laglq_poles
		return nil
	})
}
