package solver

import (
	"errors"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestKalmanPassesOnAnUncertifiedCandidate(t *testing.T) {
	refusal := &UncertifiedError{Candidate: &Solution{X: tk.Eye(2), K: tk.Mat([]float64{3, 4})}}
	f, err := newFilter(new(Solution), refusal, true)
	if !errors.Is(err, refusal) || f == nil || f.Dual != refusal.Candidate || f.L.At(1, 0) != 4 {
		t.Errorf("got %+v, %v", f, err)
	}
}
