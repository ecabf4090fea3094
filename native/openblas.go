//go:build cgo && !purego

package native

/*
#cgo pkg-config: openblas lapacke
#include <cblas.h>
*/
import "C"

import "github.com/laglq/laglq/internal/dense"

// Kernels returns the OpenBLAS kernels, or nil in a build without them. It
// connects this module's packages: its result has an internal type, whose
// methods may change.
func Kernels() dense.Kernels { return kernels{} }

func library() (config, kernel string) {
	return C.GoString(C.openblas_get_config()), C.GoString(C.openblas_get_corename())
}

func libraryThreads() int { return int(C.openblas_get_num_threads()) }

func setLibraryThreads(n int) { C.openblas_set_num_threads(C.int(n)) }
