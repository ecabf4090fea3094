// Package cgen writes a frozen controller as one C99 file and its header.
//
// The code is the same for every controller, and is in the folder c. It is a twin of the frozen
// step of packages fault, adapt, law, mpc and qp, and TestExport in package learner holds the two
// to the same inputs. This package prints the constants and the tables that go before it.
package cgen

import (
	"bytes"
	"embed"
	"fmt"
	"regexp"
	"strings"
	"text/template"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/version"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/record"
)

//go:embed c
var sources embed.FS

// Controller is a frozen controller.
type Controller struct {
	*record.Controller
	Natural *natural.Units
	Active  *law.Law    // complete
	Anchor  *law.Anchor // of the safe gain; may be nil
	Labels  []string    // the user's names of the outputs, inputs and disturbances; may be nil

	// The Controller's choices that the record does not spell out.
	Remembers     bool // the history is in use, and not only the last sample
	FollowsOffset bool // the equilibrium moves with the offset at each sample
	TakesOver     bool // a first input sets the offset
	DoubtsFirst   bool // a first reading far from the log's waits for a second
}

// maxName leaves room for the longest suffix within the 63 characters that C99 tells apart.
const maxName = 40

var (
	identifier  = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	lowerPrefix = regexp.MustCompile(`\bname_`)
	upperPrefix = regexp.MustCompile(`NAME_`)
)

// Generate returns the files name.c and name.h, in single precision if single is set.
func Generate(c *Controller, name string, single bool) (source, header []byte, err error) {
	if !identifier.MatchString(name) || len(name) > maxName {
		return nil, nil, input.Errorf(input.ErrValue, "the name", "%.60q begins the names in the C code, so it must be a letter and then up to %d letters, digits or underscores", name, maxName-1)
	}
	g := &generator{Controller: c, printer: printer{single: single}, name: name}
	g.describe()
	g.printConstants()
	g.printModel()
	g.printLaw()
	g.printState()
	if g.err != nil {
		return nil, nil, g.err
	}
	parts := []string{"window.c", "fault.c", "step.c"}
	if g.size["BANDS"] > 0 {
		parts = []string{"window.c", "fault.c", "qp.c", "plan.c", "step.c"}
	}
	source = append(g.expand("prologue.c"), g.out.Bytes()...)
	for _, part := range parts {
		source = append(append(source, '\n'), g.expand(part)...)
	}
	return source, g.expand("header.h"), nil
}

// expand returns a file of the folder c, with the controller's name and sizes. Those files
// are part of the program, so a fault in one is a bug. The user's text is never parsed.
func (g *generator) expand(file string) []byte {
	text, err := sources.ReadFile("c/" + file)
	if err != nil {
		panic(err)
	}
	text = lowerPrefix.ReplaceAllLiteral(text, []byte(g.name+"_"))
	text = upperPrefix.ReplaceAllLiteral(text, []byte(strings.ToUpper(g.name)+"_"))
	realType, suffix := "double", ""
	if g.single {
		realType, suffix = "float", "f"
	}
	var out bytes.Buffer
	err = template.Must(template.New(file).Option("missingkey=error").Parse(string(text))).Execute(&out, map[string]any{
		"Name": g.name, "Version": version.Number, "Real": realType, "Suffix": suffix, "Size": g.size,
		"Summary": g.summary(), "Signals": g.signals(), "StateBytes": g.stateBytes(), "TableBytes": g.tableBytes, "StackBytes": g.stackBytes(),
	})
	if err != nil {
		panic(err)
	}
	return out.Bytes()
}

func (g *generator) summary() string {
	kind := "linear, with clipping"
	if g.size["BANDS"] > 0 {
		kind = fmt.Sprintf("predictive, over %d samples in %d blocks", g.Active.Predictive().Horizon(), g.size["BLOCKS"])
	}
	return fmt.Sprintf("%s; the model reaches over %d samples.", kind, g.Layout.Lags())
}

// signals returns a line of comment for each entry of x, u and d.
func (g *generator) signals() (lines []string) {
	l, s := &g.Layout, &g.Settings
	limit := func(word string, values []float64, i int) string {
		if i >= len(values) || !law.IsLimit(values[i]) {
			return ""
		}
		return fmt.Sprintf(", %s %v", word, values[i])
	}
	for signal := range l.Signals() {
		label := ""
		if signal < len(g.Labels) {
			label = " " + quote(g.Labels[signal])
		}
		switch i := signal - l.Outputs; {
		case i < 0:
			lines = append(lines, fmt.Sprintf("x[%d]%s: state, set point %v", signal, label, g.Runner.SetPoint[signal])+
				limit("at least", s.MinState, signal)+limit("at most", s.MaxState, signal))
		case i < l.Inputs:
			lines = append(lines, fmt.Sprintf("u[%d]%s: input", i, label)+
				limit("at least", s.MinInput, i)+limit("at most", s.MaxInput, i)+limit("changing in a sample by at most", s.MaxRate, i))
		default:
			lines = append(lines, fmt.Sprintf("d[%d]%s: disturbance", i-l.Inputs, label))
		}
	}
	return lines
}

// inert breaks the pairs of characters that would end a comment, open one, or start a trigraph.
var inert = regexp.MustCompile(`\*/|/\*|\?\?`)

// quote returns the user's text in a form that can stand in a comment. Line ends, control characters and
// backslashes are escaped as in a string, and the closing quote keeps the last from joining the next line.
func quote(text string) string {
	const longest = 200 // C99 promises lines of only 4095 characters
	quoted := fmt.Sprintf("%.*q", longest, text)
	for inert.MatchString(quoted) {
		quoted = inert.ReplaceAllStringFunc(quoted, func(pair string) string { return pair[:1] + `\` + pair[1:] })
	}
	return quoted
}

// intBytes is the size of C's int and long on the 32-bit processors that the header's figures are for.
const intBytes = 4

// loopBytes counts the fields of the loop's type in header.h, and stateBytes those of the whole state.
func (g *generator) loopBytes() int {
	s := g.size
	sensor := (8+2*(s["X_DEPTH"]+1))*g.realBytes() + 4*intBytes
	return (2*s["WIDTH"]+3*s["NX"]+2*s["NU"]+1)*g.realBytes() + s["NX"]*sensor + 14*intBytes
}

func (g *generator) stateBytes() int {
	s := g.size
	total := g.loopBytes() + (s["WIDTH"]+s["LEVELS"])*g.realBytes()
	if s["BANDS"] == 0 {
		return total
	}
	// A member's int is padded to the size of a real.
	reals := 4*(s["CAPACITY"]+s["TARGET_CAPACITY"]) + s["FACTORS"] + 3*(s["ROWS"]+s["VARIABLES"]+s["SCRATCH"])
	return total + reals*g.realBytes() + 4*intBytes + s["ROWS"]
}

// stackBytes bounds the local arrays of a step, with an allowance for the frames of its calls.
func (g *generator) stackBytes() int {
	const frames = 896 // a Cortex-M4 needs up to 800, in double precision
	return frames + (8*g.size["NX"]+3*g.size["NU"]+g.size["ND"])*g.realBytes()
}
