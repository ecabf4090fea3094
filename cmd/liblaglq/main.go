// Command liblaglq is the C library, for -buildmode=c-shared. laglq.h documents it.
package main

// #include "bridge.h"
import "C"

import (
	"sync"
	"sync/atomic"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/version"
	"github.com/laglq/laglq/native"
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

//export goDestroy
func goDestroy(number C.uintptr_t) {
	found, _ := handles.LoadAndDelete(uintptr(number))
	if h, ok := found.(*locked[controller]); ok {
		h.Lock()
		defer h.Unlock()
		h.object.release()
	}
}
