package main

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

// timeBase is how a command reads A. The zero value is discrete, with no other way.
type timeBase struct {
	continuous bool
	otherwise  string // how to have A read the other way
}

// The names that engineers give to the two forms of A, to a sampled model, and to the sample time.
var (
	discreteName   = regexp.MustCompile(`(?i)(^|\.)(a_?(d|dt|z|k|disc\w*|zoh|sampled)|phi|` + discreteModel + `\.a)$`)
	continuousName = regexp.MustCompile(`(?i)(^|\.)(a_?(c|ct|cont\w*)|(c_?sys|(sys|plant|model|g)_?c|\w+_c|\w*cont(inuous)?)\.a)$`)
	discreteObject = regexp.MustCompile(`(?i)^` + discreteModel + `$`)
	sampleTimeName = regexp.MustCompile(`(?i)^(t_?s|dt|h|t_?samp(le)?|sampl(e|ing)_?(time|period))$`)
)

const discreteModel = `(d_?sys|(sys|plant|model|g)_?(d|z)|\w*(sys|plant|model)_d|\w*disc(rete)?)`

// Sampling maps a pole s to λ = exp(sT), which lies near 1 or between 0 and 1.
// These bounds on the means of λ and λ² only decide whether to warn.
const (
	sampledSpread     = 0.5 // the mean of λ is this close to 1 when the plant is sampled fast
	sampledMeanSquare = 2   // beyond it a typical mode would grow by 40% in every sample
	farMeanSquare     = 16  // beyond it fourfold, which is suspect with no other sign
)

// timeDoubt returns a warning if the file suggests that A is of the other kind than the command takes it for.
func (p *problem) timeDoubt() string {
	if p.source("A") == "" {
		return ""
	}
	if p.time.continuous {
		if reason := p.whyDiscrete(); reason != "" {
			return fmt.Sprintf("A is taken to be continuous, but may be discrete: %s. If it is, %s", reason, p.time.otherwise)
		}
		return ""
	}
	reason, twin := p.whyContinuous()
	if reason == "" {
		return ""
	}
	picks := []string{"A=" + cmp.Or(twin, "NAME")}
	if slices.Contains(p.asked, "B") {
		picks = append(picks, "B="+cmp.Or(sibling(twin, "B", p.spare(demand{name: "B"})), "NAME"))
	}
	advice := "pick the sampled model with " + varFlag(picks...)
	if p.time.otherwise != "" && twin == "" {
		advice = p.time.otherwise + ", or " + advice
	} else if p.time.otherwise != "" {
		advice += ", or " + p.time.otherwise
	}
	return fmt.Sprintf("A is taken to be discrete, but may be continuous: %s. If it is, the result is wrong for the plant: %s", reason, advice)
}

// whyContinuous returns a reason or "", and the variable that looks like the sampled A, if there is one.
func (p *problem) whyContinuous() (reason, twin string) {
	source, a := p.source("A"), p.taken["A"].values[0]
	if discreteName.MatchString(source) || p.fitted() {
		return "", ""
	}
	timeName, dt := p.sampleTime()
	twin, same := p.sampledTwin(dt)
	mean, meanSquare := eigenvalueMeans(a)
	unused := p.file.Unused()
	object := slices.IndexFunc(unused, discreteObject.MatchString)
	switch {
	case same:
	case twin != "":
		return fmt.Sprintf("the file also holds %q", twin), twin
	case continuousName.MatchString(source):
		reason = fmt.Sprintf("it is named %q", source)
	case timeName != "" && dt == 0:
		reason = fmt.Sprintf("the sample time %q is 0", timeName)
	case timeName != "" && (mean <= 0 || math.Abs(meanSquare) > sampledMeanSquare):
		reason = fmt.Sprintf("the file holds the sample time %q = %v, and the poles are not those of a sampled plant", timeName, dt)
	case object >= 0 && (mean <= 0 || math.Abs(meanSquare) > sampledMeanSquare):
		reason = fmt.Sprintf("the file also holds %q, and the poles are not those of a sampled plant", unused[object])
	case mean <= 0 && math.Abs(meanSquare) > farMeanSquare:
		reason = "its poles lie to the left, and some far outside the unit circle"
	}
	return reason, ""
}

func (p *problem) whyDiscrete() string {
	source := p.source("A")
	if discreteName.MatchString(source) {
		return fmt.Sprintf("it is named %q", source)
	}
	if p.fitted() {
		return "the file is a result of laglq fit"
	}
	if mean, _ := eigenvalueMeans(p.taken["A"].values[0]); math.Abs(mean-1) > sampledSpread || continuousName.MatchString(source) {
		return ""
	}
	spare := p.spare(p.square())
	if i := slices.IndexFunc(spare, continuousName.MatchString); i >= 0 {
		return fmt.Sprintf("the file also holds %q, and the poles lie around 1", spare[i])
	}
	if name, dt := p.sampleTime(); dt != 0 {
		return fmt.Sprintf("the file holds the sample time %q = %v, and the poles lie around 1", name, dt)
	}
	return ""
}

// fitted reports whether A is one that fit wrote, which is discrete wherever its poles lie.
func (p *problem) fitted() bool {
	unused := p.file.Unused()
	return p.source("A") == "A" && slices.Contains(unused, "A_stderr") && slices.Contains(unused, "transitions")
}

// sampleTime returns the scalar that is named like one, beside A or else at the top of the file.
func (p *problem) sampleTime() (name string, dt float64) {
	beside, _ := splitField(p.source("A"))
	scalars := p.spare(demand{rows: 1, cols: 1})
	for _, holder := range []string{beside, ""} {
		for _, name := range scalars {
			if field, ok := strings.CutPrefix(name, holder); ok && sampleTimeName.MatchString(field) {
				if value, err := p.file.Array(name); err == nil {
					return name, value.At(0, 0)
				}
			}
		}
	}
	return "", 0
}

// sampledTwin returns a spare variable that is named like a sampled A or, given
// a sample time, is close to it. It reports whether A is a mere copy of that.
func (p *problem) sampledTwin(dt float64) (name string, same bool) {
	a, spare := p.taken["A"].values[0], p.spare(p.square())
	if i := slices.IndexFunc(spare, discreteName.MatchString); i >= 0 {
		if p.lowRank { // Comparing would make the matrices dense.
			return spare[i], false
		}
		other, err := p.file.Array(spare[i])
		return spare[i], err == nil && mat.Equal(a, other)
	}
	n, _ := a.Dims()
	if len(spare) == 0 || n == 1 || p.lowRank {
		return "", false
	}
	sampled, _, err := solver.Sample(a, mat.NewDense(n, 1, nil), dt, nil)
	if err != nil {
		return "", false
	}
	// A tenth of the step leaves room for Euler's and Tustin's rules.
	var gap mat.Dense
	gap.Sub(sampled, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
	reach := gap.Norm(2) / 10
	for _, name := range spare {
		if other, err := p.file.Array(name); err == nil {
			if gap.Sub(sampled, other); gap.Norm(2) < reach {
				return name, false
			}
		}
	}
	return "", false
}

// eigenvalueMeans returns the means of λ and of λ² over the eigenvalues λ of a, which traces give cheaply.
func eigenvalueMeans(a mat.Matrix) (mean, meanSquare float64) {
	n, _ := a.Dims()
	for i := range n {
		mean += a.At(i, i)
	}
	if entries, ok := a.(mat.NonZeroDoer); ok {
		entries.DoNonZero(func(i, j int, v float64) { meanSquare += v * a.At(j, i) })
	} else {
		for i := range n {
			for j := range n {
				meanSquare += a.At(i, j) * a.At(j, i)
			}
		}
	}
	return mean / float64(n), meanSquare / float64(n)
}
