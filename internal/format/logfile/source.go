package logfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/internal/format/textenc"
)

const (
	headBytes = 512
	resave    = "export the log as CSV, or save it with save('-v7', 'log.mat', 't', 'u', 'y')"
)

// foreign lists formats that are not read, by their first bytes.
var foreign = []struct{ magic, advice string }{
	{"\xd0\xcf\x11\xe0", "this is an old .xls workbook, or one with a password: save it as .xlsx without one, or as CSV"},
	{"MATLAB 7.3 MAT-file", "this is a v7.3 .mat file: " + resave},
	{"\x89HDF", "this is an HDF5 file: " + resave},
	{"\x93NUMPY", "a .npy file holds one array with no name: save the log with numpy.savez('log.npz', t=t, u=u, y=y)"},
	{"TDSm", "this is a TDMS file: export it as .lvm or CSV"},
	{"PAR1\x15", "this is a Parquet file: export it as CSV"},
}

// read spools a file, telling its format from its content.
func (p *part) read(r io.Reader) error {
	content, head, err := peek(r)
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		if r, err = gzip.NewReader(content); err == nil {
			content, head, err = peek(unpacked{r})
		}
	}
	if err != nil {
		return err
	}
	for _, format := range foreign {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return errors.New(format.advice)
		}
	}
	zipped := bytes.HasPrefix(head, []byte("PK\x03\x04"))
	switch {
	case zipped && !bytes.Contains(head, []byte(".npy")):
		return p.readWorkbook(content)
	case matfile.Binary(head):
		return p.readArrays(content)
	}
	return p.readText(content)
}

func peek(r io.Reader) (content *bufio.Reader, head []byte, err error) {
	content = bufio.NewReader(r)
	if head, err = content.Peek(headBytes); errors.Is(err, io.EOF) {
		err = nil
	}
	return content, head, err
}

// unpacked explains the errors of a gzip stream.
type unpacked struct{ io.Reader }

func (u unpacked) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip file is damaged or cut short: %w", err)
	}
	return n, err
}

func (p *part) readText(r io.Reader) error {
	options := p.log.options.Text
	text, err := textenc.NewReader(r, options.Encoding)
	if err != nil {
		return err
	}
	options.Encoding = ""
	head, err := io.ReadAll(io.LimitReader(text, table.SampleBytes))
	if err != nil {
		return err
	}
	whole := len(head) < table.SampleBytes
	var content io.Reader = bytes.NewReader(head)
	if !whole {
		content = io.MultiReader(content, text)
	}
	switch {
	case bytes.HasPrefix(head, []byte(lvmMagic)):
		return p.readLVM(bufio.NewReader(content), options)
	case jsonStart.Match(head[:min(len(head), headBytes)]):
		return p.readJSON(head, content, options)
	}
	// A table with a column for each signal comes first, and only what is not one is tried in other ways.
	t, notTable := p.openTable(bytes.NewReader(head), options)
	if notTable != nil {
		return p.readOtherLayout(head, content, options, notTable)
	}
	if !whole {
		t, err = p.openTable(content, options)
		if err != nil {
			return err
		}
	}
	return p.readTable(t, nil)
}

// readOtherLayout reads a text that starts with head and does not have all the
// columns, as notTable says. It returns that error if no layout fits.
func (p *part) readOtherLayout(head []byte, text io.Reader, options table.Options, notTable error) error {
	header, _ := table.Header(bytes.NewReader(head), p.choices(), options) // A text that is no table has none.
	anyChosen := func(names []string) bool {
		return slices.ContainsFunc(p.choices(), func(name string) bool { return table.Match(names, name) != nil })
	}
	// A tag among the data can pass for a header, so a long table has its own say on that.
	if long := p.findLongTable(head, options); long != nil && !anyChosen(long.header) && !slices.Contains(p.choices(), "") {
		return long.read(text, options)
	}
	if labels := findLabels(head); labels != nil && !anyChosen(header) && (header == nil || anyChosen(labels.labels)) {
		return p.readLabelled(labels, text, options)
	}
	return p.readTopic(header, text, options, notTable)
}

// lineSource is a text that next makes line by line. Formats that are tables at
// heart become such a text, and so share all the rules for headers and cells.
type lineSource struct {
	next func(dst []byte) ([]byte, error) // appends one or more lines, without the last break
	line []byte
	left []byte
}

func (s *lineSource) Read(p []byte) (int, error) {
	if len(s.left) == 0 {
		line, err := s.next(s.line[:0])
		if err != nil {
			return 0, err
		}
		s.line = append(line, '\n')
		s.left = s.line
	}
	n := copy(p, s.left)
	s.left = s.left[n:]
	return n, nil
}
