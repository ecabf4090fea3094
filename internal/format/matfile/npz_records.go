package matfile

import (
	"bufio"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// npyField matches one field of a structured dtype, such as ('y', '<f8', (2,)).
var npyField = regexp.MustCompile(`^[\s,]*\(\s*['"]([^'"]*)['"]\s*,\s*` + npyDtype + `['"]\s*(?:,\s*\(([\d\s,L]*)\))?\s*\)`)

// maxRecordBytes keeps the offsets in a record far from overflow.
const maxRecordBytes = 1 << 30

// recordField is a field of a structured array, and its place in each record.
type recordField struct {
	name         string
	dtype        []string
	dims         []int
	offset, size int
}

// recordFields parses the list of fields that starts text. It returns nil for
// records that are nested or pickled.
func recordFields(text string) (fields []recordField, recordSize int) {
	for !strings.HasPrefix(strings.TrimLeft(text, " ,"), "]") {
		parts := npyField.FindStringSubmatch(text)
		if parts == nil {
			return nil, 0
		}
		text = text[len(parts[0]):]
		dims, dimsErr := npyDims(parts[6])
		size, err := strconv.Atoi(parts[4])
		if err != nil || dimsErr != nil {
			return nil, 0
		}
		factors := slices.Clone(dims)
		if parts[3] == "U" {
			factors = append(factors, 4) // bytes in a character
		}
		for _, factor := range factors {
			size = int(min(float64(size)*float64(factor), maxRecordBytes+1))
		}
		if size > maxRecordBytes-recordSize {
			return nil, 0
		}
		fields = append(fields, recordField{parts[1], parts[2:6], dims, recordSize, size})
		recordSize += size
	}
	return fields, recordSize
}

// walkRecords visits the fields of a structured array, and nothing for any other.
func (m npyMember) walkRecords(name string, visit func(*variable) error) error {
	_, header, err := m.start()
	if err != nil || header.records == "" {
		return err
	}
	fields, recordSize := recordFields(header.records)
	for _, field := range fields {
		if field.name == "" {
			continue // padding
		}
		open := func() (array, error) {
			dims := slices.Concat(header.dims, field.dims)
			return m.array(field.dtype, dims, header.byColumn && len(field.dims) == 0, func(r io.Reader) io.Reader {
				return &fieldReader{r: bufio.NewReader(r), skip: field.offset, left: field.size, size: field.size, gap: recordSize - field.size}
			})
		}
		if err := visit(&variable{name: name + "." + field.name, open: open}); err != nil {
			return err
		}
	}
	return nil
}

// fieldReader passes on size bytes of each record, and drops the gap between them.
type fieldReader struct {
	r          *bufio.Reader
	skip, left int // before, and of, the present field
	size, gap  int
}

func (f *fieldReader) Read(p []byte) (int, error) {
	if f.left == 0 {
		f.skip, f.left = f.gap, f.size
	}
	if _, err := f.r.Discard(f.skip); err != nil {
		return 0, err
	}
	n, err := f.r.Read(p[:min(len(p), f.left)])
	f.skip, f.left = 0, f.left-n
	return n, err
}
