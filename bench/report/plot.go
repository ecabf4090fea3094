package main

import (
	"slices"

	"github.com/laglq/laglq/internal/figure"
)

// panels are the parts of the page's plot. The last needs the low-rank results.
func (r *results) panels() []figure.Panel {
	panels := []figure.Panel{r.ratioPanel(), r.timePanel()}
	if lowRank := r.lowRankPanel(); len(lowRank.Series) > 0 {
		panels = append(panels, lowRank)
	}
	return panels
}

// curve has a point for each problem at which y was measured.
func curve(name string, problems []problem, y func(problem) float64) figure.Series {
	s := figure.Series{Name: name}
	for _, p := range problems {
		if value := y(p); value > 0 {
			s.X, s.Y = append(s.X, float64(p.n)), append(s.Y, value)
		}
	}
	return s
}

func (r *results) timeCurve(name string, problems []problem, e entrant) figure.Series {
	return curve(name, problems, func(p problem) float64 { return r.time(p, e) })
}

func dashed(s figure.Series) figure.Series {
	s.Dashed = true
	return s
}

func (r *results) ratioPanel() figure.Panel {
	panel := figure.Panel{Title: "Fast against the fastest right rival", XLabel: "states", YLabel: "times as fast", LogX: true}
	for _, family := range families {
		ratio := func(p problem) float64 { return r.ratio(p, againstFastest(fast)) }
		panel.Series = append(panel.Series, curve(family, r.problems("DARE", family), ratio))
	}
	level := curve("equal speed", r.problems("DARE", ""), func(problem) float64 { return 1 })
	level.Guide = true
	panel.Series = append(panel.Series, level)
	return panel
}

func timePanel(title string, series ...figure.Series) figure.Panel {
	series = slices.DeleteFunc(series, func(s figure.Series) bool { return len(s.X) == 0 })
	return figure.Panel{Title: title, XLabel: "states", YLabel: "seconds", LogX: true, LogY: true, Series: series}
}

func (r *results) timePanel() figure.Panel {
	problems := r.problems("DARE", "chain")
	return timePanel("One dense solve, on a chain of masses",
		r.timeCurve("laglq, Fast", problems, fast),
		r.timeCurve("laglq, QZ", problems, qz),
		dashed(curve("fastest right rival", problems, func(p problem) float64 { return r.time(p, r.fastest(p)) })),
		dashed(r.timeCurve("SLICOT's QZ", problems, sb02od)))
}

func (r *results) lowRankPanel() figure.Panel {
	ours, rival := entrant{key: "backend=openblas/method=lowrank"}, entrant{key: "backend=scipy/method=radi"}
	const scaled = "plate" // the one family that is measured at many sizes
	labelled := func(name string, problems []problem, e entrant) figure.Series {
		problems = slices.DeleteFunc(problems, func(p problem) bool { return !(r.time(p, e) > 0) })
		s := r.timeCurve(name, problems, e)
		s.Points = true
		for _, p := range problems {
			label := p.family
			if label == scaled {
				label = "" // it would cover that of the flow, which has the same size
			}
			s.Labels = append(s.Labels, label)
		}
		return s
	}
	others := slices.DeleteFunc(r.problems("LowRank", ""), func(p problem) bool { return p.family == scaled })
	return timePanel("One low-rank solve, on sparse plants",
		r.timeCurve("laglq, heated plate", r.problems("LowRank", scaled), ours),
		labelled("laglq, other plants", others, ours),
		labelled("RADI on SciPy", r.problems("LowRank", ""), rival))
}
