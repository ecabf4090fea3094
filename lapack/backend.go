// Package lapack chooses the dense kernels that the solver runs on: OpenBLAS
// with its LAPACK, or Go with vector assembly.
//
// The default build holds both backends. With the purego build tag, or without
// cgo, it holds the Go backend alone. Neither changes the BLAS or LAPACK that
// gonum uses in the rest of the program.
//
// The environment variable LAGLQ_KERNELS (go, neon, avx2 or avx512) names the
// widest assembly to use, and the noasm build tag leaves it all out.
package lapack

import (
	"errors"
	"fmt"
	"strings"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/native"
)

// Backend names a set of kernels.
type Backend int

const (
	// Default is OpenBLAS where the build has it, and Go otherwise. It is Go
	// too with OpenBLAS's serial build, which the host program could be using.
	Default Backend = iota
	// OpenBLAS calls OpenBLAS and its LAPACK. QZ is LAPACK's at every order.
	// Small products and factorizations are left to the Go kernels, which are faster there.
	OpenBLAS
	// Go needs no C library.
	Go
)

// ErrUnavailable is the error for a backend that this build does not hold.
var ErrUnavailable = errors.New("backend not available")

// Backends returns the backends of this build, the default first.
func Backends() []Backend {
	switch {
	case native.Kernels() == nil:
		return []Backend{Go}
	case Default.Resolve() == Go:
		return []Backend{Go, OpenBLAS}
	}
	return []Backend{OpenBLAS, Go}
}

// Resolve returns b, or for Default the backend that it stands for.
func (b Backend) Resolve() Backend {
	if b != Default {
		return b
	}
	if k, ok := native.Kernels().(interface{ Reentrant() bool }); ok && k.Reentrant() {
		return OpenBLAS
	}
	return Go
}

// String returns "default", "openblas" or "go".
func (b Backend) String() string {
	switch b {
	case Default:
		return "default"
	case OpenBLAS:
		return "openblas"
	case Go:
		return "go"
	}
	return fmt.Sprintf("Backend(%d)", int(b))
}

// MarshalText implements encoding.TextMarshaler.
func (b Backend) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText accepts the names that String returns, in any letter case.
func (b *Backend) UnmarshalText(text []byte) error {
	for _, known := range []Backend{Default, OpenBLAS, Go} {
		if strings.EqualFold(string(text), known.String()) {
			*b = known
			return nil
		}
	}
	return fmt.Errorf("unknown backend %q: use openblas or go", text)
}

// Kernels returns the routines of b, or an error that wraps ErrUnavailable. It
// connects this module's packages: its result has an internal type, whose
// methods may change.
func (b Backend) Kernels() (dense.Kernels, error) {
	switch b.Resolve() {
	case Go:
		return goKernels{}, nil
	case OpenBLAS:
		if native.Kernels() != nil {
			return openBLAS, nil
		}
		return nil, fmt.Errorf("%w: this build has no OpenBLAS; use the go backend, or build with cgo and without the purego tag", ErrUnavailable)
	}
	return nil, fmt.Errorf("%w: %v", ErrUnavailable, b)
}
