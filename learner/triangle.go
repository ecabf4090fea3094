package learner

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// blockRows is long enough for vector loops, and keeps a block in the cache.
const blockRows = 120

// triangle is the R of the QR factorization of a stream of rows.
type triangle struct {
	r       dense.Mat
	block   dense.Mat // rows that wait, as columns
	waiting int
}

func newTriangle(size int) triangle {
	return triangle{r: dense.New(size, size), block: dense.New(size, blockRows)}
}

func (t *triangle) add(row []float64) {
	for j, v := range row {
		t.block.Data[j*blockRows+t.waiting] = v
	}
	if t.waiting++; t.waiting == blockRows {
		t.factor()
	}
}

// factor returns R, after a Householder reflection for each column has taken in the waiting rows.
func (t *triangle) factor() dense.Mat {
	for i := range t.r.Rows {
		v, row := t.block.Row(i)[:t.waiting], t.r.Row(i)
		square := floats.Dot(v, v)
		if square < 1e-280 {
			continue
		}
		length := math.Copysign(math.Sqrt(row[i]*row[i]+square), row[i])
		head := row[i] + length
		row[i] = -length
		for j := i + 1; j < len(row); j++ {
			column := t.block.Row(j)[:t.waiting]
			share := (head*row[j] + floats.Dot(v, column)) / (length * head)
			row[j] -= share * head
			floats.AddScaled(column, -share, v)
		}
	}
	t.waiting = 0
	return t.r
}
