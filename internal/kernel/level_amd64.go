//go:build !noasm

package kernel

import "github.com/klauspost/cpuid/v2"

// Allowed returns the levels that this build and processor can run, the widest last.
func Allowed() []Level {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3):
		return []Level{Go}
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		return []Level{Go, AVX2}
	}
	return []Level{Go, AVX2, AVX512}
}
