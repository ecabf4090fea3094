package main

// #include "bridge.h"
import "C"

import "github.com/laglq/laglq/solver"

//export goGramianFactor
func goGramianFactor(number C.uintptr_t, continuous C.int, args *C.arguments, message *C.char) C.int {
	factor := (*solver.Solver).GramianFactor
	if continuous != 0 {
		factor = (*solver.Solver).ContinuousGramianFactor
	}
	return with(number, message, func(w *workspace) error {
		c, n, m := w.call.begin(args), int(args.n), int(args.m)
		defer c.end()
		a, b, e := c.in("A", args.a, n, n), c.in("B", args.b, n, m), c.in("E", args.e, n, n)
		place := c.out("Z", args.x, n, n)
		if c.err != nil {
			return c.err
		}
		return w.run(func(s *solver.Solver) error {
			z, err := factor(s, a, e, b)
			if err == nil {
				c.store(place, z)
			}
			return err
		})
	})
}

//export goSylvester
func goSylvester(number C.uintptr_t, continuous C.int, args *C.arguments, message *C.char) C.int {
	solve := (*solver.Solver).DiscreteSylvester
	if continuous != 0 {
		solve = (*solver.Solver).Sylvester
	}
	return with(number, message, func(w *workspace) error {
		c, n, m := w.call.begin(args), int(args.n), int(args.m)
		defer c.end()
		a, b, right := c.in("A", args.a, n, n), c.in("B", args.b, m, m), c.in("C", args.q, n, m)
		place := c.out("X", args.x, n, m)
		if c.err != nil {
			return c.err
		}
		return w.run(func(s *solver.Solver) error {
			var sol solver.Solution // not the workspace's, which laglq_poles reads
			err := solve(s, &sol, a, b, right)
			if err == nil {
				c.store(place, sol.X)
				writeInfo(args.info, &sol)
			}
			return err
		})
	})
}
