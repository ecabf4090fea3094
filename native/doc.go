// Package native is the bridge to OpenBLAS, and the report on the processor
// that it runs on.
//
// It calls the BLAS through gonum/netlib, and LAPACK through netlib's LAPACKE
// bindings. Those link only where all of LAPACKE is present, so a build tag says
// where it is. The Makefile finds the right one.
//
//	lapacke   LAPACKE is a library of its own, as in Debian's liblapacke-dev
//	netlib    LAPACKE is inside OpenBLAS, or is named in CGO_LDFLAGS
//
// With neither tag, the same algorithms call LAPACK by its Fortran symbols, which
// needs OpenBLAS alone. [Report] names the binding.
//
// OpenBLAS is found through pkg-config. The nopkgconfig build tag takes it from
// CGO_LDFLAGS instead:
//
//	CGO_LDFLAGS='-L/opt/openblas/lib -lopenblas' go build -tags nopkgconfig,netlib
//
// It must hold LAPACK and use 32-bit integers. None of its headers is read. With
// the purego build tag, or without cgo, the package links nothing and reports no library.
//
// # Sharing OpenBLAS with the host program
//
// A pthread build has one thread count for the process. It is lowered during
// small, concurrent and [Serial] solves, and put back afterwards. Meanwhile the
// host's calls are right but use fewer threads, and a host that reads the count
// sees the lower one.
//
// An OpenMP build frees buffers that are in use when its count changes, so this
// package never changes it, and a host must not while any thread is inside
// OpenBLAS. Before OpenBLAS 0.3.21, calls always use the library's count, and
// rounding errors depend on it.
//
// A serial build may have no locks, and then two calls at once spoil each other.
// There the default backend is Go, which never enters OpenBLAS. If the OpenBLAS
// backend is chosen by name, its calls take turns. They cannot take turns with
// the host's, so the host must stay out of OpenBLAS while they run.
//
// A fork in C waits for the routines that this package is running in OpenBLAS.
package native
