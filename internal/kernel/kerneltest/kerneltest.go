// Package kerneltest runs tests on every set of kernels.
package kerneltest

import (
	"testing"

	"github.com/laglq/laglq/internal/kernel"
)

// Each runs f as a subtest or sub-benchmark on each level that the processor
// allows. The level is global, so no parallel test may be running.
func Each[T interface {
	testing.TB
	Run(string, func(T)) bool
}](t T, f func(T)) {
	for _, level := range kernel.Allowed() {
		t.Run(level.String(), func(t T) {
			defer kernel.Use(level)()
			f(t)
		})
	}
}
