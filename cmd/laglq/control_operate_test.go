package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/laglq/laglq/internal/statefile"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
)

// heatedRoom follows x⁺ = 0.9x + heat·u + 0.1d + noise. As logged, it rests at x = u/2 + d.
type heatedRoom struct {
	rng     *rand.Rand
	x, heat float64
}

func (r *heatedRoom) apply(u, d float64) { r.x = 0.9*r.x + r.heat*u + 0.1*d + 0.01*r.rng.NormFloat64() }

// fitRoom saves a controller, and leaves the room at rest at its set point, under u = 20 and d = 10.
func fitRoom(t *testing.T, header string, flags ...string) (*heatedRoom, string) {
	r, log := &heatedRoom{tk.Rand(1), 20, 0.05}, header+"\n"
	for range 300 {
		u, d := 40*r.rng.Float64(), 5+10*r.rng.Float64()
		log += fmt.Sprintf("%v,%v,%v\n", r.x, u, d)
		r.apply(u, d)
	}
	r.x = 20
	state := filepath.Join(t.TempDir(), "room.state")
	decode(t, log, append([]string{"fit", "-", "--states", "1", "--inputs", "2", "--disturbances", "3",
		"--save", state, "--q", "1", "--r", "1e-3", "--setpoint", "20"}, flags...)...)
	return r, state
}

func (p *process) ask(t *testing.T, line string) (answer reply) {
	t.Helper()
	_, err := fmt.Fprintln(p.in, line)
	check(t, err)
	check(t, p.out.Decode(&answer))
	return answer
}

// heat runs the room with more keys on each line, and returns the last input.
func (p *process) heat(t *testing.T, r *heatedRoom, steps int, keys string) (u float64) {
	t.Helper()
	for range steps {
		answer := p.ask(t, fmt.Sprintf(`{"x":%v,"d":10%s}`, r.x, keys))
		if answer.Error != "" {
			t.Fatal(answer.Error)
		}
		u = answer.U[0]
		r.apply(u, 10)
	}
	return u
}

func (p *process) end(t *testing.T) {
	t.Helper()
	check(t, p.in.Close())
	check(t, p.Wait())
}

func inspected(t *testing.T, args ...string) (r controllerReport) {
	t.Helper()
	status, stdout, stderr := call("", append(args, "--json")...)
	if status != 0 {
		t.Fatalf("%v: status %d: %s", args, status, stderr)
	}
	check(t, json.Unmarshal([]byte(stdout), &r))
	return r
}

func copyOfState(t *testing.T, path string) string {
	copied := filepath.Join(t.TempDir(), "copy.state")
	check(t, os.WriteFile(copied, written(t, path), 0o666))
	return copied
}

func TestDisturbancesAndPreviews(t *testing.T) {
	_, state := fitRoom(t, "room,heat,outside", "--max", "30")
	answer := func(keys string) float64 {
		_, stdout, _ := call(`{"x":20,"d":10}`+"\n"+`{"x":20`+keys+"}", "control", copyOfState(t, state))
		var last reply
		check(t, json.Unmarshal([]byte(strings.Split(stdout, "\n")[1]), &last))
		if last.Error != "" {
			t.Fatalf("%s: %s", keys, last.Error)
		}
		return last.U[0]
	}
	steady := answer(`,"d":[10]`)
	for _, keys := range []string{"", `,"d":null`, `,"d":[null]`, `,"d":[NaN]`, `,"d_ahead":[]`, `,"d_ahead":[null,[NaN]]`, `,"setpoints_ahead":[20]`} {
		if u := answer(keys); math.Abs(u-steady) > 1e-6 {
			t.Errorf("%s gives %v, want %v", keys, u, steady)
		}
	}
	// One degree outside is worth 2 of the input.
	if u := answer(`,"d":9`); math.Abs(steady-20) > 0.1 || math.Abs(u-steady-2) > 0.1 {
		t.Errorf("a colder day moves the input from %v to %v", steady, u)
	}
	for _, keys := range []string{`,"setpoints_ahead":[[20],[24]]`, `,"d_ahead":[[10],[0]]`} {
		if u := answer(keys); u < steady+0.5 {
			t.Errorf("%s gives %v, and nothing is done ahead", keys, u)
		}
	}
}

func TestRefusedLinesChangeNothing(t *testing.T) {
	_, state := fitRoom(t, "room,heat,outside")
	const good = `{"x":20,"d":10}` + "\n" + `{"x":20.01}` + "\n"
	plain := copyOfState(t, state)
	_, want, _ := call(good+good, "control", plain)
	for keys, cause := range map[string]string{
		`"x":1e300`: "x has", `"x":20,"u":1e300`: "u has", `"x":20,"d":[1,2]`: "d has 2", `"x":20,"d":1e300`: "d has",
		`"x":20,"manual":true`: "manual needs u", `"x":20,"u":NaN`: "finite", `"x":20,"manual":"yes"`: "true or false",
		`"x":20,"d_ahead":[[1],[1,2]]`: "row 2 of d_ahead has 2", `"x":20,"d_ahead":5`: "list of rows",
		`"x":20,"setpoints_ahead":[null]`: "row 1 of", `"x":20,"setpoints_ahead":[[1e300]]`: "row 1 of",
	} {
		tried := copyOfState(t, state)
		_, stdout, _ := call(good+`{"setpoint":25,"freeze":true,"gap":true,`+keys+"}\n"+good, "control", tried)
		lines := strings.SplitAfter(stdout, "\n")
		if !strings.Contains(lines[2], `"error"`) || !strings.Contains(lines[2], cause) {
			t.Errorf("%s gives %s", keys, lines[2])
		}
		if strings.Join(slices.Delete(lines, 2, 3), "") != want || !bytes.Equal(written(t, tried), written(t, plain)) {
			t.Errorf("%s has changed the controller", keys)
		}
	}
}

func TestManualFreezeTuneAndRollback(t *testing.T) {
	r, state := fitRoom(t, "room,heat,outside")
	first := inspected(t, "inspect", state)
	r.x = 25
	p := startControl(t, state)
	manual, auto := p.heat(t, r, 10, `,"manual":true,"u":30`), p.heat(t, r, 1, "")
	if p.heat(t, r, 50, ""); manual != 30 || math.Abs(auto-30) > 1e-6 || math.Abs(r.x-20) > 0.1 {
		t.Errorf("it follows with %v, takes over with %v, and reaches %v", manual, auto, r.x)
	}
	if status, _, stderr := call("", "tune", state, "--r", "1"); status != exitBadInput || !strings.Contains(stderr, "in use") {
		t.Errorf("tune during control: status %d, %s", status, stderr)
	}
	inspected(t, "inspect", state)
	exercise := func(keys string) (last float64) {
		p.heat(t, r, 1, keys)
		for i := range 20 {
			last = p.heat(t, r, 20, fmt.Sprintf(`,"setpoint":%d`, 18+6*(i%2)))
		}
		p.end(t)
		return last
	}
	r.heat *= 1.5
	exercise(`,"freeze":true`)
	if frozen := inspected(t, "inspect", state); !frozen.Frozen || math.Abs(frozen.K[0][0]/first.K[0][0]-1) > 0.05 {
		t.Errorf("frozen is %v, and the gain went from %v to %v", frozen.Frozen, first.K, frozen.K)
	}
	p = startControl(t, state)
	last := exercise(`,"freeze":false`)

	learned, tuned := inspected(t, "inspect", state), inspected(t, "tune", state, "--r", "1", "--max", "50", "--setpoint", "21")
	if math.Abs(learned.SteadyGain[0][0]-0.75) > 0.05 || tuned.SteadyGain[0][0] != learned.SteadyGain[0][0] || tuned.Steps != learned.Steps {
		t.Errorf("the steady gain was %v, and is %v after tuning", learned.SteadyGain, tuned.SteadyGain)
	}
	if tuned.Q[0][0] != 1 || tuned.R[0][0] != 1 || *tuned.Max[0] != 50 || tuned.Min[0] != nil || tuned.SetPoint[0] != 21 {
		t.Errorf("the settings are %+v", tuned)
	}
	p = startControl(t, state)
	if u := p.heat(t, r, 1, ""); math.Abs(u-last) > 1e-6 {
		t.Errorf("tuning moves the input from %v to %v", last, u)
	}
	p.end(t)

	before := written(t, state)
	back := inspected(t, "tune", state, "--rollback", "--max", "inf")
	if math.Abs(back.SteadyGain[0][0]-first.SteadyGain[0][0]) > 1e-9 || back.R[0][0] != 1 || back.Max[0] != nil || !bytes.Equal(before, written(t, state+".1.bak")) {
		t.Errorf("after a rollback: %+v", back)
	}
}

func TestRefusedTuningChangesNothing(t *testing.T) {
	_, state := fitRoom(t, "room,heat,outside", "--max", "50")
	before := written(t, state)
	for flags, cause := range map[string]string{
		"": "nothing to change", "--min 60": "crossed", "--rollback --state-min 3 --state-max 2": "crossed", "--rate 0": "positive",
		"--rollback --horizon 10001": "limit is 10000", "--horizon 0 --state-max 30": "--horizon auto", "--q 1,2": "2 numbers", "--r 0": "definite",
	} {
		status, _, stderr := call("", append([]string{"tune", state}, strings.Fields(flags)...)...)
		files, _ := os.ReadDir(filepath.Dir(state))
		if status != exitBadInput || !strings.Contains(stderr, cause) || !bytes.Equal(before, written(t, state)) || len(files) != 1 {
			t.Errorf("%s: status %d, files %v, %s", flags, status, files, stderr)
		}
	}
}

func TestInspectAndTuneEveryFormat(t *testing.T) {
	fixtures, _ := filepath.Glob("../../learner/testdata/version?.state")
	if len(fixtures) < 2 {
		t.Fatalf("the fixtures are %v", fixtures)
	}
	for i, fixture := range fixtures {
		state := copyOfState(t, fixture)
		before := inspected(t, "inspect", state)
		if _, text, _ := call("", "inspect", state); before.Format != i+1 || !strings.Contains(text, fmt.Sprintf("steps: %d;", savedSteps(t, state))) {
			t.Errorf("%s has the format %d, and shows\n%s", fixture, before.Format, text)
		}
		inspected(t, "tune", state, "--rate", "2", "--horizon", "25")
		after := inspected(t, "inspect", state)
		if *after.Rate[0] != 2 || after.Horizon != 25 || fmt.Sprint(after.Steps, after.Q, after.SetPoint, after.A) != fmt.Sprint(before.Steps, before.Q, before.SetPoint, before.A) {
			t.Errorf("%s went from %+v to %+v", fixture, before, after)
		}
		if after.Format != before.Format && !bytes.Equal(written(t, fixture), written(t, state+".1.bak")) {
			t.Errorf("%s is not kept for its release", fixture)
		}
	}
}

func TestFitReadsATrace(t *testing.T) {
	r, state := fitRoom(t, `T,"=heat, ""kW""",frozen`)
	path := filepath.Join(t.TempDir(), "trace.csv")
	const runs, samples = 2, 150
	for range runs {
		p, applied := startControl(t, state, "--trace", path), 20.0
		for i := range samples {
			d := 5 + 10*r.rng.Float64()
			if i == samples/2 {
				p.ask(t, "garbled")
			} else {
				p.ask(t, fmt.Sprintf(`{"x":%v,"u":%v,"d":%v,"manual":%v}`, r.x, applied, d, i%10 == 3))
			}
			applied = 40 * r.rng.Float64() // not what was suggested
			r.apply(applied, d)
		}
		p.end(t)
		r.x += 5 // while it is stopped
		torn, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		check(t, err)
		_, _ = torn.WriteString("999,2")
		check(t, torn.Close())
	}
	call("", "control", state, "--trace", path)
	rows, err := csv.NewReader(bytes.NewReader(written(t, path))).ReadAll()
	check(t, err)
	want := []string{"time", "T", `'=heat, "kW"`, "frozen", "setpoint T", `suggested =heat, "kW"`, "manual", "frozen (2)", "events", "received"}
	if !slices.Equal(rows[0], want) || len(rows) != 1+runs*(samples-1) || rows[4][6] != "1" || rows[4][5] != "" || rows[4][4] != "20" {
		t.Fatalf("%d rows start with %q", len(rows), rows[:5])
	}
	if received, _ := strconv.ParseFloat(rows[1][9], 64); math.Abs(received-float64(time.Now().Unix())) > time.Hour.Seconds() {
		t.Errorf("the first line was received at %v", received)
	}
	fit := decode(t, "", "fit", path, "--states", "T", "--inputs", "3", "--disturbances", "frozen", "--no-outlier-gate")
	if math.Abs(fit.A[0][0]-0.9) > 0.003 || math.Abs(fit.B[0][0]-0.05) > 0.0003 {
		t.Errorf("the trace gives A = %v and B = %v", fit.A, fit.B)
	}

	notes := filepath.Join(t.TempDir(), "notes.csv")
	check(t, os.WriteFile(notes, []byte("a,b\n1,2"), 0o666))
	for _, taken := range []string{notes, state} {
		before := written(t, taken)
		if status, _, stderr := call(`{"x":20}`, "control", state, "--trace", taken); status != exitBadInput || !bytes.Equal(before, written(t, taken)) {
			t.Errorf("a trace in %s: status %d, %s", taken, status, stderr)
		}
	}
}

func TestRealtimeLearnsAndSaves(t *testing.T) {
	r, state := fitRoom(t, "room,heat,outside")
	p := startControl(t, state, "--realtime", "--save-every", "100", "--save-interval", "1h")
	for deadline, i := time.Now().Add(time.Minute), 0; inspected(t, "inspect", state).Episodes < 2; i++ {
		if p.heat(t, r, 50, fmt.Sprintf(`,"setpoint":%d`, 15+10*(i%2))); time.Now().After(deadline) {
			t.Fatal("no new plan was saved")
		}
	}
	if p.heat(t, r, 50, `,"setpoint":22`); math.Abs(r.x-22) > 0.1 {
		t.Errorf("the room is at %v", r.x)
	}
	p.end(t)
}

func TestFailingSavesAndAFullStandardError(t *testing.T) {
	r, state := fitRoom(t, "room,heat,outside", "--max", "50")
	unread, stderr, err := os.Pipe()
	check(t, err)
	defer func() { _, _ = unread.Close(), stderr.Close() }()
	if stderr.SetWriteDeadline(time.Now().Add(100*time.Millisecond)) != nil {
		t.Skip("needs pipes with deadlines")
	}
	for err == nil {
		_, err = stderr.Write([]byte{0})
	}
	cmd := command("control", state, "--save-every", "1")
	cmd.Stderr = stderr
	p := startProcess(t, cmd)
	defer time.AfterFunc(time.Minute, func() { _ = p.Process.Kill() }).Stop()
	p.heat(t, r, 1, "")
	for os.RemoveAll(filepath.Dir(state)) != nil { // a save may be adding a file
	}
	for range queuedNotes + 10 { // each set point out of reach gives a warning
		p.heat(t, r, 1, `,"setpoint":90`)
		p.heat(t, r, 1, `,"setpoint":20`)
	}
	if answer := p.ask(t, fmt.Sprintf(`{"x":%v}`, r.x)); !slices.Contains(answer.Events, "save-failed") {
		t.Errorf("the answer is %+v", answer)
	}
	check(t, p.Process.Signal(syscall.SIGTERM))
	if _ = p.Wait(); p.ProcessState.ExitCode() != exitBadInput {
		t.Errorf("it ended with %v", p.ProcessState)
	}
}

func TestDroppedWarningsAreCounted(t *testing.T) {
	var out gatedWriter
	out.Lock()
	q := newNoteQueue(&out)
	const notes = 2 * queuedNotes
	for range notes {
		_, _ = q.Write([]byte("note\n"))
	}
	out.Unlock()
	q.drain()
	out.Lock()
	text := out.text.String()
	// The writer may take its first note at any moment, and so report the loss in parts.
	var reported int
	for line := range strings.Lines(text) {
		var count int
		if _, err := fmt.Sscanf(line, "laglq: warning: %d messages were dropped", &count); err == nil {
			reported += count
		}
	}
	if dropped := notes - strings.Count(text, "note\n"); dropped == 0 || reported != dropped {
		t.Errorf("%d are missing, and %d were reported", dropped, reported)
	}
}

// gatedWriter blocks while it is locked.
type gatedWriter struct {
	sync.Mutex
	text bytes.Buffer
}

func (w *gatedWriter) Write(p []byte) (int, error) {
	w.Lock()
	defer w.Unlock()
	return w.text.Write(p)
}

func TestKillsLeaveAWholeStateAndNothingElse(t *testing.T) {
	r, state := fitRoom(t, "room,heat,outside")
	for i := range 10 {
		p := startControl(t, state, "--save-every", "1")
		p.heat(t, r, 2, "")
		time.Sleep(time.Duration(i) * 100 * time.Microsecond) // into the save that follows an answer
		check(t, p.Process.Kill())
		_ = p.Wait()
		_, err := learner.Load(state, nil)
		check(t, err)
	}
	next, err := statefile.Lock(state)
	check(t, err)
	check(t, next.Close())
	if files, _ := os.ReadDir(filepath.Dir(state)); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
}
