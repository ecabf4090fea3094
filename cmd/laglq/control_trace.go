package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/laglq/laglq/learner"
)

// trace is a CSV log of control's samples, in the layout that fit reads: a row holds the states, and
// the input that was applied from then on. Only the next line tells that input, so each row waits for it.
//
// The time column counts samples, and skips a number wherever one may be lost, so that fit cuts there.
// The clock cannot serve: a simulated plant keeps no pace with it.
type trace struct {
	file    *os.File
	size    int64 // of the header and the whole rows
	signals signalCounts

	waiting  []string     // the last row; nil before the first
	finished bytes.Buffer // rows for flush
	time     int64        // of the last row
	steps    int          // the controller's count at the last row
	setPoint []float64
	frozen   bool

	earlierInput []float64 // in the last row of an earlier run, which cannot be corrected

	lost    bool // a line was refused since the last row
	failing bool // the last write failed
}

// openTrace starts a trace, or goes on with one that has the same columns.
func openTrace(path string, c *learner.Controller, cfg *learner.Config) (*trace, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot write the trace: %w", err)
	}
	now := c.Inspect()
	t := &trace{file: file, signals: countSignals(c), time: -1, steps: c.Status().Steps, setPoint: cfg.SetPoint, frozen: now.Frozen, earlierInput: now.Input}
	t.finish(traceHeader(signalNames(cfg.Names, t.signals), t.signals))
	t.size, err = file.Seek(0, io.SeekEnd)
	if err == nil && t.size > 0 {
		err = t.resume(t.finished.Bytes())
		t.finished.Reset()
	}
	if err == nil {
		err = t.flush()
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return t, nil
}

// resume finds the time of the last row. It removes a row that a power cut has left unfinished.
func (t *trace) resume(header []byte) error {
	start := make([]byte, len(header))
	if _, err := t.file.ReadAt(start, 0); err != nil || !bytes.Equal(start, header) {
		return fmt.Errorf("%s exists, and is not a trace with this controller's columns: choose another name", t.file.Name())
	}
	from := max(int64(len(header)), t.size-longestLine)
	tail := make([]byte, t.size-from)
	if _, err := t.file.ReadAt(tail, from); err != nil {
		return err
	}
	whole := tail[:bytes.LastIndexByte(tail, '\n')+1]
	rows := bytes.TrimSpace(whole)
	if len(rows) > 0 || from > int64(len(header)) {
		stamp, _, _ := bytes.Cut(rows[bytes.LastIndexByte(rows, '\n')+1:], []byte(","))
		last, err := strconv.ParseInt(string(stamp), 10, 64)
		if err != nil {
			return fmt.Errorf("%s does not end with a row of a trace: choose another name", t.file.Name())
		}
		t.time = last
	}
	t.size = from + int64(len(whole))
	if len(whole) == len(tail) {
		return nil
	}
	t.lost = true
	return t.file.Truncate(t.size)
}

// signalNames returns the saved names, or else x1, …, u1, …, d1, ….
func signalNames(saved []string, n signalCounts) []string {
	var names []string
	for kind, count := range []int{n.states, n.inputs, n.disturbances} {
		for i := range count {
			names = append(names, fmt.Sprintf("%c%d", "xud"[kind], i+1))
		}
	}
	for i, name := range saved {
		// A control character would break a row, or command a terminal.
		name = strings.Join(strings.FieldsFunc(strings.ToValidUTF8(name, "?"), unicode.IsControl), " ")
		if name = strings.TrimSpace(name); name != "" {
			names[i] = name
		}
	}
	return names
}

// traceHeader gives each column its own name, and the signals the first choice.
func traceHeader(signals []string, n signalCounts) []string {
	names := append(slices.Clone(signals), "time")
	for _, state := range signals[:n.states] {
		names = append(names, "setpoint "+state)
	}
	for _, input := range signals[n.states:][:n.inputs] {
		names = append(names, "suggested "+input)
	}
	names = append(names, "manual", "frozen", "events", "received")
	taken := map[string]bool{}
	for i, name := range names {
		if strings.ContainsAny(name[:1], "=+-@") {
			name = "'" + name // or a spreadsheet would run it as a formula
		}
		names[i] = name
		for copies := 2; taken[names[i]]; copies++ {
			names[i] = fmt.Sprintf("%s (%d)", name, copies)
		}
		taken[names[i]] = true
	}
	return slices.Concat(names[len(signals):][:1], names[:len(signals)], names[len(signals)+1:])
}

// add finishes the last row, and starts that of a line. steps is the controller's count after it.
func (t *trace) add(line *inputLine, answer *reply, steps int) {
	n := t.signals
	follows := steps > t.steps && !t.lost && !slices.Contains(answer.Events, learner.Gap.String())
	if t.waiting != nil {
		if follows && line.Applied != nil {
			copy(t.waiting[1+n.states:], traceCells(line.Applied, n.inputs))
		}
		t.finish(t.waiting)
	} else if line.Applied != nil && !slices.Equal(line.Applied, t.earlierInput) {
		follows = false
	}
	if !follows && t.time >= 0 {
		t.time++
	}
	t.time, t.steps, t.lost = t.time+1, steps, false
	if line.SetPoint != nil {
		t.setPoint = line.SetPoint
	}
	if line.freeze != nil {
		t.frozen = *line.freeze
	}
	suggested := answer.U
	if line.Manual {
		suggested = nil // and the input is unknown until the next line
	}
	t.waiting = slices.Concat(
		[]string{strconv.FormatInt(t.time, 10)},
		traceCells(line.X, n.states), traceCells(suggested, n.inputs), traceCells(line.Disturbances, n.disturbances),
		traceCells(t.setPoint, n.states), traceCells(suggested, n.inputs),
		[]string{traceSwitch(line.Manual), traceSwitch(t.frozen), strings.Join(answer.Events, " "), secondsSince1970(time.Now())},
	)
}

// traceCells leaves a cell empty for a missing value, and all of them for nil.
func traceCells(values []float64, length int) []string {
	cells := make([]string, length)
	for i, v := range values {
		if !math.IsNaN(v) {
			cells[i] = strconv.FormatFloat(v, 'g', -1, 64)
		}
	}
	return cells
}

func traceSwitch(on bool) string {
	if on {
		return "1"
	}
	return "0"
}

func secondsSince1970(t time.Time) string {
	return fmt.Sprintf("%d.%06d", t.Unix(), t.Nanosecond()/int(time.Microsecond))
}

func (t *trace) finish(row []string) {
	_ = csv.NewWriter(&t.finished).WriteAll([][]string{row}) // a Buffer cannot fail
}

// flush writes the finished rows, or drops them whole.
func (t *trace) flush() error {
	if t.finished.Len() == 0 {
		return nil
	}
	written, err := t.file.Write(t.finished.Bytes())
	t.finished.Reset()
	t.failing = err != nil
	if t.failing {
		_ = t.file.Truncate(t.size)
		return fmt.Errorf("rows of the trace are lost: %w", err)
	}
	t.size += int64(written)
	return nil
}

func (t *trace) close() error {
	if t.waiting != nil {
		t.finish(t.waiting)
	}
	return errors.Join(t.flush(), t.file.Close())
}
