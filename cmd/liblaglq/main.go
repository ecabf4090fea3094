// Command liblaglq is the C library, for -buildmode=c-shared. laglq.h documents it.
package main

// #include "bridge.h"
import "C"

import (
	"fmt"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/version"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

func main() {}

// handle is a laglq_solver. C holds only its number, so that a stale one is an error and no crash.
type handle struct {
	sync.Mutex
	solver    solver.Solver
	solution  solver.Solution
	warmStart bool
	plan      plan.Options
}

var (
	handles    sync.Map
	lastHandle atomic.Uintptr
)

// with runs f on a locked solver.
func with(number C.uintptr_t, message *C.char, f func(*handle) error) C.int {
	return guard(message, func() error {
		if number == 0 {
			return f(new(handle))
		}
		found, ok := handles.Load(uintptr(number))
		if !ok {
			return input.Errorf(input.ErrValue, "solver", "was destroyed, or never made")
		}
		h := found.(*handle)
		h.Lock()
		defer h.Unlock()
		return f(h)
	})
}

//export goVersion
func goVersion(text *C.char, size C.int) { putText(text, int(size), version.Number) }

//export goSetThreads
func goSetThreads(threads C.int, message *C.char) C.int {
	return guard(message, func() error {
		if threads < 1 {
			return input.Errorf(input.ErrValue, "threads", "is %d but must be at least 1", threads)
		}
		native.SetThreads(int(threads))
		return nil
	})
}

//export goCreate
func goCreate(number *C.uintptr_t, given unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error {
		o, err := readOptions(given)
		switch {
		case err != nil:
			return err
		case number == nil:
			return input.Errorf(input.ErrValue, "solver", "is NULL")
		case o.method < 0 || o.method > C.LAGLQ_METHOD_FAST || o.search < 0 || o.search > C.LAGLQ_SEARCH_BISECT ||
			o.backend < 0 || o.backend > C.LAGLQ_BACKEND_GO || !(0 <= o.tolerance && o.tolerance < 1):
			return input.Errorf(input.ErrValue, "options", "has method %d, backend %d, search %d and tolerance %v, and one is out of range",
				o.method, o.backend, o.search, o.tolerance)
		}
		method, backend := solver.Method(o.method), lapack.Backend(o.backend)
		if _, err := backend.Kernels(); err != nil {
			return err
		}
		*number = C.uintptr_t(lastHandle.Add(1))
		handles.Store(uintptr(*number), &handle{
			solver:    *solver.New(solver.Options{Method: method, Backend: backend, Refine: o.refine != 0, Estimate: o.estimate != 0}),
			plan:      plan.Options{Method: method, Backend: backend, Search: plan.Search(o.search), Tolerance: float64(o.tolerance)},
			warmStart: o.warm_start != 0,
		})
		return nil
	})
}

//export goDestroy
func goDestroy(number C.uintptr_t) { handles.Delete(uintptr(number)) }

//export goDARE
func goDARE(number C.uintptr_t, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(h *handle) error {
		c, n, m := newCall(args), int(args.n), int(args.m)
		p := solver.Problem{
			A: c.in("A", args.a, n, n), B: c.in("B", args.b, n, m), Q: c.in("Q", args.q, n, n), R: c.in("R", args.r, m, m),
			S: c.in("S", args.s, n, m), E: c.in("E", args.e, n, n),
		}
		x, k := c.out("X", args.x, n, n), c.out("K", args.k, m, n)
		if last := &h.solution; h.warmStart && last.K != nil && last.X.RawMatrix().Rows == n {
			p.Start = last.X
		}
		if c.err == nil {
			c.err = h.solver.DARE(&h.solution, p)
		}
		if c.err == nil {
			c.store(k, h.solution.K)
			c.deliver(x, &h.solution)
		}
		return c.err
	})
}

//export goLyapunov
func goLyapunov(number C.uintptr_t, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(h *handle) error {
		c, n := newCall(args), int(args.n)
		a, q, x := c.in("A", args.a, n, n), c.in("Q", args.q, n, n), c.out("X", args.x, n, n)
		if c.err == nil {
			c.err = h.solver.Lyapunov(&h.solution, a, q)
		}
		if c.err == nil {
			c.deliver(x, &h.solution)
		}
		return c.err
	})
}

//export goPoles
func goPoles(number C.uintptr_t, n C.int, re, im *C.double, message *C.char) C.int {
	return with(number, message, func(h *handle) error {
		if h.solution.X == nil {
			return input.Errorf(input.ErrValue, "solver", "has solved no equation")
		}
		if order, _ := h.solution.X.Dims(); re == nil || im == nil || int(n) != order {
			return input.Errorf(input.ErrShape, "re", "and im must each hold n = %d values", order)
		}
		poles := h.solution.Poles()
		if poles == nil {
			return fmt.Errorf("%w: the poles could not be computed", solver.ErrNoConvergence)
		}
		for i, pole := range poles {
			unsafe.Slice(re, n)[i], unsafe.Slice(im, n)[i] = C.double(real(pole)), C.double(imag(pole))
		}
		return nil
	})
}

//export goPlan
func goPlan(number C.uintptr_t, args *C.arguments, message *C.char) C.int {
	return with(number, message, func(h *handle) error {
		c, n, d := newCall(args), int(args.n), int(args.m)
		problem := plan.Problem{
			A: c.in("A", args.a, n, n), B: c.in("B", args.b, n, d), Q: c.in("Q", args.q, n, n), R: c.in("R", args.r, d, d),
			V: c.in("V", args.v, n+d, n+d), Beta: float64(args.beta),
		}
		k, kw := c.out("K", args.k, d, n), c.out("Kw", args.kw, n, n)
		if c.err != nil {
			return c.err
		}
		p, err := plan.Solve(problem, &h.plan)
		if err != nil {
			return err
		}
		c.store(k, p.K)
		c.store(kw, p.Kw)
		writeStruct(args.info, C.laglq_plan_info{
			cost: C.double(p.Cost), constraint: C.double(p.Constraint), mu: C.double(p.Mu), bound: C.double(p.Bound), gap: C.double(p.Gap),
			kind: C.int(p.Case), solves: C.int(p.Solves), method: C.int(p.Method), backend: C.int(p.Backend),
		})
		return nil
	})
}
