package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/laglq/laglq/bench/internal/page"
)

// ratioText puts a loss in bold. It rounds down, so that no loss shows as 1.
func ratioText(ratio float64) string {
	switch {
	case math.IsNaN(ratio):
		return ""
	case ratio < 1:
		return fmt.Sprintf("**%.2f**", math.Floor(100*ratio+1e-9)/100)
	}
	return fmt.Sprintf("%.1f", math.Floor(10*ratio+1e-9)/10)
}

// summaryTable gives the least and the greatest ratio in each range of sizes.
func (r *results) summaryTable() string {
	between := func(least, most int) func(problem) bool {
		return func(p problem) bool { return !p.published() && least <= p.n && p.n <= most }
	}
	columns := []func(problem) bool{between(4, 4), between(8, 50), between(100, 1000), problem.published}
	rows := [][]string{{"times as fast as the fastest right rival", "4 states", "8 to 50", "100 to 1000", "published models"}}
	for _, line := range []struct {
		title, equation string
		comparison
	}{
		{"`Fast`", "DARE", againstFastest(fast)},
		{"`Fast`, with a tolerance of 1e-9", "DARE", againstFastest(fastTolerance)},
		{"`Fast`, in continuous time", "CARE", againstFastest(fast)},
		{"QZ, the default", "DARE", againstFastest(qz)},
		{"QZ, against SLICOT's QZ alone", "DARE", againstSB02OD(qz)},
	} {
		row := []string{line.title}
		for _, includes := range columns {
			var ratios []float64
			for _, p := range r.allProblems(line.equation) {
				if ratio := r.ratio(p, line.comparison); includes(p) && ratio > 0 {
					ratios = append(ratios, ratio)
				}
			}
			row = append(row, rangeText(ratios))
		}
		rows = append(rows, row)
	}
	return page.Table(rows)
}

func rangeText(ratios []float64) string {
	if len(ratios) == 0 {
		return ""
	}
	return strings.Join(slices.Compact([]string{ratioText(slices.Min(ratios)), ratioText(slices.Max(ratios))}), " to ")
}

// ratioTable has a row for each problem, with our times and their ratios.
func (r *results) ratioTable(problems []problem) string {
	rows := [][]string{{"problem", "fastest right rival"}}
	for _, c := range comparisons {
		rows[0] = append(rows[0], c.title)
	}
	for _, p := range problems {
		row := []string{p.label(), duration(r.time(p, r.fastest(p)))}
		for _, c := range withFastest {
			row = append(row, r.timeAndRatio(p, c))
		}
		for _, c := range withSB02OD {
			row = append(row, ratioText(r.ratio(p, c)))
		}
		rows = append(rows, row)
	}
	return page.Table(rows)
}

func (r *results) timeAndRatio(p problem, c comparison) string {
	cell := duration(r.time(p, c.ours))
	if ratio := r.ratio(p, c); ratio > 0 {
		cell += " (" + ratioText(ratio) + ")"
	}
	if r.most("by-other-method", "%v/%s", p, c.ours.key) > 0 {
		cell += "†"
	}
	return cell
}

// rivalTable has the time and the error of each rival that was run.
func (r *results) rivalTable(problems []problem) string {
	present := slices.DeleteFunc(slices.Clone(rivals), func(e entrant) bool {
		return !slices.ContainsFunc(problems, func(p problem) bool { return r.timeAndError(p, e) != "" })
	})
	rows := [][]string{{"problem"}}
	for _, e := range present {
		rows[0] = append(rows[0], e.title)
	}
	for _, p := range problems {
		row := []string{p.label()}
		for _, e := range present {
			row = append(row, r.timeAndError(p, e))
		}
		rows = append(rows, row)
	}
	return page.Table(rows)
}

func (r *results) timeAndError(p problem, e entrant) string {
	correct := r.correctDigits(p, e)
	switch {
	case math.IsNaN(correct):
		return ""
	case correct == 0:
		return "fails"
	}
	time := duration(r.seconds("%v/%s", p, e.key))
	distance := strings.Replace(fmt.Sprintf("%.0e", math.Pow(10, -correct)), "e-0", "e-", 1)
	switch {
	case correct < rightDigits:
		return fmt.Sprintf("%s (%s, wrong)", time, distance)
	case r.unstable(p, e):
		return fmt.Sprintf("%s (%s, unstable)", time, distance)
	case e == r.fastest(p):
		time = "*" + time + "*"
	}
	return fmt.Sprintf("%s (%s)", time, distance)
}

// lossTable lists every problem with a ratio below one.
func (r *results) lossTable() string {
	rows := [][]string{{"problems"}}
	for _, c := range comparisons {
		rows[0] = append(rows[0], c.title)
	}
	for _, g := range r.groups(equations...) {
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
	measured := 0
	for _, p := range problems {
		ratio := r.ratio(p, c)
		if ratio > 0 {
			measured++
		}
		if ratio < 1 && p.published() {
			lost = append(lost, p.family)
		} else if ratio < 1 {
			lost = append(lost, fmt.Sprint(p.n))
		}
	}
	switch {
	case measured == 0:
		return ""
	case len(lost) == 0:
		return "none"
	case len(lost) == measured && measured > 1:
		return "all"
	}
	return strings.Join(lost, ", ")
}

// refusalTable sets the time of each refusal beside that of a solve by QZ.
func (r *results) refusalTable() string {
	rows := [][]string{{"ring", "solved by QZ", "free angle, QZ", "free angle, `Fast`", "runaway, QZ", "runaway, `Fast`"}}
	for _, equation := range equations {
		name := "Refusal/equation=" + strings.ToLower(equation)
		for _, n := range r.sizes(name) {
			solve := r.seconds("%s/n=%d/fault=none/method=qz", name, n)
			row := []string{fmt.Sprintf("%s, n = %d", equation, n), duration(solve)}
			for _, fault := range []string{"boundary", "unstabilizable"} {
				for _, method := range []string{"qz", "fast"} {
					row = append(row, digits(r.seconds("%s/n=%d/fault=%s/method=%s", name, n, fault, method)/solve))
				}
			}
			rows = append(rows, row)
		}
	}
	return page.Table(rows)
}
