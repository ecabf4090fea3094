package main

// #include "bridge.h"
import "C"

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"
	"strings"
	"unsafe"

	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

// An error gets the status of the first kind that it matches.
var statuses = []struct {
	kind   error
	status C.int
}{
	{context.Canceled, C.LAGLQ_CANCELED},
	{solver.ErrNotStabilizable, C.LAGLQ_NOT_STABILIZABLE},
	{solver.ErrUnitCircle, C.LAGLQ_UNIT_CIRCLE},
	{solver.ErrSingularE, C.LAGLQ_SINGULAR_E},
	{solver.ErrSingularGain, C.LAGLQ_SINGULAR_GAIN},
	{solver.ErrNotUnique, C.LAGLQ_NOT_UNIQUE},
	{solver.ErrOverflow, C.LAGLQ_OVERFLOW},
	{solver.ErrNoConvergence, C.LAGLQ_NO_CONVERGENCE},
	{plan.ErrTolerance, C.LAGLQ_TOLERANCE},
	{plan.ErrNoGuarantee, C.LAGLQ_NO_GUARANTEE},
	{solver.ErrShape, C.LAGLQ_BAD_SHAPE},
	{solver.ErrNotFinite, C.LAGLQ_NOT_FINITE},
	{solver.ErrAsymmetric, C.LAGLQ_ASYMMETRIC},
	{solver.ErrIndefinite, C.LAGLQ_INDEFINITE},
	{solver.ErrTooLarge, C.LAGLQ_TOO_LARGE},
	{solver.ErrValue, C.LAGLQ_BAD_VALUE},
	{lapack.ErrUnavailable, C.LAGLQ_UNAVAILABLE},
	{learner.ErrTooFewSamples, C.LAGLQ_TOO_FEW_SAMPLES},
	{learner.ErrOnlyFeedback, C.LAGLQ_ONLY_FEEDBACK},
	{learner.ErrDamaged, C.LAGLQ_BAD_STATE},
	{learner.ErrNewer, C.LAGLQ_BAD_STATE},
	{statefile.ErrLocked, C.LAGLQ_LOCKED},
	{fs.ErrNotExist, C.LAGLQ_NO_FILE},
}

// withStatus is an error whose status depends on the call that met it.
type withStatus struct {
	error
	status C.int
}

// orStatus gives a status to an error that is of no known kind.
func orStatus(err error, status C.int) error {
	if statusOf(err) == C.LAGLQ_INTERNAL {
		return &withStatus{err, status}
	}
	return err
}

func statusOf(err error) C.int {
	if err == nil {
		return C.LAGLQ_OK
	}
	if known, ok := errors.AsType[*withStatus](err); ok {
		return known.status
	}
	for _, s := range statuses {
		if errors.Is(err, s.kind) {
			return s.status
		}
	}
	return C.LAGLQ_INTERNAL
}

// protect turns a panic of f, or its access to memory that is not there, into an error.
func protect(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("internal error: %v", fault)
		}
	}()
	return f()
}

// guard turns the error or panic of f into a status and a message, which may be nil.
func guard(message *C.char, f func() error) C.int {
	err := protect(f)
	switch {
	case message == nil:
	case err == nil:
		*message = 0
	default:
		putText(message, C.message_size, err.Error())
	}
	return statusOf(err)
}

func putText(dst *C.char, size int, text string) {
	text = strings.ToValidUTF8(text[:min(len(text), size-1)], "")
	copy(unsafe.Slice((*byte)(unsafe.Pointer(dst)), size), text+"\x00")
}
