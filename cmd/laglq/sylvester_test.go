package main

import (
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestSylvester(t *testing.T) {
	want := tk.Mat([]float64{1}, []float64{2})
	for args, c := range map[string]string{"sylvester": `"C": [[9], [14]]`, "sylvester --discrete": `"C": [[-19], [-22]]`} {
		if x := decodeAs[output](t, object(`"A": [[1, 2], [0, 3]], "B": 4`, c), args).X.Matrix(); tk.Error(x, want) > 1e-15 {
			t.Errorf("%s gave %v", args, x)
		}
	}
	checkFailures(t, []failure{
		{"sylvester", `{"A": 1, "B": -1, "C": 1}`, 1, "no unique solution"},
		{"sylvester --discrete", `{"A": 2, "B": 0.5, "C": 1}`, 1, "no unique solution"},
		{"sylvester", `{"A": 1, "B": [[1, 2]], "C": 1}`, 2, "must be square"},
		{"sylvester", `{"A": 1, "B": 1, "C": [[1, 2]]}`, 2, "must be 1×1"},
		{"sylvester", `{"A": 1, "B": 1, "C": NaN}`, 2, "NaN"},
	})
}
