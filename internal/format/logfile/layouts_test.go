package logfile

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// lines writes count lines. In all these logs y is k, and u is input(k).
func lines(count int, line func(k int) string) string {
	var text strings.Builder
	for k := range count {
		if row := line(k); row != "" {
			text.WriteString(row + "\n")
		}
	}
	return text.String()
}

// input dwells for uneven times, as a switch does.
func input(k int) int { return k * k / 37 % 2 }

func onChange(k int, row string) string {
	if k > 0 && input(k) == input(k-1) {
		return ""
	}
	return row
}

func iso(seconds float64) string {
	return time.Date(2024, time.March, 1, 23, 58, 0, 0, time.UTC).Add(time.Duration(seconds * 1e9)).Format(time.RFC3339Nano)
}

const samples = 30

func reversed(text string) string {
	list := strings.Split(strings.TrimSpace(text), "\n")
	slices.Reverse(list)
	return strings.Join(list, "\n") + "\n"
}

var (
	topicY = "timestamp,x,y\n" + lines(samples, func(k int) string { return fmt.Sprintf("%d,1,%d", 81e6+20000*int64(k)+int64(k*k%11), k) })
	topicU = "timestamp,x,u\n" + lines(samples, func(k int) string { return fmt.Sprintf("%d,2,%d", 81e6+20000*int64(k)+3000, input(k)) })
	tagsY  = lines(samples, func(k int) string { return fmt.Sprintf("y,%d,%s", k, iso(10*float64(k))) })
	tagsU  = lines(samples, func(k int) string {
		return onChange(k, fmt.Sprintf("u,%s,%s", []string{"off", "on"}[input(k)], iso(10*float64(k)+0.2)))
	})
	capture = "PuTTY log 2024.01.05 09:00:00\nut: 0.0\n" + lines(samples, func(k int) string { return fmt.Sprintf("u: %d%%, y: %dN, Supply: 12.1V", input(k), k) })
	sysID   = `{"fast": [` + jsonList(0, 15, "[%d, %d, %d]") + `], "test": "[[", "slow": [` + jsonList(15, samples, "[1%03d, %d, %d]") + `], "gain": [1, 2]}`
)

const tagHeader = "entity_id,state,last_changed\n"

func jsonList(from, to int, format string) string {
	var items []string
	for k := from; k < to; k++ {
		items = append(items, fmt.Sprintf(format, k, k, input(k)))
	}
	return strings.Join(items, ",")
}

func TestLayouts(t *testing.T) {
	each := func(format string) string {
		return lines(samples, func(k int) string { return fmt.Sprintf(format, k, input(k), 5*k, iso(10*float64(k))) })
	}
	numbered, qualified := byNumber("2", "3"), byNumber("a:y", "b:y")
	for name, c := range map[string]struct {
		files []string
		want  expectation
	}{
		"topics":         {[]string{topicU, "t,other\n1,2\n2,3\n", topicY}, expectation{step: "0.02 s", warning: "1 of the files hold none"}},
		"one name twice": {[]string{topicY, strings.Replace(topicU, ",u", ",y", 1)}, expectation{options: &qualified, step: "0.02 s", warning: "microseconds"}},
		"a faster input, in other units": {[]string{"time (s),y\n" + each("%[3]d,%[1]d"), "time_ms,u\n" + lines(5*samples+1, func(k int) string {
			return fmt.Sprintf("%d,%d", 1000*k, input(k/5)+k%5-2)
		})}, expectation{step: "5 s"}},
		"files that start on different days": {[]string{"time,y\n" + each("%[4]s,%[1]d"), "time,u\n" + iso(-2*86400) + ",1\n" + lines(samples, func(k int) string {
			return onChange(k, fmt.Sprintf("%s,%d", iso(10*float64(k)), input(k)))
		})}, expectation{step: "10 s"}},
		"tags in turn":         {[]string{tagHeader + tagsY + "mode,heat," + iso(0) + "\n" + tagsU}, expectation{step: "10 s"}},
		"a file for each tag":  {[]string{tagHeader + tagsU, tagHeader + tagsY}, expectation{step: "10 s"}},
		"tags, newest first":   {[]string{tagHeader + reversed(tagsU+tagsY)}, expectation{step: "10 s", warning: "newest first"}},
		"tags with no header":  {[]string{each("%[3]d;y;%[1]d,0\n%[3]d;u;%[2]d,0")}, expectation{step: "5"}},
		"a historian":          {[]string{"Report\nTimestamp\tTagName\tValue\tQuality\n" + each("%[4]s\t\"u\"\t%[2]d\tGood\n%[4]s\t\"y\"\t%[1]d\tGood")}, expectation{step: "10 s"}},
		"labels":               {[]string{capture}, expectation{}},
		"a label on each line": {[]string{each(">u:%[2]d\n>y:%[1]d")}, expectation{}},
		"labels and units":     {[]string{each("\x1b[32mINFO: t=%[3]dms y = %[1]d rpm u = %[2]d V\x1b[0m\r\nok")}, expectation{step: "0.005 s"}},
		"a monitor's stamps":   {[]string{each("13:05:%02[1]d.120 -> y:%[1]d\tu:%[2]d")}, expectation{step: "1 s"}},
		"JSON lines":           {[]string{each(`{"time": "%[4]s", "y": %[1]d, "u": %[2]d, "note": "a: b"}`)}, expectation{step: "10 s"}},
		"nested JSON":          {[]string{each(`{"a": {"x": 1, "y": %[1]d}, "b": {"x": 2, "u": %[2]d}}`)}, expectation{}},
		"JSON records":         {[]string{"[" + jsonList(0, samples, `{"t":%d,"y":%d,"u":%d}`) + "]"}, expectation{step: "1"}},
		"JSON with names":      {[]string{`{"columns":["t","y","u"],"index":[0,1],"data":[` + jsonList(0, samples, "[%d,%d,%d]") + "]}"}, expectation{step: "1"}},
		"JSON signals":         {[]string{`{"y":[` + jsonList(0, samples, "%[2]d") + `],"u":[` + jsonList(0, samples, "%[3]d") + "]}"}, expectation{}},
		"JSON tests":           {[]string{sysID}, expectation{options: &numbered, outline: "0-14|15-29", step: "1", warning: "gap"}},
		"an index and a unit":  {[]string{"y[1] (V),y[0] (V),u\n" + each("9,%[1]d,%[2]d")}, expectation{options: new(byNumber("y[0]", "u"))}},
		"stamps in unknown words": {[]string{"Kiedy,y,u\n" + reversed(each("1 marca 2024 godz. 13:05:%02[1]d,%[1]d,%[2]d"))},
			expectation{step: "1 s", warning: "newest first"}},
	} {
		if c.want.outline == "" {
			c.want.outline = "0-29"
		}
		c.want.step = cmp.Or(c.want.step, "0")
		c.want.check(t, name, c.files...)
		if c.want.options == nil {
			c.want.options = &yu
		}
		l, _ := open(t, *c.want.options, c.files...)
		_ = l.Replay(func(row *Row) error {
			if y, u := row.Values[0], row.Values[1]; !(math.Abs(u-float64(input(int(y)))) < 1e-9) {
				t.Errorf("%s: the input at sample %v is %v", name, y, u)
			}
			return nil
		})
	}
}

func TestFaultsInLayouts(t *testing.T) {
	without := func(text, from, to string) string {
		return text[:strings.Index(text, from)] + text[strings.Index(text, to):]
	}
	for name, c := range map[string]struct {
		files []string
		want  expectation
	}{
		"an outage":              {[]string{tagHeader + strings.Replace(tagsY, "y,9,", "y,unavailable,", 1) + tagsU}, expectation{outline: "0-8|10-29", step: "10 s", warning: "gap"}},
		"a topic that pauses":    {[]string{topicY, without(topicU, "81203000", "81283000")}, expectation{outline: "0-29", step: "0.02 s", warning: "microseconds"}},
		"a garbled value":        {[]string{strings.Replace(capture, "y: 7N", "y: 7.1.2N", 1)}, expectation{outline: "0-6 ? 8-29", warning: "garbled or cut short, at line 10"}},
		"a capture cut short":    {[]string{capture + "u: 1%, y: 3"}, expectation{outline: "0-29 ?", warning: "cut short"}},
		"another unit":           {[]string{strings.Replace(capture, "y: 7N", "y: 7000mN", 1)}, expectation{err: `line 10: "y" is in "mN"`}},
		"one label, two signals": {[]string{lines(9, func(k int) string { return fmt.Sprintf(`{"u": 1, "a": {"y": %d}, "b": {"y": 2}}`, k) })}, expectation{err: "more than once"}},
		"no such label":          {[]string{strings.ReplaceAll(capture, "y: ", "z: ")}, expectation{err: `no label "y"`}},
		"no such tag":            {[]string{tagHeader + tagsY}, expectation{err: `no signal "u": the tags in column 1 include ["y"]`}},
		"text for a value":       {[]string{tagHeader + strings.Replace(tagsY, "y,9,", "y,warm,", 1) + tagsU}, expectation{err: "line 11"}},
		"two runs of one tag":    {[]string{tagHeader + tagsY + tagsY + tagsU}, expectation{err: "out of order"}},
		"no partner":             {[]string{topicY, "t,other\n1,2\n2,3\n"}, expectation{err: `joined with by time has "u"`}},
		"two of one topic":       {[]string{topicY, topicY}, expectation{err: "FILE:COLUMN"}},
		"other clocks":           {[]string{topicY, strings.ReplaceAll(topicU, "\n81", "\n91")}, expectation{err: "no time in common"}},
		"JSON cut short":         {[]string{sysID[:len(sysID)-30]}, expectation{options: new(byNumber("2", "3")), err: "cut short"}},
		"unreadable stamps":      {[]string{"Kiedy,y,u\n" + lines(9, func(k int) string { return fmt.Sprintf("%d marca 2024,%d,1", k+1, k) })}, expectation{outline: "0-8", warning: "1 marca 2024"}},
	} {
		c.want.step = cmp.Or(c.want.step, "0")
		c.want.check(t, name, c.files...)
	}
}

func TestStatesThatAreWrittenOnChangeAreHeld(t *testing.T) {
	level := func(k int) int { return k - k/5 } // It stays once in five samples.
	file := tagHeader + tagsU + lines(samples, func(k int) string {
		if k > 0 && level(k) == level(k-1) {
			return ""
		}
		return fmt.Sprintf("y,%d,%s", level(k), iso(10*float64(k)))
	})
	expectation{outline: "0-4 4-8 8-12 12-16 16-20 20-24", step: "10 s", warning: "held"}.check(t, "on change", file)
}

// matVariable returns a variable of a .mat file: numbers, text, or a struct array as its fields' names and then their values.
func matVariable(name string, value any) []byte {
	element := func(kind int, data any) []byte {
		body, _ := binary.Append(nil, binary.LittleEndian, data)
		tag, _ := binary.Append(nil, binary.LittleEndian, []int32{int32(kind), int32(len(body))})
		return slices.Concat(tag, body, make([]byte, -len(body)&7))
	}
	var class, length int
	var content []byte
	switch v := value.(type) {
	case []float64:
		class, length, content = 6, len(v), element(9, v)
	case string:
		class, length, content = 4, len(v), element(16, []byte(v))
	case []any:
		fields := strings.Fields(v[0].(string))
		var names []byte
		for _, field := range fields {
			names = append(append(names, field...), make([]byte, 8-len(field))...)
		}
		class, length, content = 2, (len(v)-1)/len(fields), slices.Concat(element(5, int32(8)), element(1, names))
		for _, field := range v[1:] {
			content = append(content, matVariable("", field)...)
		}
	}
	return element(14, slices.Concat(element(6, []int32{int32(class), 0}), element(5, []int32{1, int32(length)}), element(1, []byte(name)), content))
}

func recording(rasters, channels []any) string {
	return fmt.Sprintf("%-124s\x00\x01IM", "MATLAB 5.0 MAT-file") + string(matVariable("rec", []any{"X Y", rasters, channels}))
}

var twoRasters = recording([]any{"Data Unit", ramp(10, 0, 1), "ms", ramp(5, 0, 2), "ms"},
	[]any{"Name Data XIndex", "u", ramp(5, 1, 1), []float64{2}, "y", ramp(10, 0, 1), []float64{1}})

func TestChannelsGoByTheirNames(t *testing.T) {
	times := slices.Concat(ramp(6, 0, 0.5), ramp(4, 9, 0.5))
	expectation{outline: "0-5|6-9", step: "0.5 s", warning: "gap"}.check(t, "one raster",
		recording([]any{"Data Unit", times, "s"}, []any{"Name Data", "u", ramp(10, 1, 2), "y", ramp(10, 0, 1)}))
	expectation{outline: "0-9", step: "0.001 s"}.check(t, "two rasters", twoRasters)
}

func TestDisturbancesComeLast(t *testing.T) {
	o := with(func(o *Options) { o.Disturbances = []string{"d"} })
	for _, file := range []string{"d,u,y\n3,2,1\n4,3,2\n", `{"d": [3, 4], "u": [2, 3], "y": [1, 2]}`, "d=3 u=2 y=1\nd=4 u=3 y=2\n"} {
		if l, err := open(t, o, file); err != nil || l.Disturbances != 1 || !slices.Equal(l.Names, []string{"y", "u", "d"}) {
			t.Errorf("%q: got %+v, %v", file, l, err)
		}
	}
}

func TestLongSharedTextsAreRefused(t *testing.T) {
	file := saved(t, workbook(t, "hh:mm:ss", seconds))
	file = repacked(t, file, "xl/sharedStrings.xml", "<sst><si><t>"+strings.Repeat("x", 32000)+"</t></si></sst>", 0)
	sheet := "<worksheet><sheetData><row>" + strings.Repeat(`<c t="s"><v>0</v></c>`, 100) + "</row></sheetData></worksheet>"
	expectation{err: "long text"}.check(t, "a long row", repacked(t, file, secondSheet, sheet, 0))
}

func fuzzFrom(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, true)
		f.Add(seed, false)
	}
	f.Fuzz(fuzz)
}

func FuzzLongFormat(f *testing.F) {
	fuzzFrom(f, tagHeader+tagsY[:260]+tagsU[:93], "0;y;1\n0;u;1\n1;y;2\n2;y;4\n5;y;3\n")
}

func FuzzLabels(f *testing.F) {
	fuzzFrom(f, capture[:200], "[1.5] y=0x1F u=on\n[2.5] y=2 u=off\n[3.5] y=1 u=on\n")
}

func FuzzJSON(f *testing.F) {
	fuzzFrom(f, `{"a": [[0,1,2],[1,2,NaN]], "columns": ["t","y","u"]}`, `[{"y":1,"u":2},{"y":2,"u":null},{"y":3,"u":1}]`)
}

func FuzzChannels(f *testing.F) { fuzzFrom(f, twoRasters) }

func FuzzJoin(f *testing.F) {
	f.Add("t,y\n0,1\n1,2\n2,4\n4,3\n", "t,u\n0,1\n0.5,2\n3,1\n")
	f.Fuzz(func(t *testing.T, first, second string) {
		if l, err := open(t, yu, first, second); err == nil {
			outline(t, l)
		}
	})
}
