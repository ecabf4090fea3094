package native

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// Report describes the processor and the BLAS library.
type Report struct {
	CPU         string
	Cores       int      // logical processors available to this process
	VectorUnits []string // instruction sets that matter to matrix products
	L1, L2, L3  int      // data cache sizes in bytes; 0 if unknown

	Library string // OpenBLAS's version and configuration; empty in a pure-Go build
	Kernel  string // the family of kernels that OpenBLAS chose
	Binding string // how LAPACK is called: through gonum/netlib and LAPACKE, or by its Fortran symbols
	Threads int    // OpenBLAS's threads, or GOMAXPROCS in a pure-Go build

	// Advice says what to set when Kernel is below what the processor can run.
	Advice string
}

// Describe returns the report for this process.
func Describe() Report {
	cpu := cpuid.CPU
	r := Report{
		CPU: strings.TrimSpace(cpu.BrandName), Cores: runtime.NumCPU(), VectorUnits: []string{},
		L1: max(cpu.Cache.L1D, 0), L2: max(cpu.Cache.L2, 0), L3: max(cpu.Cache.L3, 0),
		Threads: runtime.GOMAXPROCS(0),
	}
	if r.CPU == "" {
		r.CPU = runtime.GOARCH
	}
	for _, unit := range []cpuid.FeatureID{cpuid.SSE2, cpuid.AVX, cpuid.AVX2, cpuid.FMA3, cpuid.AVX512F, cpuid.ASIMD, cpuid.SVE} {
		if cpu.Has(unit) {
			r.VectorUnits = append(r.VectorUnits, unit.String())
		}
	}
	r.Library, r.Kernel = library()
	if r.Library != "" {
		r.Binding = binding
		r.Threads = threadLimit()
		r.Advice = advise(r.Kernel, processorLevel(&cpu), os.Getenv("OPENBLAS_CORETYPE"))
	}
	return r
}

// levels are the x86 vector extensions in rising order, each with the OpenBLAS
// kernels that use it. The first kernel is the one to ask for.
var levels = []struct {
	name     string
	features []cpuid.FeatureID
	kernels  []string
}{
	{"SSE", nil, []string{"Nehalem", "Prescott", "Core2", "Penryn", "Dunnington", "Atom", "Opteron", "Opteron_SSE3", "Barcelona", "Bobcat", "Nano", "Katmai"}},
	{"AVX", []cpuid.FeatureID{cpuid.AVX}, []string{"Sandybridge", "Bulldozer", "Piledriver", "Steamroller"}},
	{"AVX2", []cpuid.FeatureID{cpuid.AVX2, cpuid.FMA3}, []string{"Haswell", "Zen"}},
	{"AVX-512", []cpuid.FeatureID{cpuid.AVX512F, cpuid.AVX512VL, cpuid.AVX512DQ, cpuid.AVX512BW}, []string{"SkylakeX"}},
}

func processorLevel(cpu *cpuid.CPUInfo) int {
	level := 0
	for level+1 < len(levels) && cpu.Supports(levels[level+1].features...) {
		level++
	}
	return level
}

// advise compares OpenBLAS's kernel with the processor's level. An unknown
// kernel is taken to be a newer one, and gets no advice.
func advise(kernel string, level int, forced string) string {
	for _, lower := range levels[:level] {
		for _, name := range lower.kernels {
			if !strings.EqualFold(name, kernel) {
				continue
			}
			best := levels[level]
			advice := fmt.Sprintf("OpenBLAS runs its %s kernels (%s) on a processor with %s: set OPENBLAS_CORETYPE=%s",
				kernel, lower.name, best.name, best.kernels[0])
			if forced != "" {
				advice += fmt.Sprintf(" in place of %s, or unset it together with OPENBLAS_L2_SIZE", forced)
			}
			return advice + ", then run the tests"
		}
	}
	return ""
}
