package logfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func lvmFile(separator, mark, times, segments string) string {
	text := "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\t" + separator + "\nDecimal_Separator\t.\nX_Columns\t" + times +
		"\nDate\t2024/03/01\n***End_of_Header***\t\n" + segments
	if separator == "Comma" {
		return strings.ReplaceAll(text, "\t", ",")
	}
	return strings.ReplaceAll(text, ".", mark)
}

// lvmSegment writes samples 0.25 s apart, with their times in format.
func lvmSegment(first, last int, start float64, format string) string {
	text := fmt.Sprintf("\t\nChannels\t2\t\t\nSamples\t9\t9\t\nX_Dimension\tTime\tTime\t\nX0\t%E\t%[1]E\t\nDelta_X\t0.25\t0.25\t\n"+
		"***End_of_Header***\t\t\t\nX_Value\ty\tu\tComment\n", start)
	for k := first; k <= last; k++ {
		if format != "" {
			text += fmt.Sprintf(format, start+0.25*float64(k-first))
		}
		text += fmt.Sprintf("\t%d.000\t1.5%s\n", k, []string{"\t\"valve 2\topen", "", ""}[k%3])
	}
	return text
}

func TestLabVIEW(t *testing.T) {
	const special = "***Start_Special***\n1\t2\t3\n***End_Special***\n"
	whole := expectation{outline: "0-19", step: "0.25 s", column: "X_Value"}
	cut := expectation{outline: "0-9|10-19", step: "0.25 s", warning: "1 reset"}
	for _, format := range []string{"%f", ""} {
		for _, style := range [][2]string{{"Tab", "."}, {"Tab", ","}, {"Comma", "."}} {
			name, first := fmt.Sprint(style, format), lvmSegment(0, 9, 0, format)
			whole.check(t, name, lvmFile(style[0], style[1], "One", first+special+lvmSegment(10, 19, 2.5, format)))
			cut.check(t, name, strings.ReplaceAll(lvmFile(style[0], style[1], "One", first+lvmSegment(10, 19, 0, format)), "\n", "\r\n"))
		}
	}
	file := lvmFile("Tab", ".", "One", lvmSegment(0, 9, 0, "%f"))
	expectation{outline: "0-9", step: "0.25 s"}.check(t, "CR", strings.ReplaceAll(file, "\n", "\r"))
	expectation{outline: "0-9 ?", step: "0.25 s"}.check(t, "short row", file+"2.5\n")
	expectation{err: `"y" is sampled every 0.25 s but "u" every 1 s`}.check(t, "two rates", strings.Replace(file, "0.25\t0.25", "0.25\t1", 1))
	expectation{err: "line 26 starts a segment with other channels"}.check(t, "other channels", file+"X_Value\tu\ty\n")
	expectation{err: `line 26, column 2 ("y")`}.check(t, "bad cell", file+"2.5\tx\t1\n")
	expectation{outline: "0-2", step: "2 s"}.check(t, "a time for each channel", lvmFile("Tab", ".", "Multi",
		"Delta_X\t1\t\t2\t\t2\nX_Value\tz\tX_Value\ty\tX_Value\tu\tComment\n0\t5\t0\t0\t0\t1\n1\t5\t2\t1\t2\t1\n2\t5\t4\t2\t4\t1\n"))
}

// workbook has a sheet of notes, then one of samples from cell B3 on, with stamps in the given format.
func workbook(t testing.TB, format string, stamp func(k int) any) *excelize.File {
	book := excelize.NewFile()
	must(t, book.SetCellValue("Sheet1", "A1", "Step test of the \"new\" heater"))
	_, err := book.NewSheet("Data")
	must(t, err)
	must(t, book.SetSheetRow("Data", "B3", &[]any{"time", "y", "u", "remark"}))
	for k := range 20 {
		must(t, book.SetSheetRow("Data", fmt.Sprint("B", 4+k), &[]any{stamp(k + k/15), k, k%2 == 0, "5\" pipe\n\tbent"}))
	}
	for column, format := range map[string]string{"B": format, "C": `0.0 "m"`} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(t, err)
		must(t, book.SetCellStyle("Data", column+"4", column+"23", style))
	}
	return book
}

func saved(t testing.TB, book *excelize.File) string {
	content, err := book.WriteToBuffer()
	must(t, err)
	return content.String()
}

func seconds(k int) any { return 0.5 * float64(k) }

func TestWorkbook(t *testing.T) {
	start := time.Date(2024, 2, 1, 23, 59, 55, 0, time.UTC)
	date := func(k int) any { return start.Add(time.Duration(k) * time.Second / 2) }
	want := expectation{outline: "0-14|15-19", step: "0.5 s", column: "time", warning: "1 gap in time, before line 19"}
	for format, stamp := range map[string]func(int) any{
		"m/d/yy h:mm": date, "dd.mm.yyyy": date,
		"hh:mm:ss":  func(k int) any { return math.Mod(86395+0.5*float64(k), 86400) / 86400 },
		"[h]:mm:ss": func(k int) any { return (86395 + 0.5*float64(k)) / 86400 },
		"@":         func(k int) any { return date(k).(time.Time).Format(time.RFC3339Nano) },
	} {
		want.check(t, format, saved(t, workbook(t, format, stamp)))
	}
	book := workbook(t, "0", seconds)
	want.step = "0.5"
	want.check(t, "shown rounded", saved(t, book))

	must(t, book.SetSheetRow("Sheet1", "A2", &[]any{"y", "u"}))
	must(t, book.SetSheetRow("Sheet1", "A3", &[]any{"7,5", "1"}))
	expectation{outline: "7.5", step: "0", warning: `though "Data" has such columns`}.check(t, "two sheets", saved(t, book))
	for _, name := range []string{"data", "2"} {
		want.options = new(with(func(o *Options) { o.Sheet = name }))
		want.check(t, "chosen sheet", saved(t, book))
	}
	expectation{options: new(with(func(o *Options) { o.Sheet = "x" })), err: `has ["Sheet1" "Data"]`}.check(t, "no such sheet", saved(t, book))
	expectation{options: new(byNumber("z", "u")), err: `sheet "Data": there is no column "z"`}.check(t, "no such column", saved(t, book))
}

// repacked returns a zip file with one part replaced. If size is not zero, the part claims it.
func repacked(t testing.TB, file, name, content string, size uint64) string {
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	must(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range archive.File {
		if part.Name != name {
			must(t, w.Copy(part))
		}
	}
	var part io.Writer
	if size == 0 {
		part, err = w.Create(name)
	} else {
		part, err = w.CreateRaw(&zip.FileHeader{Name: name, UncompressedSize64: size, CompressedSize64: uint64(len(content))})
	}
	must(t, err)
	_, err = io.WriteString(part, content)
	must(t, err)
	must(t, w.Close())
	return out.String()
}

const secondSheet = "xl/worksheets/sheet2.xml"

func TestFilesThatAreRefused(t *testing.T) {
	file := saved(t, workbook(t, "0", seconds))
	var other bytes.Buffer
	must(t, zip.NewWriter(&other).Close())
	for _, c := range [][2]string{
		{repacked(t, file, secondSheet, "x", maxCellBytes+1), "beyond the limit"},
		{repacked(t, file, "xl/styles.xml", "x", maxOtherBytes+1), "beyond the limit"},
		{repacked(t, file, secondSheet, "longer than it says", 3), "damaged"},
		{repacked(t, file, secondSheet, `<worksheet><sheetData><row><c><v>1</v></c><c><v>2</v></c></row><row><c><v>3`, 0), "damaged"},
		{file[:len(file)/2], "damaged"},
		{repacked(t, other.String(), "content.xml", "x", 0), "no .xlsx workbook"},
		{"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"},
		{gzipped(t, head+rows(0, 999, every(1, 0)))[:900], "gzip file is damaged"},
	} {
		expectation{err: c[1]}.check(t, c[1], c[0])
	}
	expectation{outline: "0-14|15-19", step: "0.5", warning: "gap"}.check(t, "a huge picture", repacked(t, file, "xl/media/image1.png", "x", 1<<40))
}

func gzipped(t testing.TB, text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, text)
	must(t, err)
	must(t, w.Close())
	return packed.String()
}

func TestTextInDisguise(t *testing.T) {
	text, want := head+rows(0, 9, every(1, 0)), expectation{outline: "0-9", step: "1 s"}
	want.check(t, "gzip", gzipped(t, text))
	for _, title := range []string{"MATLAB export", "# Created by Octave 8\n# name: log", "PK pump"} {
		want.check(t, title, title+"\n"+text)
	}
}

func ramp(count int, start, step float64) []float64 {
	x := make([]float64, count)
	for k := range x {
		x[k] = start + step*float64(k)
	}
	return x
}

func arrayFile(t testing.TB, extension string, entries ...matfile.Entry) string {
	path := filepath.Join(t.TempDir(), "log"+extension)
	must(t, matfile.Write(path, entries))
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func TestArrays(t *testing.T) {
	const n = 9000 // more than a problem's matrix may have
	entry := func(name string, value any) matfile.Entry { return matfile.Entry{Name: name, Value: value} }
	y, u := entry("y", ramp(n, 0, 1)), entry("u", mat.NewDense(1, n, ramp(n, 1, 0)))
	table := mat.NewDense(3, n, slices.Concat(ramp(n, 0, 2), ramp(n, 0, 1), ramp(n, 5, 0)))
	broken := ramp(n, 0, 1)
	broken[3] = math.Inf(1)
	for name, c := range map[string]struct {
		entries []matfile.Entry
		expectation
	}{
		"vectors":      {[]matfile.Entry{u, y, entry("t", ramp(n, 0, 0.1)), entry("A", 1.0)}, expectation{outline: "0-8999", step: "0.1", column: "t"}},
		"newest first": {[]matfile.Entry{entry("time_ms", ramp(n, 0, -5)), entry("y", ramp(n, n-1, -1)), u}, expectation{outline: "0-8999", step: "0.005 s", warning: "round"}},
		"rate":         {[]matfile.Entry{y, entry("u", ramp(n-1, 0, 1)), entry("fs", 50.0)}, expectation{outline: "0-8999", step: "0.02 s", column: "none"}},
		"by number":    {[]matfile.Entry{entry("K", ramp(2, 0, 1)), entry("data", table.T())}, expectation{options: new(byNumber("2", "3")), outline: "0-8999", step: "2", column: "data(1)"}},
		"by index":     {[]matfile.Entry{entry("d", table), u}, expectation{options: new(byNumber("d(2)", "u")), outline: "0-8999", step: "2"}},
		"past the end": {[]matfile.Entry{entry("d", table), u}, expectation{options: new(byNumber("d(4)", "u")), err: "numbered 1 to 3"}},
		"twice":        {[]matfile.Entry{entry("d", table)}, expectation{options: new(byNumber("d", "3")), err: `"d(3)" is chosen twice`}},
		"absent":       {[]matfile.Entry{y, entry("force", ramp(n, 0, 1))}, expectation{err: "force"}},
		"two lengths":  {[]matfile.Entry{y, entry("u", ramp(90, 0, 1))}, expectation{err: `"y" has 9000 samples but "u" has 90`}},
		"infinite":     {[]matfile.Entry{entry("y", broken), u}, expectation{err: `sample 4 of "y" is infinite`}},
	} {
		for _, extension := range []string{".mat", ".npz"} {
			c.check(t, name+extension, arrayFile(t, extension, c.entries...))
		}
	}
	l, err := open(t, byNumber("d", "u"), arrayFile(t, ".npz", entry("d", table), u))
	if must(t, err); l.States != 3 || strings.Join(l.Names, " ") != "d(1) d(2) d(3) u" {
		t.Errorf("%d states among %q", l.States, l.Names)
	}
}

func FuzzArrays(f *testing.F) {
	for _, extension := range []string{".mat", ".npz"} {
		f.Add(arrayFile(f, extension, []matfile.Entry{{Name: "t", Value: ramp(4, 0, 1)}, {Name: "y", Value: mat.NewDense(4, 2, ramp(8, 0, 1))},
			{Name: "u", Value: ramp(4, 1, 2)}, {Name: "fs", Value: 2.0}}...), extension == ".mat")
	}
	f.Fuzz(fuzz)
}

// The checksums would stop nearly any change to a whole file, so this changes a sheet.
func FuzzSheet(f *testing.F) {
	file := saved(f, workbook(f, "hh:mm:ss", seconds))
	f.Add(`<worksheet><sheetData><row r="2"><c r="A2" s="1"><v>0.5</v></c><c t="s"><v>1</v></c><c t="inlineStr"><is><t>u</t></is></c></row>` +
		`<row><c s="1"><v>0.6</v></c><c><v>2</v></c><c t="b"><v>1</v></c></row></sheetData></worksheet>`)
	f.Fuzz(func(t *testing.T, sheet string) { fuzz(t, repacked(t, file, secondSheet, sheet, 0), false) })
}
