package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/laglq/laglq/bench/internal/page"
	"github.com/laglq/laglq/internal/figure"
)

type contestant struct{ title, key string }

var (
	fast   = contestant{"Fast", "backend=openblas/method=fast"}
	goFast = contestant{"Go Fast", "backend=go/method=fast"}
	qz     = contestant{"QZ", "backend=openblas/method=qz"}
	goQZ   = contestant{"Go QZ", "backend=go/method=qz"}
	ours   = []contestant{fast, goFast, qz, goQZ}

	sb02od = contestant{"SB02OD", "backend=slicot/method=sb02od"}
	rivals = []contestant{
		{"Eigen", "backend=eigen/method=doubling"}, {"SB02MD", "backend=slicot/method=sb02md"}, sb02od, {"SciPy", "backend=scipy/method=qz"},
	}

	families = []string{"random", "chain", "heat"}
)

// rightDigits is what a rival needs to count. It is lenient: ours must have nine.
const rightDigits = 6

func (r *results) wrong(p problem, c contestant) bool {
	return r.least("digits", "%v/%s", p, c.key) < rightDigits
}

// time is NaN for a contestant that was wrong, or not run.
func (r *results) time(p problem, c contestant) float64 {
	if r.wrong(p, c) {
		return math.NaN()
	}
	return r.seconds("%v/%s", p, c.key)
}

// fastest returns the fastest rival that was right, or else one that has no time.
func (r *results) fastest(p problem) contestant {
	best := contestant{"none", "none"}
	for _, c := range rivals {
		if t := r.time(p, c); t > 0 && !(r.time(p, best) < t) {
			best = c
		}
	}
	return best
}

// comparison is a column of ratios: the time of a rival over that of one of ours.
type comparison struct {
	title string
	ours  contestant
	rival func(*results, problem) contestant
}

func always(c contestant) func(*results, problem) contestant {
	return func(*results, problem) contestant { return c }
}

var comparisons = []comparison{
	{"Fast", fast, (*results).fastest}, {"Go Fast", goFast, (*results).fastest},
	{"QZ", qz, (*results).fastest}, {"Go QZ", goQZ, (*results).fastest},
	{"QZ to SB02OD", qz, always(sb02od)}, {"Go QZ to SB02OD", goQZ, always(sb02od)},
}

func (r *results) ratio(p problem, c comparison) float64 {
	return r.time(p, c.rival(r, p)) / r.time(p, c.ours)
}

func (p problem) published() bool { return strings.HasPrefix(p.benchmark, "Published") }

func (p problem) label() string {
	if p.published() {
		return fmt.Sprintf("%s (%d)", p.family, p.n)
	}
	return fmt.Sprint(p.family, " ", p.n)
}

// ratioTable has a row for each problem: the rivals' times, then the ratios.
func (r *results) ratioTable(problems []problem) string {
	var present []contestant
	header := []string{"problem"}
	for _, c := range rivals {
		if slices.ContainsFunc(problems, func(p problem) bool { return r.rivalCell(p, c) != "" }) {
			present, header = append(present, c), append(header, c.title)
		}
	}
	for _, c := range comparisons {
		header = append(header, c.title)
	}
	rows := [][]string{append(header, "Go Fast to Fast")}
	for _, p := range problems {
		row := []string{p.label()}
		for _, c := range present {
			row = append(row, r.rivalCell(p, c))
		}
		for _, c := range comparisons {
			row = append(row, r.ratioCell(p, c))
		}
		rows = append(rows, append(row, digits(r.time(p, fast)/r.time(p, goFast))))
	}
	return page.Table(rows)
}

func (r *results) rivalCell(p problem, c contestant) string {
	switch {
	case r.wrong(p, c):
		return "wrong"
	case c == r.fastest(p):
		return "*" + duration(r.time(p, c)) + "*"
	}
	return duration(r.time(p, c))
}

func (r *results) ratioCell(p problem, c comparison) string {
	ratio := r.ratio(p, c)
	cell := digits(ratio)
	if ratio < 1 {
		cell = "**" + cell + "**"
	}
	if cell != "" && r.most("by-other-method", "%v/%s", p, c.ours.key) > 0 {
		cell += "†"
	}
	return cell
}

// group is the problems of one table.
type group struct {
	name, title string
	problems    []problem
}

func (r *results) groups() (groups []group) {
	for _, equation := range []string{"DARE", "CARE"} {
		for _, family := range families {
			groups = append(groups, group{equation + " " + family, equation + ", " + family, r.problems(equation, family)})
		}
		groups = append(groups, group{equation + " published", equation + ", published", r.problems("Published"+equation, "")})
	}
	return groups
}

// lossTable lists every problem with a ratio below one.
func (r *results) lossTable() string {
	rows := [][]string{{"problems"}}
	for _, c := range comparisons {
		rows[0] = append(rows[0], c.title)
	}
	for _, g := range r.groups() {
		if len(g.problems) == 0 {
			continue
		}
		row := []string{g.title}
		for _, c := range comparisons {
			row = append(row, r.losses(g.problems, c))
		}
		rows = append(rows, row)
	}
	return page.Table(rows)
}

func (r *results) losses(problems []problem, c comparison) string {
	var lost []string
	measured := false
	for _, p := range problems {
		ratio := r.ratio(p, c)
		measured = measured || ratio > 0
		if ratio < 1 && p.published() {
			lost = append(lost, p.family)
		} else if ratio < 1 {
			lost = append(lost, fmt.Sprint(p.n))
		}
	}
	if measured && lost == nil {
		return "none"
	}
	return strings.Join(lost, ", ")
}

// speedPanel plots a family's ratios to the fastest right rival.
func (r *results) speedPanel(family string) figure.Panel {
	panel := figure.Panel{Title: "DARE, " + family + " family", XLabel: "states n", YLabel: "rival's time / ours", LogX: true, LogY: true}
	curve := func(name string, y func(problem) float64) figure.Series {
		s := figure.Series{Name: name}
		for _, p := range r.problems("DARE", family) {
			s.X, s.Y = append(s.X, float64(p.n)), append(s.Y, y(p))
		}
		return s
	}
	for _, c := range comparisons[:len(ours)] {
		panel.Series = append(panel.Series, curve(c.title, func(p problem) float64 { return r.ratio(p, c) }))
	}
	level := curve("fastest right rival", func(problem) float64 { return 1 })
	level.Dashed = true
	panel.Series = append(panel.Series, level)
	return panel
}
