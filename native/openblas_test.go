//go:build cgo && !purego

package native

import (
	"runtime"
	"slices"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

func TestQZStaysWithinItsArrays(t *testing.T) {
	if testing.Short() {
		t.Skip("dlaqz0 overruns only on large pencils")
	}
	const n, guard = 502, 16
	// The guards differ from each other, since the overrun only permutes them.
	want := make([]float64, 3*n+4*guard)
	for i := range want {
		want[i] = float64(i) + 0.5
	}
	memory := slices.Clone(want)
	array := func(k int) []float64 { return memory[guard+k*(n+guard):][:n:n] }
	var ar dense.Arena
	rng := tk.Rand(0)
	p := dense.Pencil{
		A: dense.Of(tk.Randn(rng, n, n, 1)), B: dense.Of(tk.Randn(rng, n, n, 1)), Zt: ar.Mat(n, n),
		Re: array(0), Im: array(1), Beta: array(2),
	}
	if _, err := Kernels().QZ(&ar, p); err != nil {
		t.Fatal(err)
	}
	for at := 0; at < len(want); at += n + guard {
		if got := memory[at : at+guard]; !slices.Equal(got, want[at:at+guard]) {
			t.Errorf("the guard at %d became %v", at, got)
		}
	}
}

func TestOpenMPCallsUseAllThreadsOrOne(t *testing.T) {
	all := libraryThreads()
	if !canRunAlone || all < 2 || all > runtime.NumCPU() {
		t.Skip("needs OpenBLAS's OpenMP build, on two cores")
	}
	expect := func(when string, want int) {
		if got := threads.team(); got != want || libraryThreads() != all {
			t.Errorf("%s: %d threads of %d, want %d of %d", when, got, libraryThreads(), want, all)
		}
	}
	Kernels().Enter(1000)
	expect("one solve", all)
	Serial(func() { expect("serial", 1) })
	Kernels().Enter(1000)
	expect("two solves", 1)
	Kernels().Leave(1000)
	Kernels().Leave(1000)
	SetThreads(all - 1)
	expect("limited", 1)
	SetThreads(all)
	expect("afterwards", all)
}

func TestVersionsThatObeyATeamOfOne(t *testing.T) {
	for config, want := range map[string]bool{
		"OpenBLAS 0.3.21 NO_LAPACKE USE_OPENMP": true, "OpenBLAS 0.3.27.dev USE_OPENMP": true, "OpenBLAS 1.0.0": true,
		"OpenBLAS 0.3.8 USE_OPENMP": false, "NO_AFFINITY Haswell": false,
	} {
		if obeysTeamOfOne(config) != want {
			t.Errorf("%s: want %v", config, want)
		}
	}
}
