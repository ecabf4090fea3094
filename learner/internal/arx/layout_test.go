package arx

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	tk "github.com/laglq/laglq/internal/testkit"
)

func layouts(t *testing.T) []Layout {
	delayed, err := New(2, 3, []Span{{100, 2}, {0, 1}}, []Span{{4, 2}})
	if err != nil {
		t.Fatal(err)
	}
	if delayed.Terms() != 2*3+2+1+2 || delayed.Lags() != 102 {
		t.Fatalf("%d terms over %d lags", delayed.Terms(), delayed.Lags())
	}
	return []Layout{Uniform(2, 1, 0, 1), Uniform(2, 3, 0, 4), Uniform(1, 2, 2, 3), delayed}
}

// Signal s has the value 1000·s + t at time t, so each entry shows what it is and how old.
func TestWindowHoldsEachSignalAtItsColumn(t *testing.T) {
	const now = 200
	for _, l := range layouts(t) {
		z, row := make([]float64, l.Width()), make([]float64, l.Signals())
		for time := range now + 1 {
			for s := range row {
				row[s] = float64(1000*s + time)
			}
			l.Advance(z, row[:l.Outputs])
			copy(l.Input(z), row[l.Outputs:])
			copy(l.Disturbance(z), row[l.Outputs+l.Inputs:])
		}
		for column, v := range z {
			signal, lag := l.Locate(column)
			if v != float64(1000*signal+now-lag) || l.Column(signal, lag) != column {
				t.Fatalf("%+v: column %d holds %v, not signal %d at lag %d", l, column, v, signal, lag)
			}
		}
		var want []float64
		for s := range row {
			for lag := range l.Span(s).Lags {
				want = append(want, float64(1000*s+now-l.Span(s).DeadTime-lag))
			}
		}
		phi := make([]float64, l.Terms())
		l.Gather(phi, z, make([]float64, len(z)))
		if !slices.Equal(slices.Sorted(slices.Values(phi)), slices.Sorted(slices.Values(want))) {
			t.Errorf("%+v: the regressor is %v, want %v", l, phi, want)
		}
	}
}

func TestCompanionAdvancesTheState(t *testing.T) {
	for _, l := range layouts(t) {
		rng, w := tk.Rand(1), &dense.Work{}
		theta, z := dense.Of(tk.Randn(rng, l.Outputs, l.Terms(), 1)), tk.Randn(rng, 1, l.Width(), 1).RawRowView(0)
		phi, next, want := make([]float64, l.Terms()), make([]float64, l.Outputs), make([]float64, l.Order())
		l.Companion(w, l.Spread(w, theta)).MulVec(want, z)
		l.Gather(phi, z, make([]float64, len(z)))
		theta.MulVec(next, phi)
		l.Advance(z, next)
		if !floats.EqualApprox(l.State(z), want, 1e-13) {
			t.Errorf("%+v: got %v, want %v", l, l.State(z), want)
		}
	}
}

func TestSteadyFillsTheRegressor(t *testing.T) {
	for _, l := range layouts(t) {
		row := tk.Randn(tk.Rand(1), 1, l.Signals(), 1).RawRowView(0)
		z, got, want := make([]float64, l.Width()), make([]float64, l.Terms()), make([]float64, l.Terms())
		l.Fill(z, row[:l.Outputs], row[l.Outputs:][:l.Inputs], row[l.Outputs+l.Inputs:])
		l.Gather(got, z, make([]float64, len(z)))
		l.Steady(&dense.Work{}).MulVec(want, row)
		if !slices.Equal(got, want) {
			t.Errorf("%+v: got %v, want %v", l, got, want)
		}
	}
}

func TestBadSpansAreRefused(t *testing.T) {
	for span, want := range map[Span]error{
		{-1, 1}: input.ErrValue, {0, 0}: input.ErrValue, {math.MaxInt, 1}: input.ErrValue, {MaxWidth / 2, 1}: input.ErrTooLarge,
	} {
		if _, err := New(1, 1, []Span{span}, nil); !errors.Is(err, want) {
			t.Errorf("%+v: got %v, want %v", span, err, want)
		}
	}
}
