// Package native is the bridge to OpenBLAS and LAPACKE, and the report on the
// processor that they run on.
//
// The default build links both libraries through pkg-config. With the purego
// build tag, or without cgo, the package links nothing and reports no library.
package native
