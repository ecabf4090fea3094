//go:build cgo && !purego

package native

/*
#cgo lapacke LDFLAGS: -llapacke
#cgo !nopkgconfig pkg-config: openblas

char *openblas_get_config(void);
char *openblas_get_corename(void);
int openblas_get_parallel(void);
int openblas_get_num_threads(void);
void openblas_set_num_threads(int);
*/
import "C"

import "github.com/laglq/laglq/internal/dense"

// Kernels returns the OpenBLAS kernels, or nil in a build without them. It
// connects this module's packages: its result has an internal type, whose
// methods may change.
func Kernels() dense.Kernels { return kernels{} }

var build = threading(C.openblas_get_parallel())

// OpenBLAS writes this text into a static buffer, so it is read once.
var configuration = C.GoString(C.openblas_get_config())

func library() (config, kernel string) { return configuration, C.GoString(C.openblas_get_corename()) }

func libraryThreads() int { return int(C.openblas_get_num_threads()) }

func setLibraryThreads(n int) {
	blockForks() // this can start threads
	defer allowForks()
	C.openblas_set_num_threads(C.int(n))
}
