package main

import (
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestLyapunovWithADescriptorAndTheGramians(t *testing.T) {
	const file = `{"A": [[-0.5, 1], [0, -0.25]], "E": [[2, 0], [1, 3]], "B": [[1], [2]], "C": [[3, 1]], "Q": [[2, 1], [1, 4]]}`
	a, e := tk.Mat([]float64{-0.5, 1}, []float64{0, -0.25}), tk.Mat([]float64{2, 0}, []float64{1, 3})
	for weights, q := range map[string]tk.Rows{
		"": {{2, 1}, {1, 4}}, "--q 2,3": {{2, 0}, {0, 3}}, "--q input": {{1, 2}, {2, 4}}, "--q output": {{9, 3}, {3, 1}},
	} {
		left, right := a.T().T(), e.T().T()
		if weights == "--q output" {
			left, right = a.T(), e.T()
		}
		x := decode(t, file, strings.Fields("lyap - "+weights)...).X.Matrix()
		if share := residualShare(tk.Mul(left, x, left.T()), tk.Scale(-1, tk.Mul(right, x, right.T())), q.Matrix()); share > 1e-15 {
			t.Errorf("%q: the residual is %.1e", weights, share)
		}
		x = decode(t, file, strings.Fields("lyap - --continuous "+weights)...).X.Matrix()
		if share := residualShare(tk.Mul(left, x, right.T()), tk.Mul(right, x, left.T()), q.Matrix()); share > 1e-15 {
			t.Errorf("%q, continuous: the residual is %.1e", weights, share)
		}
		z := decodeAs[struct{ Z tk.Rows }](t, file, "lyap --continuous --factor "+weights).Z.Matrix()
		if distance := tk.Error(tk.Mul(z, z.T()), x); distance > 1e-14 || z.At(0, 1) != 0 {
			t.Errorf("%q: the factor is off by %.1e", weights, distance)
		}
	}
}

func TestLyapunovFailures(t *testing.T) {
	checkFailures(t, []failure{
		{"lyap", `{"A": 0.5, "Q": 1, "E": 0}`, 1, "E is singular"},
		{"lyap", `{"A": 2, "Q": 1, "E": 2}`, 1, "no unique solution"},
		{"lyap", `{"A": 0.5, "Q": 1, "E": [[1, 2]]}`, 2, "--var E="},
		{"lyap", `{"A": 0.5, "B": 1}`, 2, "input for BBᵀ"},
		{"lyap --q output", `{"A": 0.5, "B": 1}`, 2, "C is missing"},
		{"lyap --factor --q input", `{"A": 2, "B": 1}`, 1, "mode at 2"},
		{"lyap --factor", `{"A": 0.5, "Q": -1}`, 2, "negative eigenvalue"},
		{"lyap --q 1,2", `{"A": 0.5}`, 2, "--q holds 2 numbers"},
	})
}
