//go:build !cgo || purego

package native

import "github.com/laglq/laglq/internal/dense"

// Kernels returns the OpenBLAS kernels, or nil in a build without them. It
// connects this module's packages: its result has an internal type, whose
// methods may change.
func Kernels() dense.Kernels { return nil }

const build, canRunAlone, binding = serialBuild, false, ""

func library() (config, kernel string) { return "", "" }

func libraryThreads() int { return 0 }

func setLibraryThreads(int) {}
