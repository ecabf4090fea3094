package hard

import (
	"math"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestReferencesMatchClosedForms(t *testing.T) {
	golden, one := (1+math.Sqrt(5))/2, tk.Rows{{1}}
	for name, c := range map[string]struct {
		tk.Case
		continuous bool
		x, k       float64
	}{
		"DARE":                {tk.Case{A: one, B: one, Q: one, R: one}, false, golden, 1 / golden},
		"descriptor":          {tk.Case{A: tk.Rows{{2}}, B: tk.Rows{{2}}, Q: one, R: one, E: tk.Rows{{2}}}, false, golden / 4, 1 / golden},
		"cross term":          {tk.Case{A: tk.Rows{{2}}, B: one, Q: tk.Rows{{2}}, R: one, S: one}, false, golden, 1 + 1/golden},
		"singular R":          {tk.Case{A: tk.Rows{{3}}, B: one, Q: one, R: tk.Rows{{0}}}, false, 1, 3},
		"hidden mode":         {tk.Case{A: tk.Rows{{2}}, B: one, Q: tk.Rows{{0}}, R: one}, false, 3, 1.5},
		"CARE":                {tk.Case{A: one, B: one, Q: tk.Rows{{3}}, R: one}, true, 3, 3},
		"Lyapunov":            {tk.Case{A: tk.Rows{{0.5}}, Q: tk.Rows{{3}}}, false, 4, 0},
		"continuous Lyapunov": {tk.Case{A: tk.Rows{{-2}}, Q: one}, true, 0.25, 0},
	} {
		if !(Family{Continuous: c.continuous}).Solve(&c.Case) {
			t.Fatalf("%s: no solution", name)
		}
		if math.Abs(c.Expect.X[0][0]/c.x-1) > 1e-15 || c.B != nil && math.Abs(c.Expect.K[0][0]/c.k-1) > 1e-15 {
			t.Errorf("%s: X = %v and K = %v, want %v and %v", name, c.Expect.X, c.Expect.K, c.x, c.k)
		}
	}
}

func TestNoReferenceWithoutASolution(t *testing.T) {
	one := tk.Rows{{1}}
	for name, c := range map[string]tk.Case{
		"not stabilizable": {A: tk.Rows{{2}}, B: tk.Rows{{0}}, Q: one, R: one},
		"marginal":         {A: one, Q: one},
		"unstable":         {A: tk.Rows{{2}}, Q: one},
	} {
		if (Family{}).Solve(&c) {
			t.Errorf("%s: X = %v", name, c.Expect.X)
		}
	}
}
