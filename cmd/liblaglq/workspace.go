package main

// #include "bridge.h"
import "C"

import (
	"context"
	"sync"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

// settings are a laglq_options and a laglq_request.
type settings struct {
	solve     solver.Options
	plan      plan.Options
	warmStart bool
	request   request
}

func (s *settings) setRequest(r request) {
	s.request, s.solve.Tolerance, s.solve.Marginal = r, r.tolerance, r.marginal
}

func readSettings(given unsafe.Pointer) (settings, error) {
	o, err := readStruct[C.laglq_options]("options", given)
	if err != nil {
		return settings{}, err
	}
	if o.method < 0 || o.method > C.LAGLQ_METHOD_FAST || o.search < 0 || o.search > C.LAGLQ_SEARCH_BISECT ||
		o.backend < 0 || o.backend > C.LAGLQ_BACKEND_GO || !(0 <= o.tolerance && o.tolerance < 1) {
		return settings{}, input.Errorf(input.ErrValue, "options", "has method %d, backend %d, search %d and tolerance %v, and one is out of range",
			o.method, o.backend, o.search, o.tolerance)
	}
	method, backend := solver.Method(o.method), lapack.Backend(o.backend)
	_, err = backend.Kernels()
	return settings{
		solve:     solver.Options{Method: method, Backend: backend, Refine: o.refine != 0, Estimate: o.estimate != 0},
		plan:      plan.Options{Method: method, Backend: backend, Search: plan.Search(o.search), Tolerance: float64(o.tolerance)},
		warmStart: o.warm_start != 0,
	}, err
}

// workspace is a laglq_solver.
type workspace struct {
	settings
	solver        *solver.Solver // nil until run needs it
	solverOptions solver.Options // those that solver was made with
	solution      solver.Solution
	solvedRiccati bool // whether solution can serve as a warm start
	gradient      solver.Gradient
	timeline      timeline
	call          call
}

// spare holds the workspaces of calls that bring none.
var spare = sync.Pool{New: func() any { return new(workspace) }}

func borrow(s settings) *workspace {
	w := spare.Get().(*workspace)
	w.settings = s
	return w
}

// withWorkspace runs f on a solver, or for NULL on one with the default options.
func withWorkspace(number C.uintptr_t, f func(*workspace) error) error {
	if number != 0 {
		return use("solver", number, f)
	}
	w := borrow(settings{})
	err := f(w)
	spare.Put(w)
	return err
}

// with is withWorkspace for the whole of a call from C.
func with(number C.uintptr_t, message *C.char, f func(*workspace) error) C.int {
	return guard(message, func() error { return withWorkspace(number, f) })
}

// run calls f with the workspace's solver, which has the present options and is watched by the request's monitor.
func (w *workspace) run(f func(*solver.Solver) error) error {
	if w.solver == nil || w.solverOptions != w.solve {
		w.solver, w.solverOptions = solver.New(w.solve), w.solve
	}
	return w.request.watch(func(ctx context.Context, _ func(string)) error {
		w.solver.SetContext(ctx)
		return f(w.solver)
	})
}

//export goCreate
func goCreate(number *C.uintptr_t, options unsafe.Pointer, message *C.char) C.int {
	return create("solver", number, message, func() (*workspace, error) {
		s, err := readSettings(options)
		return &workspace{settings: s}, err
	})
}

//export goSetRequest
func goSetRequest(number C.uintptr_t, given unsafe.Pointer, message *C.char) C.int {
	return guard(message, func() error {
		r, err := readRequest(given)
		if err != nil {
			return err
		}
		return use("solver", number, func(w *workspace) error {
			w.setRequest(r)
			return nil
		})
	})
}
