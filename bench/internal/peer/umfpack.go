//go:build umfpack

package peer

/*
#cgo LDFLAGS: -lumfpack
#include <suitesparse/umfpack.h>
*/
import "C"

import (
	"fmt"
	"unsafe"
)

func init() { UMFPACK = analyzeWithUMFPACK }

func analyzeWithUMFPACK(start, index []int32, re, im []float64) (factor func() error, free func(), err error) {
	n := C.int(len(start) - 1)
	starts, indices := (*C.int)(&start[0]), (*C.int)(&index[0])
	reals, imaginary := (*C.double)(&re[0]), (*C.double)(unsafe.SliceData(im))
	check := func(status C.int) error {
		if status != C.UMFPACK_OK {
			return fmt.Errorf("UMFPACK's status is %d", status)
		}
		return nil
	}
	var control [C.UMFPACK_CONTROL]C.double
	C.umfpack_di_defaults(&control[0])
	control[C.UMFPACK_ORDERING] = C.UMFPACK_ORDERING_BEST // of minimum degree and nested dissection

	var symbolic unsafe.Pointer
	if im == nil {
		err = check(C.umfpack_di_symbolic(n, n, starts, indices, reals, &symbolic, &control[0], nil))
		return func() error {
			var numeric unsafe.Pointer
			defer C.umfpack_di_free_numeric(&numeric)
			return check(C.umfpack_di_numeric(starts, indices, reals, symbolic, &numeric, &control[0], nil))
		}, func() { C.umfpack_di_free_symbolic(&symbolic) }, err
	}
	err = check(C.umfpack_zi_symbolic(n, n, starts, indices, reals, imaginary, &symbolic, &control[0], nil))
	return func() error {
		var numeric unsafe.Pointer
		defer C.umfpack_zi_free_numeric(&numeric)
		return check(C.umfpack_zi_numeric(starts, indices, reals, imaginary, symbolic, &numeric, &control[0], nil))
	}, func() { C.umfpack_zi_free_symbolic(&symbolic) }, err
}
