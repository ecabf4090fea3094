package cgen_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

var (
	seeds  = flag.Int("seeds", 1, "the number of logs and runs for each kind of controller")
	cflags = flag.String("cflag", "-O0", "one more flag for the C compiler, such as -fsanitize=address,undefined")
)

// The events of header.h.
const (
	refused = 1 << iota
	gap
	outlier
	stuck
	saturated
	yielded
	outside
	unfinished
)

// line is one sample as `laglq control` takes it.
type line struct {
	learner.Sample
	gap bool
}

// pilot returns the input for a line, and the events of C.
type pilot func(line) (u []float64, events int)

// inGo runs a controller. After an error, the last input holds.
func inGo(c *learner.Controller) pilot {
	_, inputs, _ := c.Dims()
	u := make([]float64, inputs)
	return func(l line) ([]float64, int) {
		if l.gap {
			c.Interrupt()
		}
		if c.StepWith(u, l.Sample) != nil {
			return u, refused
		}
		return u, 0
	}
}

func frozen(c *learner.Controller) pilot {
	twin := must(learner.Restore(must(c.MarshalBinary()), nil))
	twin.Freeze(true)
	return inGo(twin)
}

// inC exports a controller, compiles it with warnings as errors, and runs it.
func inC(t *testing.T, c *learner.Controller, single bool) pilot {
	t.Helper()
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip("needs a C compiler")
	}
	source, header, err := c.ExportC(learner.ExportOptions{Name: "ctl", Float: single})
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	if err := errors.Join(err, os.WriteFile(in("ctl.c"), source, 0o600), os.WriteFile(in("ctl.h"), header, 0o600)); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Werror", *cflags,
		"-I", folder, "-o", in("driver"), "testdata/driver.c", in("ctl.c"), "-lm").CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%.3000s", err, out)
	}
	command := exec.CommandContext(t.Context(), in("driver"))
	command.Stderr = os.Stderr
	requests, replies := must(command.StdinPipe()), must(command.StdoutPipe())
	must(0, command.Start())
	t.Cleanup(func() { _ = command.Wait() })

	states, inputs, disturbances := c.Dims()
	reply := make([]float64, 1+inputs)
	must(0, binary.Read(replies, binary.NativeEndian, reply))
	stated := must(strconv.ParseFloat(string(regexp.MustCompile(`_state takes (\d+) bytes`).FindSubmatch(header)[1]), 64))
	if reply[0] < stated || reply[0] > stated+24 {
		t.Errorf("the header states %v bytes, and the state takes %v", stated, reply[0])
	}
	return func(l line) ([]float64, int) {
		request := []float64{0}
		for bit, given := range []bool{l.SetPoint != nil, l.Applied != nil, l.Disturbances != nil, l.gap} {
			if given {
				request[0] += float64(int(1) << bit)
			}
		}
		padded := func(v []float64, n int) []float64 { return slices.Concat(v, make([]float64, n))[:n] }
		request = slices.Concat(request, padded(l.SetPoint, states), padded(l.Applied, inputs), l.X, padded(l.Disturbances, disturbances))
		must(0, binary.Write(requests, binary.NativeEndian, request))
		must(0, binary.Read(replies, binary.NativeEndian, reply))
		return reply[1:], int(reply[0])
	}
}

// day is what happened in a run.
type day struct {
	inputs       [][]float64
	cost, excess float64
	events       int
}

// run steps the set point back and forth. With faults, a seeded mix of all that can go wrong is added.
func (w *world) run(control pilot, samples int, faults bool) (d day) {
	var x, u []float64
	setPoint, fault, left := slices.Repeat([]float64{w.level}, len(w.step)), 0, 0
	for time := range samples {
		var l line
		before := x
		l.X, l.Disturbances = w.read()
		if time%200 == 50 {
			floats.AddScaled(setPoint, float64(1-2*(time/200%2)), w.step)
			l.SetPoint = setPoint
		}
		if time == 0 && w.rng.IntN(2) == 0 {
			l.Applied = slices.Repeat([]float64{w.rest + w.swing/10}, w.inputs())
		}
		if left--; faults && left < -5 && l.SetPoint == nil && time > 0 && w.rng.IntN(20) == 0 {
			fault, left = w.rng.IntN(9), []int{1, 1, 2, 3, 5, 12}[w.rng.IntN(6)]
		}
		if left > 0 && l.SetPoint == nil {
			w.spoil(&l, fault, before, u)
		}
		x = l.X
		input, events := control(l)
		u = slices.Clone(input)
		d.inputs, d.events = append(d.inputs, u), d.events|events
		w.advance(u)
		for i, y := range w.outputs() {
			d.cost += w.cfg.Q.At(i, i) * square(y-setPoint[i])
			if w.cfg.MinState != nil && w.cfg.MinState[i] > -inf {
				d.excess = max(d.excess, (w.cfg.MinState[i]-y)/(w.level-w.cfg.MinState[i]))
			}
		}
		for i, v := range u {
			d.cost += w.cfg.R.At(i, i) * square(v-w.rest)
		}
	}
	return d
}

func (w *world) spoil(l *line, fault int, x, u []float64) {
	switch fault {
	case 0:
		l.X[0] += 30 * w.noise[0]
	case 1:
		l.X[0] = x[0]
	case 2:
		l.X[len(x)-1] = math.NaN()
	case 3:
		l.Disturbances = nil
	case 4:
		floats.Scale(math.NaN(), l.Disturbances)
	case 5:
		l.gap = true
	case 6:
		l.Applied = slices.Clone(u)
		l.Applied[0] += w.swing / 10
	case 7: // a knock, just when a line is lost
		w.s[0] += 50 * w.noise[0]
		l.X[0] = inf
	case 8:
		w.s[0] += 20 * w.noise[0]
	}
}

var kinds = []struct {
	name   string
	plant  plant
	lags   int
	change func(*learner.Config)
	events int // that the run must show
}{
	{"floor", drone(), 0, func(*learner.Config) {}, refused | outlier | stuck | saturated},
	{"torque", shaft(), 4, func(*learner.Config) {}, outlier | saturated},
	{"valves", tanks(), 0, func(*learner.Config) {}, outlier | saturated},
	{"rates only", tanks(), 8, func(c *learner.Config) { c.MinInput, c.MaxInput, c.Lookahead = nil, nil, 5 }, saturated},
	{"linear with feedforward", tanks(), 8, func(c *learner.Config) { c.Predictive = false }, outlier | saturated},
	{"plain, with a safe gain", tanks(), 1, func(c *learner.Config) {
		*c = learner.Config{
			Q: c.Q, R: c.R, Prior: c.Prior, SetPoint: c.SetPoint, MaxInput: c.MaxInput, StateBound: []float64{1, inf}, SafeGain: tk.Diag(0.3, 0.3),
		}
	}, outside},
}

// controllers visits each kind fresh from its fit, and after it has run and learned for a while.
func controllers(t *testing.T, faults bool, visit func(t *testing.T, c *learner.Controller, w *world, seed, events int)) {
	for i, kind := range kinds {
		for seed := range *seeds {
			t.Run(fmt.Sprint(kind.name, " ", seed), func(t *testing.T) {
				t.Parallel()
				p := kind.plant
				if kind.lags == 1 {
					p.delay, p.measured = 0, false
				}
				cfg := p.config(seed, kind.lags)
				kind.change(&cfg)
				c, w := must(learner.New(cfg)), p.start(100+seed)
				if (i+seed)%2 == 1 {
					w.run(inGo(c), 40+seed*7%100, faults)
				}
				if (i+seed)%4 == 3 {
					must(0, c.Tune(c.Config())) // which leaves a transfer to be made
				}
				visit(t, c, w, seed, kind.events)
			})
		}
	}
}

// fork returns a copy of the world with noise of its own.
func (w *world) fork(seed int) *world {
	twin := *w
	twin.rng, twin.s, twin.queue = tk.Rand(seed), slices.Clone(w.s), slices.Clone(w.queue)
	return &twin
}

func TestExportGivesTheInputsOfTheFrozenController(t *testing.T) {
	controllers(t, true, func(t *testing.T, c *learner.Controller, w *world, seed, events int) {
		before := must(c.MarshalBinary())
		want, got := w.fork(seed).run(frozen(c), 1000, true), w.fork(seed).run(inC(t, c, false), 1000, true)
		worst := 0.0
		for time, u := range want.inputs {
			worst = max(worst, floats.Distance(got.inputs[time], u, inf)/max(1, floats.Norm(u, inf)))
			if !(worst <= 1e-9) {
				t.Fatalf("sample %d: C gives %v, and Go %v", time, got.inputs[time], u)
			}
		}
		t.Logf("largest difference %.2g", worst)
		if got.events&events != events {
			t.Errorf("the run showed the events %b, and not all of %b", got.events, events)
		}
		if !bytes.Equal(before, must(c.MarshalBinary())) {
			t.Error("exporting changed the controller")
		}
	})
}

func TestSinglePrecisionCostsTheSame(t *testing.T) {
	controllers(t, false, func(t *testing.T, c *learner.Controller, w *world, seed, _ int) {
		want, got := w.fork(seed).run(frozen(c), 500, false), w.fork(seed).run(inC(t, c, true), 500, false)
		t.Logf("cost %+.2g, excess %.3f for %.3f, events %b", got.cost/want.cost-1, got.excess, want.excess, got.events)
		if !(math.Abs(got.cost/want.cost-1) < 0.02) || got.excess > want.excess+0.02 {
			t.Errorf("the cost is %v for %v, and the excess %v for %v", got.cost, want.cost, got.excess, want.excess)
		}
	})
}

func TestOldFormatsExport(t *testing.T) {
	for _, file := range []string{"version1.state", "version2.state"} {
		c := must(learner.Load(filepath.Join("..", "..", "testdata", file), nil))
		want, got, rng := frozen(c), inC(t, c, false), tk.Rand(1)
		rest, held := c.Equilibrium()
		for time := range 200 {
			l := line{Sample: learner.Sample{X: slices.Clone(rest), Applied: held}, gap: time == 100}
			l.X[0] += 0.05 * rng.NormFloat64()
			u, _ := want(l)
			if v, _ := got(l); !floats.EqualApprox(u, v, 1e-9) {
				t.Fatalf("%s, sample %d: C gives %v, and Go %v", file, time, v, u)
			}
		}
	}
}

func scalar() learner.Config {
	return learner.Config{Q: tk.Diag(1), R: tk.Diag(1), Prior: learner.Prior{A: tk.Diag(0.9), B: tk.Diag(1)}}
}

func TestColumnNamesStayText(t *testing.T) {
	for _, names := range [][]string{
		{"*/ int oops = ; /*", "a\n#error oops\r\\"},
		{"what???/", "/*/*//* *\\\n/ \x00\xff\u202e {{.Name}} name_step %s" + strings.Repeat("°", 5000)},
	} {
		cfg := scalar()
		cfg.Names = names
		inC(t, must(learner.New(cfg)), false)
	}
	cfg := scalar()
	cfg.Names = []string{"T [°C]", "name_step {{.Name}}"}
	_, header, err := must(learner.New(cfg)).ExportC(learner.ExportOptions{Name: "ctl"})
	if err != nil || !bytes.Contains(header, []byte(`x[0] "T [°C]"`)) || !bytes.Contains(header, []byte(`u[0] "name_step {{.Name}}"`)) {
		t.Errorf("%v\n%s", err, header)
	}
}

func TestBadExportsAreRefused(t *testing.T) {
	c := must(learner.New(scalar()))
	for _, name := range []string{"", "my-loop", "2nd", "_x", "a b", "x\n", "ü", "{{.Name}}", strings.Repeat("x", 41)} {
		if _, _, err := c.ExportC(learner.ExportOptions{Name: name}); !errors.Is(err, solver.ErrValue) {
			t.Errorf("the name %q gave %v", name, err)
		}
	}
	cfg := scalar()
	cfg.MaxInput = []float64{1e40}
	if _, _, err := must(learner.New(cfg)).ExportC(learner.ExportOptions{Name: "ctl", Float: true}); !errors.Is(err, solver.ErrValue) {
		t.Errorf("a limit beyond single precision gave %v", err)
	}
}
