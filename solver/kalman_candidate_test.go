package solver

import (
	"errors"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestKalmanPassesOnAnUncertifiedCandidate(t *testing.T) {
	refusal := &UncertifiedError{Candidate: &Solution{X: tk.Eye(2), K: tk.Mat([]float64{3, 4})}}
	p := FilterProblem{A: tk.Eye(2), C: tk.Mat([]float64{1, 0}), W: tk.Eye(2), V: tk.Eye(1)}
	f, err := new(Solver).filter(p, func(*Solution, Problem) error { return refusal }, "V")
	if !errors.Is(err, refusal) || f == nil || f.Dual != refusal.Candidate || f.L.At(1, 0) != 4 {
		t.Errorf("got %+v, %v", f, err)
	}
}
