package native

import (
	"runtime"
	"strings"
	"testing"
)

func TestAdvice(t *testing.T) {
	const avx2, avx512 = 2, 3
	for _, c := range []struct {
		kernel, forced string
		level          int
		want           string
	}{
		{"Prescott", "", avx2, "OPENBLAS_CORETYPE=Haswell,"},
		{"Zen", "", avx512, "OPENBLAS_CORETYPE=SkylakeX,"},
		{"Haswell", "Haswell", avx512, "or unset it"},
		{"Haswell", "", avx2, ""},
		{"Cooperlake", "", avx512, ""},
		{"NEOVERSEN1", "", 0, ""},
	} {
		if got := advise(c.kernel, c.level, c.forced); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestSolvesShareTheThreads(t *testing.T) {
	if build != pthreadBuild || runtime.NumCPU() < 2 {
		t.Skip("needs OpenBLAS's pthread build and two cores")
	}
	defer SetThreads(threadLimit())
	if SetThreads(2); libraryThreads() != 2 {
		t.Skip("this OpenBLAS has no threads")
	}
	expect := func(when string, want int) {
		if got := libraryThreads(); got != want || Describe().Threads != 2 {
			t.Errorf("%s: %d threads of %d, want %d of 2", when, got, Describe().Threads, want)
		}
	}
	Kernels().Enter(1000)
	expect("one solve", 2)
	Kernels().Enter(1000)
	expect("two solves", 1)
	Kernels().Leave(1000)
	Serial(func() { expect("serial", 1) })
	Kernels().Leave(1000)
	expect("afterwards", 2)

	Kernels().Enter(1000)
	setLibraryThreads(1)
	Kernels().Leave(1000)
	if got := libraryThreads(); got != 1 {
		t.Errorf("the host asked for one thread during a solve, and has %d", got)
	}
}
