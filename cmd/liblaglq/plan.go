package main

// #include "bridge.h"
import "C"

import (
	"errors"

	"github.com/laglq/laglq/learner/plan"
)

func (w *workspace) planWith(solve func(plan.Problem, *plan.Options) (*plan.Plan, error), args *C.arguments) error {
	c, n, d := w.call.begin(args), int(args.n), int(args.m)
	defer c.end()
	problem := plan.Problem{
		A: c.in("A", args.a, n, n), B: c.in("B", args.b, n, d), Q: c.in("Q", args.q, n, n), R: c.in("R", args.r, d, d),
		V: c.in("V", args.v, n+d, n+d), Beta: float64(args.scalar),
	}
	k, kw, proof := c.out("K", args.k, d, n), c.out("Kw", args.k2, n, n), c.out("P", args.x, n, n)
	if c.err != nil {
		return c.err
	}
	p, err := solve(problem, &w.plan)
	if err != nil {
		return err
	}
	c.store(k, p.K)
	c.store(kw, p.Kw)
	c.store(proof, p.P)
	writeStruct(args.info, C.laglq_plan_info{
		cost: C.double(p.Cost), constraint: C.double(p.Constraint), mu: C.double(p.Mu), bound: C.double(p.Bound), gap: C.double(p.Gap),
		kind: C.int(p.Case), solves: C.int(p.Solves), method: C.int(p.Method), backend: C.int(p.Backend),
	})
	return nil
}

//export goPlan
func goPlan(number C.uintptr_t, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(w *workspace) error { return w.planWith(plan.Solve, args) })
}

//export goPlanRobust
func goPlanRobust(number C.uintptr_t, args *C.arguments, largestBeta *C.double, message *C.char) C.int {
	return with(number, message, func(w *workspace) error {
		err := w.planWith(plan.Robust, args)
		if tooWide, ok := errors.AsType[*plan.RadiusError](err); ok && largestBeta != nil {
			*largestBeta = C.double(tooWide.Largest)
		}
		return err
	})
}
