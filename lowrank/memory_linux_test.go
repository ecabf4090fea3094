package lowrank_test

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

// A random network has no small separators, so its factors need gigabytes. The
// test runs itself again, with less memory than that.
func TestFactorThatCannotFitIsRefused(t *testing.T) {
	const limited = "LAGLQ_TEST_LIMITED"
	if os.Getenv(limited) == "" {
		child := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -d 1000000 && exec "$0" -test.run "^$1\$"`, os.Args[0], t.Name())
		child.Env = append(os.Environ(), limited+"=1", "OPENBLAS_NUM_THREADS=1", "GOMAXPROCS=2")
		if out, err := child.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return
	}
	const n = 20_000
	random := testkit.Rand(1)
	var row, column []int
	var value []float64
	for i := range n {
		row, column = append(row, i, i, i, i, i), append(column, i, random.IntN(n), random.IntN(n), random.IntN(n), random.IntN(n))
		value = append(value, -5, 1, 1, 1, 1)
	}
	a, _ := lowrank.NewSparse(n, n, row, column, value)
	_, err := lowrank.ContinuousLyapunov(t.Context(), a, nil, mat.NewDense(n, 1, value[:n]), nil)
	if !errors.Is(err, solver.ErrTooLarge) || !strings.Contains(err.Error(), "factorization needs") {
		t.Errorf("got %v", err)
	}
}
