package logfile

import (
	"fmt"
	"os"
	"unsafe"
)

// The spool of a log keeps 8 MiB in memory, or a few pages if its records are very wide.
const (
	pageBytes   = 64 << 10
	spoolBytes  = 8 << 20
	fewestPages = 8
)

// spool is a growing array of records that pages itself out to a temporary
// file. After a fault it goes on with wrong records, and err tells.
type spool struct {
	width  int // of a record
	shift  int // a page holds 1<<shift records
	length int
	memory int           // the most bytes in pages
	pages  map[int]*page // those in memory, by number
	last   *page
	turn   int // counts the changes of page
	file   *os.File
	name   string // of the file, where it could not be unlinked while open
	err    error
}

type page struct {
	number int
	data   []float64
	used   int // in this turn
	dirty  bool
}

func newSpool(columns, memory int) *spool {
	s := &spool{width: recordHead + columns, memory: memory, pages: map[int]*page{}, last: &page{number: -1}}
	for 8*s.width<<(s.shift+1) <= pageBytes {
		s.shift++
	}
	return s
}

// at returns record i. It stays valid while up to fewestPages−1 others are used.
func (s *spool) at(i int) record {
	if number := i >> s.shift; number != s.last.number {
		s.turnTo(number)
	}
	start := i & (1<<s.shift - 1) * s.width
	return s.last.data[start : start+s.width]
}

// edit is at for a record that will be changed.
func (s *spool) edit(i int) record {
	r := s.at(i)
	s.last.dirty = true
	return r
}

// add appends a record, for the caller to fill.
func (s *spool) add() record {
	r := s.edit(s.length)
	s.length++
	return r
}

func (s *spool) turnTo(number int) {
	p, size := s.pages[number], s.width<<s.shift
	switch {
	case p != nil:
	case len(s.pages) < max(fewestPages, s.memory/(8*size)):
		p = &page{number: number, data: make([]float64, size)}
		s.pages[number] = p
	default:
		p = s.last
		for _, other := range s.pages {
			if other.used < p.used {
				p = other
			}
		}
		delete(s.pages, p.number)
		s.swap(p, number)
		s.pages[number] = p
	}
	s.turn++
	s.last, p.used = p, s.turn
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
