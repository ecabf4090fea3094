package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/learner/plan"
)

func boundOf(v plan.Point) float64 { return v.Bound }
func slopeOf(v plan.Point) float64 { return v.Slope }

func plotOptimistic(path string, p plan.Problem, best *plan.Plan, options *plan.Options) error {
	curve, err := plan.Dual(p, multipliers(best), options)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("The dual function: %v case, %d Riccati solves", best.Case, best.Solves)
	return figure.Save(path,
		searchPanel(title, "D(μ), the bound", curve, best, boundOf, best.Bound),
		searchPanel("", "D′(μ), the constraint", curve, best, slopeOf, 0),
	)
}

func plotRobust(path string, p plan.Problem, best *plan.Plan, options *plan.Options) error {
	hope, err := plan.Solve(p, options)
	if short := new(plan.ToleranceError); errors.As(err, &short) {
		hope, err = short.Best, nil // its bound holds all the same
	}
	if err != nil {
		return fmt.Errorf("the plot needs the optimistic plan too: %w", err)
	}
	mus := multipliers(hope, best)
	lower, err := plan.Dual(p, mus, options)
	if err != nil {
		return err
	}
	upper, err := plan.RobustDual(p, mus, options)
	if err != nil {
		return err
	}
	// The steep tails would leave no room for the gap between the two.
	spread := 2*(best.Bound-hope.Bound) + 1e-9*best.Bound
	tail := func(v plan.Point) bool { return v.Bound > best.Bound+spread || v.Bound < max(0, hope.Bound-spread) }
	both := figure.Panel{
		Title:  fmt.Sprintf("The true optimal cost lies between %.6g and %.6g", hope.Bound, best.Bound),
		XLabel: "μ", YLabel: "D(μ), the bound", LogX: true,
		Series: []figure.Series{
			curveSeries("robust: upper bounds", slices.DeleteFunc(slices.Clone(upper), tail), boundOf),
			curveSeries("optimistic: lower bounds", slices.DeleteFunc(lower, tail), boundOf),
			{Name: "the two plans", X: []float64{best.Mu, max(hope.Mu, mus[0])}, Y: []float64{best.Bound, hope.Bound}, Points: true},
		},
	}
	title := fmt.Sprintf("The robust search: %v case, %d Riccati solves", best.Case, best.Solves)
	return figure.Save(path, both, searchPanel(title, "D′(μ) of the robust dual", upper, best, slopeOf, 0))
}

// multipliers returns a grid around the plans' own, with those that their searches found admissible.
func multipliers(plans ...*plan.Plan) []float64 {
	var mus []float64
	for _, best := range plans {
		if best.Mu > 0 {
			mus = append(mus, best.Mu/4, 2*best.Mu)
		} else {
			// Show the range in which the Lagrangian changes by its own size.
			high := best.Cost / max(-best.Constraint, 1e-3)
			mus = append(mus, high/1000, high)
		}
		for _, v := range best.Visited {
			if v.Admissible {
				mus = append(mus, v.Mu)
			}
		}
	}
	mus = append(mus, floats.LogSpan(make([]float64, 100), slices.Min(mus), slices.Max(mus))...)
	slices.Sort(mus)
	return mus
}

func curveSeries(name string, curve []plan.Point, value func(plan.Point) float64) figure.Series {
	line := figure.Series{Name: name}
	for _, v := range curve {
		if v.Admissible {
			line.X, line.Y = append(line.X, v.Mu), append(line.Y, value(v))
		}
	}
	return line
}

func searchPanel(title, label string, curve []plan.Point, best *plan.Plan, value func(plan.Point) float64, optimum float64) figure.Panel {
	visited := figure.Series{Name: "visited, in order", Points: true}
	refused := figure.Series{Name: "visited, not admissible", Points: true}
	for i, v := range best.Visited {
		s, y, name := &visited, value(v), strconv.Itoa(i+1)
		if !v.Admissible {
			s, y = &refused, optimum
		}
		// The last points crowd together, and their labels would too.
		if slices.ContainsFunc(best.Visited[:i], func(u plan.Point) bool { return math.Abs(math.Log(v.Mu/u.Mu)) < 0.04 }) {
			name = ""
		}
		s.X, s.Y, s.Labels = append(s.X, v.Mu), append(s.Y, y), append(s.Labels, name)
	}
	level := figure.Series{X: []float64{curve[0].Mu, curve[len(curve)-1].Mu}, Y: []float64{optimum, optimum}, Dashed: true}
	series := []figure.Series{curveSeries("", curve, value), visited, level, refused}
	series = slices.DeleteFunc(series, func(s figure.Series) bool { return s.X == nil })
	return figure.Panel{Title: title, XLabel: "μ", YLabel: label, LogX: true, Series: series}
}
