package ident

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

// The columns are nearly dependent, which a Gram matrix would not survive, and one is zero until late.
func TestTriangleIsAsAccurateAsQR(t *testing.T) {
	const rows, size = 20_000, 12
	a, stream := tk.Randn(tk.Rand(1), rows, size, 1), newTriangle(size)
	for i := range rows {
		row := a.RawRowView(i)
		for j := 1; j < 8; j++ {
			row[j] = row[j-1] + math.Pow(10, -float64(j+2))*row[j]
		}
		if i < 15_000 {
			row[9] = 0
		}
		copy(stream.next(), row)
	}
	var qr mat.QR
	qr.Factorize(a.Slice(0, rows, 0, size))
	var want mat.Dense
	qr.RTo(&want)
	got := stream.current()
	for j := range size {
		if ratio := math.Abs(got.At(j, j) / want.At(j, j)); !(math.Abs(ratio-1) < 1e-6) {
			t.Errorf("pivot %d is %v times the right one", j, ratio)
		}
	}
}
