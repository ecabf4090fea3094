package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

// logReport is what fit says of the logs that it read, and of the model with one lag.
type logReport struct {
	A, B                                  tk.Rows
	Rows, Segments, Gaps, Resets, Dropped int
	SampleTime                            float64 `json:"sample_time"`
	TimeUnit                              string  `json:"time_unit"`
	TimeColumn                            string  `json:"time_column"`
	Repeated                              int     `json:"repeated_rows"`
	NewestFirst                           int     `json:"newest_first"`
	warnings                              string
}

func fitReport(t *testing.T, stdin, columns string, args ...string) (r logReport) {
	t.Helper()
	states, inputs, _ := strings.Cut(columns, "|")
	status, stdout, stderr := call(stdin, slices.Concat([]string{"fit", "--json", "--states", states, "--inputs", inputs}, args)...)
	if status != 0 {
		t.Fatalf("%v: status %d: %s", args, status, stderr)
	}
	check(t, json.Unmarshal([]byte(stdout), &r))
	r.warnings = stderr
	return r
}

const heaterColumns = "4,5|2,3"

// heaterLines returns the header of the example log, and its rows.
func heaterLines(t *testing.T) (header string, rows []string) {
	lines := slices.Collect(strings.Lines(string(written(t, example("heaters.csv")))))
	return lines[1], lines[2:]
}

func sameModel(a, b logReport) bool {
	near := func(x, y []float64) bool {
		return slices.EqualFunc(x, y, func(x, y float64) bool { return math.Abs(x-y) < 1e-10 })
	}
	return len(a.A) > 0 && slices.EqualFunc(a.A, b.A, near) && slices.EqualFunc(a.B, b.B, near)
}

func TestUntidyLogsGiveTheSameModel(t *testing.T) {
	header, rows := heaterLines(t)
	first, second := strings.Join(rows[:150], ""), strings.Join(rows[200:], "")
	path := filepath.Join(t.TempDir(), "first.csv")
	check(t, os.WriteFile(path, []byte(header+first), 0o600))
	want := fitReport(t, header+second, heaterColumns, path, "-")
	if want.Rows != 350 || want.Segments != 2 || want.Dropped != 1 || want.SampleTime != 5 || want.TimeUnit != "s" || want.TimeColumn != "time (s)" {
		t.Errorf("two files give %+v", want)
	}
	backward := slices.Concat(rows[:150], rows[200:])
	slices.Reverse(backward)
	for name, c := range map[string]struct {
		text   string
		counts [4]int // gaps, resets, repeated rows, files turned round
		flags  string
	}{
		"gap":          {first + second, [4]int{1, 0, 0, 0}, ""},
		"reset":        {second + first, [4]int{0, 1, 0, 0}, "--time 1"},
		"repeats":      {first + rows[149] + second, [4]int{1, 0, 1, 0}, ""},
		"newest first": {strings.Join(backward, ""), [4]int{1, 0, 0, 1}, ""},
		"header":       {first + header + second, [4]int{}, "--time none"},
		"blank line":   {first + "\n" + second, [4]int{}, "--time none"},
	} {
		got := fitReport(t, header+c.text, heaterColumns, append(strings.Fields(c.flags), "-")...)
		if !sameModel(got, want) || got.Segments != 2 || got.Dropped != 1 || [4]int{got.Gaps, got.Resets, got.Repeated, got.NewestFirst} != c.counts ||
			!strings.Contains(got.warnings, "warning: standard input: ") {
			t.Errorf("%s: got %+v, want the model %v", name, got, want.A)
		}
	}
	if got := fitReport(t, header+first+"\n"+second, heaterColumns, "-", "--time", "none", "--ignore-blank-lines"); got.Segments != 1 || got.TimeColumn != "" {
		t.Errorf("with both switched off: %+v", got)
	}
}

func TestReportOpensWithTheLog(t *testing.T) {
	_, text, _ := call("", "fit", example("heaters.csv"), "--states", "4,5", "--inputs", "2,3")
	if want := "400 rows in 1 segment; sample time 5 s; time column \"time (s)\"\n"; !strings.Contains(text, want) {
		t.Errorf("%.200q lacks %q", text, want)
	}
}

func TestBadLogArguments(t *testing.T) {
	for args, want := range map[string]string{"": "one or more logs", "- -": "only once", "- --time 1,2,3": "--time takes", "- --time z": `no column "z"`} {
		status, _, stderr := call("x,u\n1,2\n", strings.Fields("fit --states x --inputs u "+args)...)
		if status != exitBadInput || !strings.Contains(stderr, want) {
			t.Errorf("%q: status %d, %s", args, status, stderr)
		}
	}
}

func TestReferenceLogs(t *testing.T) {
	for _, c := range []struct {
		file, columns  string
		rows, segments int
		sampleTime, a  float64
	}{
		{"files/logs/newest-first.csv", heaterColumns, 120, 1, 5, 0.94},
		{"files/logs/time-gap.csv", heaterColumns, 120, 2, 5, 0.94},
		{"files/logs/two-runs-*.csv", heaterColumns, 120, 2, 5, 0.94},
		{"files/logs/all-empty-row.csv", heaterColumns, 160, 1, 5, 0.94},
		{"files/logs/log.*", "y|u", 120, 1, 5, 0.95},
		{"files/logs/labview.lvm", "y|u", 40, 1, 0.1, 0.9},
		{"files/logs/multirate.csv", "y|u", 40, 1, 0.1, 0.9},
		{"files/logs/rigol.csv", "CH2|CH1", 40, 1, 2e-5, 0.9},
		{"files/logs/keysight.csv", "name:2|name:1", 40, 1, 0.1, 0.9},
		{"files/logs/boolean-input.csv", "y|heater", 40, 1, 0.1, 0.89},
		{"logs/apm_step.xlsx", "3|2", 571, 1, 1, 1},
		{"logs/tanks.csv", "yEst|uEst", 1024, 1, 4, 0.99},
		{"logs/tclab_sine*.csv", "T1|Q1", 901, 1, 1, 1},
		{"logs/short.lvm", "Response|Excitation", 10, 1, 3.90625e-5, 0.58},
	} {
		for _, path := range tk.Shared(t, c.file) {
			got := fitReport(t, "", c.columns, path)
			if got.Rows != c.rows || got.Segments != c.segments || math.Abs(got.SampleTime/c.sampleTime-1) > 0.01 || math.Abs(got.A[0][0]-c.a) > 0.012 || got.B[0][0] <= 0 {
				t.Errorf("%s: got %+v", path, got)
			}
		}
	}
	if got := fitReport(t, "", "2|3", tk.Shared(t, "files/logs/keysight.csv")[0]); !strings.Contains(got.warnings, "give name:2") {
		t.Errorf("the warnings are %q", got.warnings)
	}
}
