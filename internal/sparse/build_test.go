package sparse

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
)

func TestConstructorsAgree(t *testing.T) {
	want := mat.NewDense(3, 4, []float64{0, 2, 0, 5, 0, 0, 0, 0, 1, 0, 0, 0})
	check := func(m *Matrix, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		if !mat.Equal(m, want) || !mat.Equal(m.Transpose(), want.T()) || m.NNZ() != 3 {
			t.Errorf("got %d entries in\n%v", m.NNZ(), mat.Formatted(m))
		}
	}
	check(FromTriplets("A", 3, 4, []int{0, 2, 0, 0, 1, 1, 2}, []int{3, 0, 1, 3, 2, 2, 3}, []float64{4, 1, 2, 1, 7, -7, 0}))
	check(FromRows("A", 3, 4, []int32{0, 2, 2, 3}, []int32{3, 1, 0, 99}, []float64{5, 2, 1, 99}))
	check(FromColumns("A", 3, 4, []int64{0, 1, 2, 2, 3}, []int64{2, 0, 0}, []float64{1, 2, 5}))
	check(From("A", want))
	check(From("A", mat.DenseCopyOf(want.T()).T()))
}

func TestBadArguments(t *testing.T) {
	check := func(want error) func(*Matrix, error) {
		return func(_ *Matrix, err error) {
			t.Helper()
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
	one := []float64{1}
	check(input.ErrShape)(FromTriplets("A", 2, 2, []int{2}, []int{0}, one))
	check(input.ErrShape)(FromTriplets("A", 2, 2, []int{0}, []int{-1}, one))
	check(input.ErrShape)(FromTriplets("A", 2, 2, []int{0}, nil, one))
	check(input.ErrShape)(FromTriplets[int]("A", -1, 2, nil, nil, nil))
	check(input.ErrTooLarge)(FromTriplets[int]("A", MaxSize+1, 2, nil, nil, nil))
	check(input.ErrShape)(FromRows[int]("A", -1, 2, nil, nil, nil))
	check(input.ErrShape)(FromRows("A", 2, 2, []int{0, 1}, []int{0}, one))
	check(input.ErrValue)(FromRows("A", 2, 2, []int{0, 2, 1}, []int{0}, one))
	check(input.ErrShape)(FromColumns("A", 2, 2, []int{0, 1, 2}, []int{0}, one))
	check(input.ErrShape)(From("A", (*Matrix)(nil)))
}

func TestCheckFiniteNamesTheEntry(t *testing.T) {
	m, err := FromTriplets("A", 4, 3, []int{0, 2}, []int{0, 1}, []float64{1, math.NaN()})
	if err != nil {
		t.Fatal(err)
	}
	var fault *input.Error
	if err := m.CheckFinite("A"); !errors.As(err, &fault) || fault.Row != 2 || fault.Col != 1 {
		t.Errorf("got %v", err)
	}
}
