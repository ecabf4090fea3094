package logfile

import (
	"fmt"
	"os"
	"unsafe"
)

// A spool keeps 8 MiB in memory, or two pages if its records are very wide.
const (
	pageBytes  = 64 << 10
	spoolBytes = 8 << 20
)

// record is a row in a spool: its time, its line and flags, and its values.
type record []float64

const recordHead = 2

// flags say how a row stands to the one above it in its file.
type flags uint8

const (
	skipped    flags = 1 << iota // it is not replayed
	starts                       // it starts a segment
	afterBlank                   // a blank line lies above it
	afterHead                    // a repeated header lies above it
	empty                        // it holds only delimiters
)

func (r record) time() float64     { return r[0] }
func (r record) line() int         { return int(int64(r[1]) >> 8) }
func (r record) has(f flags) bool  { return flags(int64(r[1]))&f != 0 }
func (r record) values() []float64 { return r[recordHead:] }

func (r record) set(time float64, line int, f flags) {
	r[0], r[1] = time, float64(int64(line)<<8|int64(f))
}

// spool is a growing array of records that pages itself out to a temporary
// file. After a fault it goes on with wrong records, and err tells.
type spool struct {
	width  int // of a record
	shift  int // a page holds 1<<shift records
	length int
	pages  []page // page p can only be in pages[p%len(pages)]
	file   *os.File
	name   string // of the file, where it could not be unlinked while open
	err    error
}

type page struct {
	number int
	data   []float64
	dirty  bool
}

func newSpool(columns int) *spool {
	s := &spool{width: recordHead + columns}
	for 8*s.width<<(s.shift+1) <= pageBytes {
		s.shift++
	}
	s.pages = make([]page, max(2, spoolBytes/(8*s.width<<s.shift)))
	return s
}

// at returns record i. It is valid until the spool is used again.
func (s *spool) at(i int) record { return s.in(s.page(i), i) }

// edit is at for a record that will be changed.
func (s *spool) edit(i int) record {
	p := s.page(i)
	p.dirty = true
	return s.in(p, i)
}

// add appends a record, for the caller to fill.
func (s *spool) add() record {
	r := s.edit(s.length)
	s.length++
	return r
}

func (s *spool) mark(i int, f flags) {
	r := s.edit(i)
	r[1] = float64(int64(r[1]) | int64(f))
}

func (s *spool) in(p *page, i int) record {
	start := i & (1<<s.shift - 1) * s.width
	return p.data[start : start+s.width]
}

func (s *spool) page(i int) *page {
	number := i >> s.shift
	p := &s.pages[number%len(s.pages)]
	switch {
	case p.data == nil:
		p.number, p.data = number, make([]float64, s.width<<s.shift)
	case p.number != number:
		s.swap(p, number)
	}
	return p
}

// swap writes p out if it has changed, and reads another page into it.
func (s *spool) swap(p *page, number int) {
	raw := unsafe.Slice((*byte)(unsafe.Pointer(&p.data[0])), 8*len(p.data))
	var err error
	if s.err == nil && s.file == nil {
		err = s.create()
	}
	if s.err == nil && err == nil && p.dirty {
		_, err = s.file.WriteAt(raw, int64(p.number)*int64(len(raw)))
	}
	if s.err == nil && err == nil && number<<s.shift < s.length {
		_, err = s.file.ReadAt(raw, int64(number)*int64(len(raw)))
	}
	if err != nil {
		s.err = fmt.Errorf("a long log needs %d bytes a row in a temporary file: set TMPDIR to a folder with room: %w", 8*s.width, err)
	}
	p.number, p.dirty = number, false
}

// create opens a file that has no name, so that not even a crash leaves it behind.
func (s *spool) create() (err error) {
	const pattern = ".laglq-log-*"
	if s.file, err = os.CreateTemp("", pattern); err != nil {
		// A container may have no temporary folder, but a writable working one.
		var again error
		if s.file, again = os.CreateTemp(".", pattern); again != nil {
			return err
		}
	}
	if os.Remove(s.file.Name()) != nil {
		s.name = s.file.Name()
	}
	return nil
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close() // Nothing in it is needed any more.
	}
	if s.name != "" {
		_ = os.Remove(s.name)
	}
}
