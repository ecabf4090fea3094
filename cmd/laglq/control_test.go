package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

// vessel is simulated in deviations of order one, and seen in pascals, metres,
// rpm and m³/s around an operating point.
type vessel struct {
	rng *rand.Rand
	x   *mat.Dense
}

var (
	vesselA, vesselB = tk.Mat([]float64{0.98, 0.1}, []float64{0.05, 0.9}), tk.Mat([]float64{0.3, 0.1}, []float64{0, 0.6})
	vesselNoise      = tk.Mat([]float64{0.2, 0}, []float64{0.1, 0.3})
	level, unit      = [4]float64{2e5, 1.5, 1400, 3e-4}, [4]float64{1e3, 0.01, 50, 1e-5}
)

func (v *vessel) reading() (pressure, height float64) {
	return level[0] + unit[0]*v.x.At(0, 0), level[1] + unit[1]*v.x.At(1, 0)
}

func (v *vessel) apply(inputs []float64) (u *mat.Dense) {
	u = tk.Fill(2, 1, func(i, _ int) float64 { return (inputs[i] - level[2+i]) / unit[2+i] })
	v.x = tk.Sum(tk.Mul(vesselA, v.x), tk.Mul(vesselB, u), tk.Mul(vesselNoise, tk.Randn(v.rng, 2, 1, 1)))
	return u
}

// fitVessel saves a controller from a short log, in which the second input never moves.
func fitVessel(t *testing.T) (*vessel, string) {
	v, log := &vessel{tk.Rand(1), mat.NewDense(2, 1, nil)}, "pressure,height,pump,valve\n"
	for range 60 {
		pressure, height := v.reading()
		inputs := []float64{level[2] + unit[2]*(v.rng.NormFloat64()-v.x.At(0, 0)), level[3]}
		log += fmt.Sprintf("%v,%v,%v,%v\n", pressure, height, inputs[0], inputs[1])
		v.apply(inputs)
	}
	state := filepath.Join(t.TempDir(), "vessel.state")
	decode(t, log, "fit", "-", "--states", "pressure,height", "--inputs", "pump,valve", "--save", state,
		"--q", "1e-6,1e4", "--r", "4e-4,1e10", "--setpoint", "2e5,1.5",
		"--no-integral") // which would cost a few percent for good
	return v, state
}

type process struct {
	*exec.Cmd
	in  io.WriteCloser
	out *json.Decoder
}

func startControl(t *testing.T, args ...string) *process {
	return startProcess(t, command(append([]string{"control"}, args...)...))
}

func startProcess(t *testing.T, cmd *exec.Cmd) *process {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	p := &process{Cmd: cmd}
	p.in, _ = p.StdinPipe()
	out, _ := p.StdoutPipe()
	p.out = json.NewDecoder(out)
	check(t, p.Start())
	t.Cleanup(func() { _ = p.Process.Kill() })
	return p
}

// drive returns the average excess over the optimal cost, as a share of it.
func (p *process) drive(t *testing.T, v *vessel, steps int) (excess float64) {
	best, err := solver.DARE(solver.Problem{A: vesselA, B: vesselB, Q: tk.Eye(2), R: tk.Eye(2)}, nil)
	check(t, err)
	hessian, optimum := tk.Sum(tk.Eye(2), tk.Mul(vesselB.T(), best.X, vesselB)), mat.Trace(tk.Mul(vesselNoise.T(), best.X, vesselNoise))
	for range steps {
		pressure, height := v.reading()
		_, err := fmt.Fprintf(p.in, `{"x":[%v,%v]}`+"\n", pressure, height)
		check(t, err)
		var answer reply
		if check(t, p.out.Decode(&answer)); answer.Error != "" {
			t.Fatal(answer.Error)
		}
		miss := tk.Mul(best.K, v.x)
		miss.Add(miss, v.apply(answer.U))
		excess += tk.Mul(miss.T(), hessian, miss).At(0, 0) / optimum / float64(steps)
	}
	return excess
}

func savedSteps(t *testing.T, state string) int {
	c, err := learner.Load(state, nil)
	check(t, err)
	return c.Status().Steps
}

func TestFitControlKillAndResume(t *testing.T) {
	v, state := fitVessel(t)
	p := startControl(t, state, "--save-every", "200")
	early := p.drive(t, v, 100)
	p.drive(t, v, 2950)
	check(t, p.Process.Kill())
	if _ = p.Wait(); savedSteps(t, state) < 2800 {
		t.Fatalf("only %d steps survived", savedSteps(t, state))
	}

	var late float64
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt} {
		before := savedSteps(t, state)
		p = startControl(t, state)
		late = p.drive(t, v, 7077)
		check(t, p.Process.Signal(signal))
		if check(t, p.Wait()); savedSteps(t, state) != before+7077 {
			t.Errorf("%v: %d steps were saved, want %d", signal, savedSteps(t, state), before+7077)
		}
	}
	if t.Logf("excess cost: %.3f at first, %.4f at last", early, late); late > 0.01 || late > early/10 {
		t.Error("the cost does not approach the optimum")
	}
}

func TestIdleControllerSaves(t *testing.T) {
	v, state := fitVessel(t)
	startControl(t, state, "--save-interval", "10ms").drive(t, v, 5)
	for deadline := time.Now().Add(time.Minute); savedSteps(t, state) != 4; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("nothing was saved")
		}
	}
}

func TestBadLinesAndRestartsChangeNothing(t *testing.T) {
	bad := []string{
		"", "x", "[1,2]", "null", "{}", `{"x":[1]}`, `{"x":[1,null]}`, `{"x":[NaN,1]}`, `{"x":[1e999,1]}`, `{"x":[1e300,1]}`, `{"x":["1",2]}`,
		`{"x":[1,2],"u":[1]}`, `{"x":[1,2],"gap":1}`, `{"x":[1,2]} {}`, `{"x":[` + strings.Repeat(" ", 2*longestLine) + "1,2]}",
	}
	v, whole := fitVessel(t)
	_, pieces := fitVessel(t)
	var all, got string
	for _, line := range bad {
		pressure, height := v.reading()
		good := fmt.Sprintf(`{"X":[%v,%v],"u":[1400,3e-4]}`+"\r\n", pressure, height)
		v.apply(level[2:])
		status, stdout, _ := call(line+"\n"+good, "control", pieces)
		first, second, _ := strings.Cut(stdout, "\n")
		if status != 0 || !strings.HasPrefix(first, `{"error":"`) {
			t.Errorf("%.20q: status %d, %q", line, status, stdout)
		}
		all, got = all+good, got+second
	}
	if _, want, _ := call("\uFEFF"+strings.TrimSpace(all), "control", whole); got != want || !bytes.Equal(written(t, whole), written(t, pieces)) {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestEventsSetPointsAndBackups(t *testing.T) {
	state := filepath.Join(t.TempDir(), "s")
	fit := []string{"fit", example("heaters.csv"), "--states", "4,5", "--inputs", "2,3", "--save", state,
		"--setpoint", "40,35", "--min", "0", "--max", "100", "--bound", "8", "--safe-gain", "lqr"}
	decode(t, "", fit...)
	_, stdout, _ := call(`{"x":[5,35]}`+"\n"+`{"x":[30,30],"setpoint":[30,30],"gap":true}`+"\n"+`{"x":[30,30]}`, "control", state)
	lines := strings.Split(stdout, "\n")
	var holding reply
	check(t, json.Unmarshal([]byte(lines[1]), &holding))
	// The simulated heaters hold 30 °C with 18% and 30%.
	if !strings.HasPrefix(lines[0], `{"u":[100,`) || !strings.HasSuffix(lines[0], `"events":["bound-exceeded","input-clipped"]}`) ||
		fmt.Sprintf("%.0f %v", holding.U, holding.Events) != "[18 30] [recovered]" || savedSteps(t, state) != 1 {
		t.Errorf("got %s", stdout)
	}
	used := written(t, state)
	if decode(t, "", fit...); !bytes.Equal(used, written(t, state+".1.bak")) {
		t.Error("what was learned is lost")
	}
}

func TestInterruptedSimulationKeepsItsRuns(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	// How soon a run finishes depends on the machine, so each try waits longer.
	for wait := 300 * time.Millisecond; wait < time.Minute; wait *= 3 {
		dir := t.TempDir()
		var stdout bytes.Buffer
		cmd := command("simulate", "uav", "--runs", "100000", "--steps", "30000", "--learners", "ce", "--json", "--out", dir)
		cmd.Stdout = &stdout
		check(t, cmd.Start())
		time.Sleep(wait)
		check(t, cmd.Process.Signal(os.Interrupt))
		var o output
		if _ = cmd.Wait(); json.Unmarshal(stdout.Bytes(), &o) == nil {
			if written(t, filepath.Join(dir, "regret.csv")); cmd.ProcessState.ExitCode() != exitInterrupted || o.Runs < 1 || o.Runs == 100000 {
				t.Errorf("status %d after %d runs", cmd.ProcessState.ExitCode(), o.Runs)
			}
			return
		}
	}
	t.Error("no results were kept")
}

func FuzzLine(f *testing.F) {
	f.Add(`{"x":[1,2e3],"U":3,"gap":true,"setpoint":null,"t":{}}` + "\n\n[")
	f.Add(`{"x":[1,2],"u":0,"manual":true,"freeze":false,"d":NaN,"d_ahead":[1,null],"setpoints_ahead":[[1,2]],"NaN\"":1}`)
	f.Fuzz(func(t *testing.T, text string) {
		finite := func(x []float64, length int) bool { return x == nil || len(x) == length && dense.Finite(x...) }
		in := bufio.NewReaderSize(strings.NewReader(text), 256)
		for text, err := nextLine(in); err != io.EOF; text, err = nextLine(in) {
			line, err := parseLine(text, signalCounts{states: 2, inputs: 1, disturbances: 1})
			if err != nil {
				continue
			}
			good := line.X != nil && finite(line.X, 2) && finite(line.Applied, 1) && finite(line.SetPoint, 2) && len(line.Disturbances) <= 1
			for _, row := range line.SetPointsAhead {
				good = good && row != nil && finite(row, 2)
			}
			for _, row := range line.DisturbancesAhead {
				good = good && len(row) == 1 && !math.IsInf(row[0], 0)
			}
			if !good {
				t.Fatalf("accepted %+v", line)
			}
		}
	})
}

func FuzzLists(f *testing.F) {
	f.Add("[1, 0.5; 0.5, 2]")
	f.Fuzz(func(t *testing.T, text string) {
		var l lists
		if m := l.weights("--q", text, 2); m != nil && (l.err != nil || dense.From(m).Rows != 2 || !dense.From(m).Finite()) {
			t.Fatalf("accepted %v", m)
		}
	})
}
