package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/laglq/laglq/internal/format/table"
)

// In these logs the state y numbers the samples, so that any wrong order or join shows.
var yu = Options{States: []string{"y"}, Inputs: []string{"u"}}

func with(change func(*Options)) Options {
	o := yu
	change(&o)
	return o
}

func byNumber(state, input string) Options {
	return Options{States: table.SplitColumns(state), Inputs: table.SplitColumns(input)}
}

func open(t testing.TB, o Options, files ...string) (*Log, error) {
	o.Join = len(files) > 1
	l := New(o)
	t.Cleanup(l.Close)
	for i, file := range files {
		if err := l.Add(string(rune('a'+i)), strings.NewReader(file)); err != nil {
			return l, err
		}
	}
	return l, l.Finish()
}

// outline returns the first state as in "0-4 ? 6-9|10-12", with a bar between segments.
func outline(t testing.TB, l *Log) string {
	var text []byte
	var first, last float64
	mark, rows, segments := 0, 0, 0
	err := l.Replay(func(row *Row) error {
		y := row.Values[0]
		if rows++; row.Starts {
			segments++
			text = append(text, '|')
		} else if y != last+1 {
			text = append(text, ' ')
		}
		if row.Starts || y != last+1 {
			first, mark = y, len(text)
		}
		if text, last = fmt.Append(text[:mark], first), y; y > first {
			text = fmt.Append(text, "-", y)
		}
		return nil
	})
	if err != nil || rows != l.Rows || segments != l.Segments {
		t.Fatalf("%d rows in %d segments, but the log says %d in %d: %v", rows, segments, l.Rows, l.Segments, err)
	}
	return strings.ReplaceAll(strings.TrimPrefix(string(text), "|"), "NaN", "?")
}

// expectation is what a log must give. It warns of nothing but what is named here.
type expectation struct {
	options *Options
	outline string
	step    string // with its unit
	column  string // not checked if empty
	warning string
	err     string
}

func (want expectation) check(t *testing.T, name string, files ...string) {
	t.Helper()
	l, err := open(t, *cmp.Or(want.options, &yu), files...)
	if err != nil || want.err != "" {
		if err == nil || want.err == "" || !strings.Contains(err.Error(), want.err) {
			t.Errorf("%s: the error is %v, want %q", name, err, want.err)
		}
		return
	}
	step, warnings := strings.TrimSpace(fmt.Sprintf("%.3g %s", l.SampleTime, l.TimeUnit)), strings.Join(l.Warnings, "\n")
	if got := outline(t, l); got != want.outline || step != want.step || want.column != "" && want.column != cmp.Or(l.TimeColumn, "none") {
		t.Errorf("%s: got %.200s every %s by %q; want %s every %s by %q", name, got, step, l.TimeColumn, want.outline, want.step, want.column)
	}
	if !strings.Contains(warnings, want.warning) || want.warning == "" && warnings != "" {
		t.Errorf("%s: the warnings are %q, want %q", name, warnings, want.warning)
	}
}

// rows writes the samples from first to last, which may count down, behind their stamps.
func rows(first, last int, stamp func(k int) string) string {
	var text strings.Builder
	for k, step := first, cmp.Or(cmp.Compare(last, first), 1); k != last+step; k += step {
		fmt.Fprintf(&text, "%s%d,%d\n", stamp(k), k, k*k%7)
	}
	return text.String()
}

func every(step, start float64) func(int) string {
	return func(k int) string { return fmt.Sprintf("%.13g,", start+step*float64(k)) }
}

func untimed(int) string { return "" }

const head = "time (s),y,u\n"

func TestSegments(t *testing.T) {
	five := every(5, 0)
	a, b, again := rows(0, 9, five), rows(10, 19, five), rows(10, 19, every(5, -50))
	bare, bareB := "y,u\n"+rows(0, 9, untimed), rows(10, 19, untimed)
	noTime, ignoring := with(func(o *Options) { o.NoTime = true }), with(func(o *Options) { o.IgnoreBlank = true })
	for name, c := range map[string]struct {
		text string
		expectation
	}{
		"plain":             {head + a + b, expectation{outline: "0-19", step: "5 s"}},
		"one lost":          {head + a + rows(11, 19, five), expectation{outline: "0-9|11-19", step: "5 s", warning: "1 gap in time, before line 12"}},
		"second lost":       {head + "0,0,0\n" + rows(2, 9, five), expectation{outline: "0|2-9", step: "5 s", warning: "gap"}},
		"lone sample":       {head + a + "55,11,0\n" + rows(13, 19, five), expectation{outline: "0-9|11|13-19", step: "5 s", warning: "2 gaps"}},
		"reset":             {head + a + again, expectation{outline: "0-9|10-19", step: "5 s", warning: "1 reset"}},
		"the same run":      {head + a + a, expectation{outline: "0-9|0-9", step: "5 s", warning: "1 reset"}},
		"swapped rows":      {head + a + rows(11, 10, five) + rows(12, 19, five), expectation{outline: "0-9|11|10|12-19", step: "5 s", warning: "2 gaps"}},
		"extra row":         {head + a + "45,77,0\n" + b, expectation{outline: "0-9|77 10-19", step: "5 s", warning: "too soon"}},
		"newest first":      {head + rows(19, 0, five), expectation{outline: "0-19", step: "5 s", warning: "turned round"}},
		"backward with gap": {head + rows(19, 12, five) + rows(9, 0, five), expectation{outline: "0-9|12-19", step: "5 s", warning: "gap"}},
		"backward, empty":   {head + rows(19, 12, five) + ",,\n,,\n" + rows(9, 0, five), expectation{outline: "0-9 ? ? 12-19", step: "5 s", warning: "round"}},
		"time none":         {head + rows(1, 0, five) + b, expectation{options: &noTime, outline: "1 0 10-19", step: "0", column: "none"}},
		"repeated row":      {head + a + rows(9, 19, five), expectation{outline: "0-19", step: "5 s", warning: "dropped 1 repeated row, at line 12"}},
		"repeated block":    {head + a + rows(6, 19, five), expectation{outline: "0-19", step: "5 s", warning: "dropped 4 repeated rows"}},
		"all twice":         {head + twice(a+b), expectation{outline: "0-19", step: "5 s", warning: "dropped 20"}},
		"steady values":     {head + "0,1,1\n5,1,1\n10,1,1\n", expectation{outline: "1 1 1", step: "5 s"}},
		"header":            {head + a + head + b, expectation{outline: "0-9|10-19", step: "5 s", warning: "1 repeated header"}},
		"header each row":   {head + strings.ReplaceAll(a, "\n", "\n"+head), expectation{outline: "0-9", step: "5 s"}},
		"restart":           {head + a + "50,1\n" + head + again, expectation{outline: "0-9|10-19", step: "5 s", warning: "line 12, above a repeated header"}},
		"stray blank":       {head + a + "\n" + b, expectation{outline: "0-19", step: "5 s"}},
		"stray empty rows":  {head + ",,\n" + a + ",,\n,,\n" + b + ",,\n", expectation{outline: "0-19", step: "5 s"}},
		"empty rows":        {head + a + ",,\n,,\n" + rows(12, 19, five), expectation{outline: "0-9 ? ? 12-19", step: "5 s"}},
		"untimed blank":     {bare + "\n" + bareB, expectation{outline: "0-9|10-19", step: "0", warning: "1 blank line"}},
		"untimed empty":     {bare + ",\n" + bareB, expectation{outline: "0-9 ? 10-19", step: "0"}},
		"blank ignored":     {bare + "\n,\n" + bareB, expectation{options: &ignoring, outline: "0-19", step: "0"}},
		"double spaced":     {strings.ReplaceAll(bare+"\n"+bareB, "\n", "\r\r\n"), expectation{outline: "0-9|10-19", step: "0", warning: "blank"}},
		"stamps missing":    {head + a + ",10,0\nNaN,11,0\n" + rows(12, 19, five), expectation{outline: "0-19", step: "5 s"}},
		"gap without stamp": {head + a + ",12,0\n" + rows(13, 19, five), expectation{outline: "0-9|12|13-19", step: "5 s", warning: "gap"}},
		"stamp unreadable":  {head + a + "x,10,0\n" + rows(11, 19, five), expectation{outline: "0-19", step: "5 s", warning: "cannot be read, at line 12"}},
		"slower at the end": {head + a + "60,10,0\n75,11,0\n", expectation{outline: "0-9|10|11", step: "5 s", warning: "2 gaps"}},
		"empty column":      {head + "0,1,\n5,2,\n", expectation{err: `"u" holds no values`}},
	} {
		c.check(t, name, c.text)
	}
}

func twice(text string) (doubled string) {
	for line := range strings.Lines(text) {
		doubled += line + line
	}
	return doubled
}

func TestSeveralFiles(t *testing.T) {
	a := head + rows(0, 9, every(5, 0))
	expectation{outline: "0-9|10-19", step: "5 s", warning: "b: \"t [ms]\" runs newest"}.check(t, "other form", a, "t [ms],y,u\n"+rows(19, 10, every(5000, 0)))
	expectation{outline: "0-9|3", step: "5 s"}.check(t, "other order", a, "u;y\n1;3\n")
	expectation{err: "b: its sample time is 1 s, but that of a is 5 s"}.check(t, "other rate", a, head+rows(0, 9, every(1, 0)))
	numbered := byNumber("2", "3")
	expectation{options: &numbered, outline: "0-9|1", step: "5 s", warning: `"u" is taken for the first log's "y"`}.check(t, "swapped", a, "t,u,y\n0,1,3\n")
}

func TestReplay(t *testing.T) {
	l, err := open(t, yu, head+rows(3, 0, every(5, 100)), "# note\ny,u\n4,1\n")
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		var got []string
		err := l.Replay(func(row *Row) error {
			got = append(got, fmt.Sprint(row.Time, row.Values, row.Place))
			row.Values[0] = math.NaN()
			return nil
		})
		want := []string{"0 [0 0] a: line 5", "5 [1 1] a: line 4", "10 [2 4] a: line 3", "15 [3 2] a: line 2", "20 [4 1] b: line 3"}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, %v", got, err)
		}
	}
	if err := l.Replay(func(*Row) error { return io.EOF }); err != nil {
		t.Error(err)
	}
	if err := l.Replay(func(*Row) error { return os.ErrInvalid }); !errors.Is(err, os.ErrInvalid) || !strings.HasPrefix(err.Error(), "a: line 5: ") {
		t.Error(err)
	}
}

// longLog counts down from rows, with every thousandth row twice and one gap.
func longLog(rows int) io.Reader {
	k, repeated := rows+1, true
	return io.MultiReader(strings.NewReader(head), &lineSource{next: func(dst []byte) ([]byte, error) {
		if repeated = k%1000 == 0 && !repeated; !repeated {
			k--
		}
		if k == rows/2 {
			k--
		} else if k < 0 {
			return nil, io.EOF
		}
		return fmt.Appendf(dst, "%d,%[1]d,1", k), nil
	}})
}

func TestLongLogLeavesMemoryAndDiskAlone(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	const count = 2 * spoolBytes / 32
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	l := New(yu)
	defer l.Close()
	if err := l.Add("a", longLog(count)); err != nil {
		t.Fatal(err)
	}
	runtime.GC()
	runtime.ReadMemStats(&after)
	if held := int64(after.HeapAlloc - before.HeapAlloc); held > spoolBytes*5/4 {
		t.Errorf("the log holds %d bytes", held)
	}
	if got, want := outline(t, l), fmt.Sprintf("0-%d|%d-%d", count/2-1, count/2+1, count); got != want || l.Repeated != count/1000+1 {
		t.Errorf("got %.100s with %d repeats, want %s", got, l.Repeated, want)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 && runtime.GOOS != "windows" {
		t.Errorf("a crash would leave %v", left)
	}
}

func TestSpoolReportsAFailingDisk(t *testing.T) {
	s := newSpool(1<<10, spoolBytes)
	for range 2 * spoolBytes >> 13 {
		s.add()
	}
	s.close()
	if s.at(0); s.err == nil || !strings.Contains(s.err.Error(), "TMPDIR") {
		t.Errorf("got %v", s.err)
	}
}

func BenchmarkAdd(b *testing.B) {
	text := head + rows(0, 1e6, every(0.01, 0))
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		l := New(yu)
		if err := l.Add("a", strings.NewReader(text)); err != nil {
			b.Fatal(err)
		}
		l.Close()
	}
}

// fuzz checks what holds for any file that is read at all.
func fuzz(t *testing.T, text string, named bool) {
	options := yu
	if !named {
		options = byNumber("2", "3")
	}
	l, err := open(t, options, text)
	if err != nil {
		return
	}
	if outline(t, l); !(l.SampleTime >= 0) || math.IsInf(l.SampleTime, 0) {
		t.Errorf("the sample time is %v", l.SampleTime)
	}
	_ = l.Replay(func(row *Row) error {
		if slices.ContainsFunc(row.Values, func(x float64) bool { return math.IsInf(x, 0) }) || row.Place.Line < 1 {
			t.Errorf("%v holds %v", row.Place, row.Values)
		}
		return nil
	})
}

func FuzzText(f *testing.F) {
	for _, text := range []string{
		head + rows(9, 0, every(5, 0)) + "0,0,0\n,,\n\n" + head + "99,1,1\n",
		"date,time,y,u\n01/02/24,23:59:59,1,2\n02/02/24,00:00:00,2,3\n02/02/24,00:00:00,3,3\n02/02/24,00:00:02,4,3\n",
		head + "0,1,\n0.1,,1\n1,2,\n1.1,,2\n2,3,\n2.1,,3\n3,4,\n", "X,y,u,Start,Increment,\nSequence,Volt,Volt,0,2e-5\n0,1,2,\n1,2,3,\n2,3,4,\n",
		lvmFile("Tab", ",", "No", lvmSegment(0, 3, 0, "")),
	} {
		f.Add(text, true)
		f.Add(text, false)
	}
	f.Fuzz(fuzz)
}
