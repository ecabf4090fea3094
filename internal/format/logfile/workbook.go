package logfile

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/internal/format/textenc"
)

// Each limit is checked before anything is unpacked.
const (
	maxWorkbookBytes = 256 << 20 // of the file
	maxCellBytes     = 512 << 20 // of the XML of its sheets and their texts, which is streamed
	maxOtherBytes    = 8 << 20   // of the XML that is held whole, such as the styles
	maxXMLDepth      = 100
	maxSheets        = 1000
	streamedBytes    = 4 << 20 // A larger sheet is unpacked to a temporary file.
)

var errDamagedWorkbook = errors.New("the workbook is damaged or cut short: save or copy it again")

func (p *part) readWorkbook(r io.Reader) (err error) {
	lean, err := leanWorkbook(r)
	if err != nil {
		return err
	}
	defer func() {
		// excelize trusts the indexes in a file.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%w (%v)", errDamagedWorkbook, fault)
		}
	}()
	book, err := excelize.OpenReader(lean, excelize.Options{UnzipSizeLimit: maxCellBytes + maxOtherBytes, UnzipXMLSizeLimit: streamedBytes})
	if book != nil {
		defer func() { _ = book.Close() }() // It only removes temporary files.
	}
	if err != nil {
		return fmt.Errorf("%w (%w)", errDamagedWorkbook, err)
	}
	name, err := p.chooseSheet(book)
	if err != nil {
		return err
	}
	s := &sheet{book: book, name: name}
	defer s.close()
	t, err := s.open(p)
	if err == nil {
		err = p.readTable(t, nil)
	}
	if err != nil {
		return fmt.Errorf("sheet %.60q: %w", name, err)
	}
	return nil
}

// leanWorkbook checks a workbook against the limits and its checksums, and
// returns it without the parts that hold no cells: pictures, charts and caches.
func leanWorkbook(r io.Reader) (io.Reader, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxWorkbookBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxWorkbookBytes {
		return nil, fmt.Errorf("the workbook is larger than the limit of %d MiB: save the log as CSV", maxWorkbookBytes>>20)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errDamagedWorkbook
	}
	parts, err := neededParts(archive.File)
	if err != nil {
		return nil, err
	}
	var lean bytes.Buffer
	w := zip.NewWriter(&lean)
	texts := textMeter{long: map[int]int{}}
	for _, part := range parts {
		err := verify(part, &texts)
		if errors.Is(err, errLongTexts) {
			return nil, err
		}
		if err != nil || w.Copy(part) != nil {
			return nil, errDamagedWorkbook
		}
	}
	return &lean, w.Close()
}

func neededParts(all []*zip.File) (needed []*zip.File, err error) {
	var cells, other, packed uint64
	sheets := 0
	for _, part := range all {
		name, size := strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/")), min(part.UncompressedSize64, 1<<40)
		isSheet := path.Dir(name) == "xl/worksheets" && path.Ext(name) == ".xml"
		switch {
		case isSheet || name == "xl/sharedstrings.xml":
			cells += size
		case name == "[content_types].xml" || name == "_rels/.rels" || name == "xl/styles.xml" || name == "xl/workbook.xml" || name == "xl/_rels/workbook.xml.rels":
			other += size
		default:
			continue
		}
		needed, packed = append(needed, part), packed+min(part.CompressedSize64, 1<<40)
		if name == "xl/sharedstrings.xml" { // The sheets refer to it, so it is measured first.
			needed[0], needed[len(needed)-1] = part, needed[0]
		}
		if isSheet {
			sheets++
		}
	}
	switch {
	case sheets == 0:
		return nil, errors.New("this zip file is no .xlsx workbook: unpack it, or save the log as .xlsx or CSV")
	case cells > maxCellBytes || other > maxOtherBytes || packed > maxWorkbookBytes || sheets > maxSheets:
		return nil, fmt.Errorf("the workbook unpacks beyond the limit of %d sheets, %d MiB of cells or %d MiB of styles: save the log as CSV",
			maxSheets, maxCellBytes>>20, maxOtherBytes>>20)
	}
	return needed, nil
}

// verify parses a part, since excelize takes a fault in a sheet for its end.
// The zip reader holds the part to its declared size and checksum.
func verify(part *zip.File, texts *textMeter) error {
	r, err := part.Open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	decoder := xml.NewDecoder(r)
	decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) { return textenc.NewReader(r, name) }
	for depth := 0; depth < maxXMLDepth; {
		token, err := decoder.Token()
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := texts.add(token); err != nil {
			return err
		}
	}
	return errDamagedWorkbook
}

// textMeter adds up the text that the cells stand for. A text is stored once
// however many cells show it, so the size of the XML says little about that.
type textMeter struct {
	long       map[int]int // the bytes in each shared text beyond shortText, by its number
	count      int         // of the shared texts so far
	inShared   bool        // within a shared text
	size       int         // of that text so far
	refers     bool        // within a cell whose value is the number of a shared text
	row, total int
}

// shortText is a length that even the widest row can hold in every cell.
const shortText = 64

var errLongTexts = fmt.Errorf("the texts in its cells pass the limit of %d MiB in a row or %d MiB in all: remove the columns of long text", table.MaxLineBytes>>20, maxCellBytes>>20)

func (m *textMeter) add(token xml.Token) error {
	switch t := token.(type) {
	case xml.StartElement:
		switch t.Name.Local {
		case "si":
			m.inShared, m.size = true, 0
		case "row":
			m.row = 0
		case "c":
			m.refers = slices.ContainsFunc(t.Attr, func(a xml.Attr) bool { return a.Name.Local == "t" && a.Value == "s" })
		}
	case xml.EndElement:
		if t.Name.Local == "si" {
			if m.size > shortText {
				m.long[m.count] = m.size
			}
			m.inShared, m.count = false, m.count+1
		}
	case xml.CharData:
		if m.inShared {
			m.size += len(t)
		} else if number, err := strconv.Atoi(string(bytes.TrimSpace(t))); m.refers && err == nil {
			m.row, m.total = m.row+m.long[number], m.total+m.long[number]
		}
	}
	if m.row > table.MaxLineBytes || m.total > maxCellBytes {
		return errLongTexts
	}
	return nil
}

// chooseSheet returns the sheet that was asked for, or the first that has the columns.
func (p *part) chooseSheet(book *excelize.File) (string, error) {
	names, wanted := book.GetSheetList(), p.log.options.Sheet
	switch {
	case len(names) == 0 || len(names) > maxSheets:
		return "", errDamagedWorkbook
	case wanted != "":
		return findSheet(names, wanted)
	case len(names) == 1:
		return names[0], nil
	}
	var fit []string
	var faults []error
	for _, name := range names {
		s := &sheet{book: book, name: name}
		if _, err := s.open(p); err == nil {
			fit = append(fit, name)
		} else if len(faults) < 5 {
			faults = append(faults, fmt.Errorf("sheet %.60q: %w", name, err))
		}
		s.close()
		if len(fit) == 2 {
			p.warnf("only the sheet %.60q is read, though %.60q has such columns too: choose with --sheet", fit[0], fit[1])
			break
		}
	}
	if fit == nil {
		return "", fmt.Errorf("no sheet has the columns:\n%w", errors.Join(faults...))
	}
	return fit[0], nil
}

func findSheet(names []string, wanted string) (string, error) {
	if found := table.Match(names, wanted); found != nil {
		return names[found[0]], nil
	}
	if n, err := strconv.Atoi(wanted); err == nil && n >= 1 && n <= len(names) {
		return names[n-1], nil
	}
	return "", fmt.Errorf("there is no sheet %.60q: the workbook has %.60q", wanted, names[:min(len(names), 20)])
}
