package main

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// missingError lists what the file holds, and the flags that would supply what it lacks.
func (p *problem) missingError() error {
	var names, picks, lines []string
	dynamics := p.source("A")
	for _, d := range p.missing {
		names = append(names, d.name)
		guess := p.guess(d, dynamics)
		if d.name == "A" {
			dynamics = guess
		}
		if guess != "" || p.flags[d.name] == "" {
			picks = append(picks, d.name+"="+cmp.Or(guess, "NAME"))
		}
		if named := p.namedLike(d); len(named) > 1 && sibling(dynamics, d.name, named) == "" && d.name != "A" {
			lines = append(lines, fmt.Sprintf("%s could be any of %s%s", d.name, strings.Join(named, ", "), roleOf[d.name]))
		}
		if flag := p.flags[d.name]; flag != "" {
			lines = append(lines, fmt.Sprintf("To give %s on the command line, use %s", d.name, flag))
		}
	}
	if picks == nil {
		picks = []string{names[0] + "=NAME"}
	}
	lack := names[0] + " is missing"
	if len(names) > 1 {
		lack += " (also " + strings.Join(names[1:], ", ") + ")"
	}
	lines = slices.Insert(lines, 0, lack+". "+p.file.Summary(), "To take a matrix from another variable, use "+varFlag(picks...))
	return errors.Join(errors.New(strings.Join(lines, "\n")), p.err)
}

var plainWord = regexp.MustCompile(`^[\w.,=]*$`)

// varFlag writes --var so that it can be pasted into a shell.
func varFlag(picks ...string) string {
	text := strings.Join(picks, ",")
	if !plainWord.MatchString(text) {
		return fmt.Sprintf("--var %q", text)
	}
	return "--var " + text
}

// source returns the variable from which a matrix was taken, or "".
func (p *problem) source(name string) string {
	if t, ok := p.taken[name]; ok {
		return t.source.Source
	}
	return ""
}

// spare returns the names of the arrays that fit d and were not taken.
func (p *problem) spare(d demand) (names []string) {
	for _, v := range p.file.Variables() {
		used := slices.ContainsFunc(p.asked, func(name string) bool { return p.source(name) == v.Name })
		if !used && (d.fits(v.Rows, v.Cols) || v.Cols == 1 && d.fits(1, v.Rows)) {
			names = append(names, v.Name)
		}
	}
	return names
}

// otherNames are what textbooks call a matrix, where that does not begin with our letter.
var otherNames = map[string][]string{
	"A": {"Phi", "phi", "F"}, "B": {"Gamma", "gamma", "G"}, "C": {"H"}, "W": {"Q", "Qn", "Qw"}, "V": {"R", "Rn", "Rv"},
}

// A generalized plant is ẋ = Ax + B₁w + B₂u, z = C₁x + …, y = C₂x + …, with the
// disturbance w, the control u, the weighted output z and the measurement y.
var (
	controlName     = regexp.MustCompile(`(?i)(^|\.)b_?(2|u|ctrl|control)$`)
	weightedName    = regexp.MustCompile(`(?i)(^|\.)c_?(1|z)$`)
	measurementName = regexp.MustCompile(`(?i)(^|\.)c_?(2|y|m|meas\w*)$`)

	roleOf = map[string]string{
		"B": ": take the one through which the control acts, and not a disturbance",
		"C": ": take the measurement for a filter, and the weighted output for a cost",
	}
)

// namedLike returns the spare variables that fit d and whose names suggest it.
func (p *problem) namedLike(d demand) []string {
	return slices.DeleteFunc(p.spare(d), func(name string) bool {
		_, field := splitField(name)
		return !strings.HasPrefix(strings.ToUpper(field), strings.ToUpper(d.name)) && !slices.Contains(otherNames[d.name], field)
	})
}

// guess returns the variable that is most likely meant for d, given the one for A, or "".
func (p *problem) guess(d demand, dynamics string) string {
	if name := sibling(dynamics, d.name, p.spare(d)); name != "" {
		return name
	}
	named := p.namedLike(d)
	output := weightedName
	if p.flags["W"] != "" || slices.Contains(p.asked, "W") { // Only a filter has process noise.
		output = measurementName
	}
	for _, name := range named {
		if controlName.MatchString(name) || output.MatchString(name) {
			return name
		}
	}
	for _, name := range named {
		if discreteName.MatchString(name) != p.time.continuous {
			return name
		}
	}
	if len(named) > 0 {
		return named[0]
	}
	return ""
}

// splitField splits sys.A into "sys." and "A".
func splitField(name string) (holder, field string) {
	i := strings.LastIndexByte(name, '.') + 1
	return name[:i], name[i:]
}

// sibling returns the name among candidates that is to matrix what dynamics is
// to A, such as Bd for Ad, sys.B for sys.A, or Gamma for Phi. It may be "".
func sibling(dynamics, matrix string, candidates []string) string {
	holder, field := splitField(dynamics)
	var spellings []string
	switch {
	case strings.EqualFold(field, "Phi") && matrix == "B":
		spellings = []string{"Gamma", "Gam"}
	case strings.HasPrefix(strings.ToUpper(field), "A"):
		spellings = []string{matrix + field[1:]}
	}
	for _, name := range candidates {
		if slices.ContainsFunc(spellings, func(s string) bool { return strings.EqualFold(name, holder+s) }) {
			return name
		}
	}
	return ""
}

// unusedKeys takes one line, so that the many keys of a result file bury no other warning.
func unusedKeys(names []string) string {
	const most = 10
	if len(names) == 1 {
		return fmt.Sprintf("the key %q is not used", names[0])
	}
	var listed []string
	for _, name := range names[:min(most, len(names))] {
		listed = append(listed, strconv.Quote(name))
	}
	if len(names) > most {
		listed = append(listed, fmt.Sprintf("%d more", len(names)-most))
	}
	last := len(listed) - 1
	return fmt.Sprintf("the keys %s and %s are not used", strings.Join(listed[:last], ", "), listed[last])
}

// warnings returns what suggests that the wrong problem is about to be solved.
func (p *problem) warnings() (list []string) {
	if unused := p.file.Unused(); len(unused) > 0 {
		list = append(list, unusedKeys(unused))
	}
	for _, name := range matrixNames {
		if p.picks[name] != "" && !slices.Contains(p.asked, name) {
			list = append(list, fmt.Sprintf("--var sets %s, which is not used", name))
		}
	}
	for _, name := range []string{"B", "C", "E"} {
		if _, picked := p.picks[name]; picked || p.picks["A"] == "" || !slices.Contains(p.asked, name) {
			continue
		}
		if other := sibling(p.source("A"), name, p.spare(demand{name: name})); other != "" {
			list = append(list, fmt.Sprintf("A is taken from %q, but %s is not taken from %q: use %s", p.source("A"), name, other, varFlag(name+"="+other)))
		}
	}
	if doubt := p.timeDoubt(); doubt != "" {
		list = append(list, doubt)
	}
	return list
}

// square is the demand for any matrix of A's shape.
func (p *problem) square() demand {
	n := p.taken["A"].source.Rows
	return demand{"A", n, n}
}
