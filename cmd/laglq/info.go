package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/kernel"
	"github.com/laglq/laglq/internal/version"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/native"
)

func (a *app) infoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "info",
		Short: "Describe this build, its kernels, the processor and the BLAS library",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			r := native.Describe()
			if a.json {
				return a.printJSON(map[string]any{
					"version": version.Number, "go": runtime.Version(), "backends": lapack.Backends(),
					"cpu": r.CPU, "cores": r.Cores, "vector_units": r.VectorUnits,
					"cache_bytes": map[string]int{"l1": r.L1, "l2": r.L2, "l3": r.L3},
					"blas":        r.Library, "blas_kernel": r.Kernel, "threads": r.Threads, "advice": r.Advice,
					"kernels": kernel.Active().String(), "binding": r.Binding,
				})
			}
			var text page
			text.linef("version       %s (%s)", version.Number, runtime.Version())
			text.linef("backends      %s", strings.Trim(fmt.Sprint(lapack.Backends()), "[]"))
			text.linef("kernels       %s", describeKernels())
			text.linef("processor     %s, %d cores\nvector units  %s", r.CPU, r.Cores, strings.Join(r.VectorUnits, " "))
			text.linef("caches        L1 %d KiB, L2 %d KiB, L3 %d KiB", r.L1>>10, r.L2>>10, r.L3>>10)
			if r.Library != "" {
				text.linef("BLAS          %s\nBLAS kernel   %s\nbinding       %s", r.Library, r.Kernel, r.Binding)
			}
			text.linef("threads       %d", r.Threads)
			if r.Advice != "" {
				text.linef("\n%s.", r.Advice)
			}
			return a.print(&text)
		},
	}
}

// describeKernels names the kernels in use, and says what holds them back.
func describeKernels() string {
	active, allowed := kernel.Active(), kernel.Allowed()
	switch widest := allowed[len(allowed)-1]; {
	case !kernel.Understood():
		return fmt.Sprintf("%v (%s=%q is none of go, neon, avx2 and avx512)", active, kernel.Variable, os.Getenv(kernel.Variable))
	case active != widest:
		return fmt.Sprintf("%v (%s holds back %v)", active, kernel.Variable, widest)
	}
	return active.String()
}
