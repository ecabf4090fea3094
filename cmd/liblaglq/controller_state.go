package main

// #include "bridge.h"
import "C"

import (
	"bytes"
	"os"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

// restore starts the controller that read returns. allowed holds the flags that the call may have.
func (c *controller) restore(flags, allowed C.int, read func(*learner.RestoreOptions) (*learner.Controller, error)) error {
	if flags&^allowed != 0 {
		return input.Errorf(input.ErrValue, "flags", "is %d, which holds one that this call does not take", flags)
	}
	options := learner.RestoreOptions{OnEvent: c.events.record, Realtime: flags&C.LAGLQ_OPEN_REALTIME != 0}
	inner, err := read(&options)
	if err != nil {
		c.release()
		return err
	}
	c.start(inner, options.Realtime)
	return nil
}

func (c *controller) release() {
	if c.file != nil {
		_ = c.file.Close() // the system drops the lock with the process at the latest
	}
}

//export goOpen
func goOpen(number *C.uintptr_t, path *C.char, flags C.int, message *C.char) C.int {
	return create("controller", number, message, func() (*controller, error) {
		if path == nil {
			return nil, errNull("path")
		}
		c, name := new(controller), C.GoString(path)
		err := c.restore(flags, C.LAGLQ_OPEN_LOCK|C.LAGLQ_OPEN_REALTIME, func(o *learner.RestoreOptions) (_ *learner.Controller, err error) {
			if flags&C.LAGLQ_OPEN_LOCK != 0 {
				c.file, err = statefile.Lock(name)
			}
			if err != nil {
				return nil, err
			}
			return learner.Load(name, o)
		})
		return c, orStatus(err, C.LAGLQ_FILE_ERROR)
	})
}

//export goLoad
func goLoad(number *C.uintptr_t, path *C.char, lock C.int, message *C.char) C.int {
	return goOpen(number, path, truth(lock != 0)*C.LAGLQ_OPEN_LOCK, message)
}

func (c *controller) save(path string) error {
	data, err := c.MarshalBinary()
	if err != nil {
		return err
	}
	if c.file != nil && sameFile(c.file.Path(), path) {
		return c.file.Write(data)
	}
	file, err := statefile.Lock(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return file.Write(data)
}

func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return a == b || os.SameFile(first, second)
}

//export goSave
func goSave(number C.uintptr_t, path, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if path == nil {
			return errNull("path")
		}
		return orStatus(c.save(C.GoString(path)), C.LAGLQ_FILE_ERROR)
	})
}

// giveBytes hands the caller a copy of what encode returns, for laglq_free.
func giveBytes(data *unsafe.Pointer, length *C.size_t, encode func() ([]byte, error)) error {
	if data == nil || length == nil {
		return errNull("data or length")
	}
	content, err := encode()
	if err == nil {
		*data, *length = C.CBytes(content), C.size_t(len(content))
	}
	return err
}

// viewBytes returns the caller's bytes, in place.
func viewBytes(data unsafe.Pointer, length C.size_t) ([]byte, error) {
	const longest = 1 << 32 // four times the largest state
	switch {
	case data == nil:
		return nil, errNull("data")
	case uint64(length) > longest:
		return nil, input.Errorf(input.ErrTooLarge, "length", "is %d, and the limit is %d", length, uint64(longest))
	}
	return unsafe.Slice((*byte)(data), length), nil
}

//export goSerializeController
func goSerializeController(number C.uintptr_t, data *unsafe.Pointer, length *C.size_t, message *C.char) C.int {
	return withController(number, message, func(c *controller) error { return giveBytes(data, length, c.MarshalBinary) })
}

//export goDeserializeController
func goDeserializeController(number *C.uintptr_t, data unsafe.Pointer, length C.size_t, flags C.int, message *C.char) C.int {
	return create("controller", number, message, func() (*controller, error) {
		content, err := viewBytes(data, length)
		if err != nil {
			return nil, err
		}
		c := new(controller)
		err = c.restore(flags, C.LAGLQ_OPEN_REALTIME, func(o *learner.RestoreOptions) (*learner.Controller, error) {
			return learner.Restore(bytes.Clone(content), o)
		})
		return c, orStatus(err, C.LAGLQ_BAD_STATE)
	})
}

//export goExport
func goExport(number C.uintptr_t, name *C.char, single C.int, source, header **C.char, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if name == nil || source == nil || header == nil {
			return errNull("name, source or header")
		}
		code, declarations, err := c.ExportC(learner.ExportOptions{Name: C.GoString(name), Float: single != 0})
		if err == nil {
			*source, *header = C.CString(string(code)), C.CString(string(declarations))
		}
		return orStatus(err, C.LAGLQ_BAD_VALUE)
	})
}
