//go:build cgo && !purego && (netlib || lapacke)

package lapack

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

// The test runs itself again, for each order, under a library that reports calls of LAPACKE.
func TestQZGoesThroughLAPACKE(t *testing.T) {
	const variable = "LAGLQ_TRACED_ORDER"
	if n, err := strconv.Atoi(os.Getenv(variable)); err == nil {
		var ar dense.Arena
		a, b, _ := pencilKinds["random"](tk.Rand(n), n)
		if _, err := openBLAS.QZ(&ar, pencilOf(&ar, a, b)); err != nil {
			t.Fatal(err)
		}
		return
	}
	tracer := filepath.Join(t.TempDir(), "trace.so")
	output, err := exec.Command("cc", "-shared", "-fPIC", "-o", tracer, "../native/testdata/trace.c", "-ldl").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	// At order 300 the iteration is dlaqz0, which LAPACKE lacks, so the reduction is traced.
	for n, routine := range map[int]string{2: "dhgeqz", 48: "dhgeqz", 100: "dhgeqz", 300: "dgeqrf"} {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "LD_PRELOAD="+tracer, fmt.Sprint(variable, "=", n))
		output, err := child.CombinedOutput()
		if err != nil || !strings.Contains(string(output), "traced LAPACKE_"+routine) {
			t.Errorf("order %d did not reach LAPACKE's %s: %v\n%s", n, routine, err, output)
		}
	}
}
