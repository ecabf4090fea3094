package main

// #include "bridge.h"
import "C"

import (
	"context"

	"github.com/laglq/laglq/solver"
)

//export goSample
func goSample(number C.uintptr_t, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(w *workspace) error {
		c, n, m := w.call.begin(args), int(args.n), int(args.m)
		defer c.end()
		a, b, e := c.in("A", args.a, n, n), c.in("B", args.b, n, m), c.in("E", args.e, n, n)
		toA, toB := c.out("Ad", args.x, n, n), c.out("Bd", args.k, n, m)
		if c.err != nil {
			return c.err
		}
		return w.run(func(s *solver.Solver) error {
			ad, bd, err := s.SampleDescriptor(a, b, e, float64(args.scalar))
			if err == nil {
				c.store(toA, ad)
				c.store(toB, bd)
			}
			return err
		})
	})
}

//export goKalman
func goKalman(number C.uintptr_t, equation C.int, args *C.arguments, message *C.char) C.int {
	design := solver.KalmanContext
	if equation == C.LAGLQ_CARE {
		design = solver.ContinuousKalmanContext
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
		var f *solver.Filter
		err := w.request.watch(func(ctx context.Context, _ func(string)) (err error) {
			f, err = design(ctx, problem, &w.solve)
			return err
		})
		if err != nil {
			return err
		}
		c.store(p, f.P)
		c.store(l, f.L)
		c.store(updated, f.PUpdated)
		c.store(m, f.M)
		writeInfo(args.info, f.Dual)
		w.solution, w.solvedRiccati = *f.Dual, true // for laglq_poles
		return nil
	})
}
