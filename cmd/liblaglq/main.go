// Command liblaglq is the C library, for -buildmode=c-shared. laglq.h documents it.
package main

// #include "bridge.h"
import "C"

import (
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

// C holds only the numbers of Go's objects, so that a stale one is an error and no crash.
var (
	handles    sync.Map
	lastHandle atomic.Uintptr
)

type locked[T any] struct {
	sync.Mutex
	object *T
}

// create makes an object, and gives C its number.
func create[T any](name string, number *C.uintptr_t, message *C.char, build func() (*T, error)) C.int {
	return guard(message, func() error {
		if number == nil {
			return errNull(name)
		}
		object, err := build()
		if err == nil {
			*number = C.uintptr_t(lastHandle.Add(1))
			handles.Store(uintptr(*number), &locked[T]{object: object})
		}
		return err
	})
}

func errNull(name string) error { return input.Errorf(input.ErrValue, name, "is NULL") }

// use runs f on a registered object, in turn with other threads.
func use[T any](name string, number C.uintptr_t, f func(*T) error) error {
	found, _ := handles.Load(uintptr(number))
	h, ok := found.(*locked[T])
	if !ok {
		return input.Errorf(input.ErrValue, name, "was destroyed, or never made")
	}
	h.Lock()
	defer h.Unlock()
	return f(h.object)
}

// settings are a laglq_options.
type settings struct {
	solve     solver.Options
	plan      plan.Options
	warmStart bool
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
	solver   *solver.Solver
	solution solver.Solution
	gradient solver.Gradient
	call     call
}

// spare holds the workspaces of calls that bring none.
var spare = sync.Pool{New: func() any { return &workspace{solver: new(solver.Solver)} }}

func borrow(s settings) *workspace {
	w := spare.Get().(*workspace)
	if w.solve != s.solve {
		w.solver = solver.New(s.solve)
	}
	w.settings = s
	return w
}

// with runs f on a solver, or for NULL on one with the default options.
func with(number C.uintptr_t, message *C.char, f func(*workspace) error) C.int {
	return guard(message, func() error {
		if number != 0 {
			return use("solver", number, f)
		}
		w := borrow(settings{})
		err := f(w)
		spare.Put(w)
		return err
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
func goCreate(number *C.uintptr_t, options unsafe.Pointer, message *C.char) C.int {
	return create("solver", number, message, func() (*workspace, error) {
		s, err := readSettings(options)
		return &workspace{settings: s, solver: solver.New(s.solve)}, err
	})
}

//export goDestroy
func goDestroy(number C.uintptr_t) {
	found, _ := handles.LoadAndDelete(uintptr(number))
	if h, ok := found.(*locked[controller]); ok {
		h.Lock()
		defer h.Unlock()
		h.object.release()
	}
}
