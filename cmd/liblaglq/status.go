package main

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"unsafe"

	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

var statuses = map[error]C.int{
	solver.ErrNotStabilizable: C.LAGLQ_NOT_STABILIZABLE,
	solver.ErrUnitCircle:      C.LAGLQ_UNIT_CIRCLE,
	solver.ErrSingularE:       C.LAGLQ_SINGULAR_E,
	solver.ErrSingularGain:    C.LAGLQ_SINGULAR_GAIN,
	solver.ErrNotUnique:       C.LAGLQ_NOT_UNIQUE,
	solver.ErrOverflow:        C.LAGLQ_OVERFLOW,
	solver.ErrNoConvergence:   C.LAGLQ_NO_CONVERGENCE,
	plan.ErrTolerance:         C.LAGLQ_TOLERANCE,
	solver.ErrShape:           C.LAGLQ_BAD_SHAPE,
	solver.ErrNotFinite:       C.LAGLQ_NOT_FINITE,
	solver.ErrAsymmetric:      C.LAGLQ_ASYMMETRIC,
	solver.ErrIndefinite:      C.LAGLQ_INDEFINITE,
	solver.ErrTooLarge:        C.LAGLQ_TOO_LARGE,
	solver.ErrValue:           C.LAGLQ_BAD_VALUE,
	lapack.ErrUnavailable:     C.LAGLQ_UNAVAILABLE,
}

// guard turns the error or panic of f into a status and a message.
func guard(message *C.char, f func() error) (status C.int) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault := recover(); fault != nil {
			putText(message, C.message_size, fmt.Sprint("internal error: ", fault))
			status = C.LAGLQ_INTERNAL
		}
	}()
	err := f()
	if err == nil {
		*message = 0
		return C.LAGLQ_OK
	}
	putText(message, C.message_size, err.Error())
	for kind, status := range statuses {
		if errors.Is(err, kind) {
			return status
		}
	}
	return C.LAGLQ_INTERNAL
}

func putText(dst *C.char, size int, text string) {
	text = strings.ToValidUTF8(text[:min(len(text), size-1)], "")
	copy(unsafe.Slice((*byte)(unsafe.Pointer(dst)), size), text+"\x00")
}
