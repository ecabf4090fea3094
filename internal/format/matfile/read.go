// Package matfile reads and writes named matrices as JSON, NumPy .npz and
// MATLAB .mat files, and reads Matrix Market files. Sparse matrices stay sparse.
//
// Reading is lazy. Read only finds where each variable lies; a variable is
// decompressed and checked when it is asked for, so the rest of a saved
// workspace costs nothing and may hold anything.
package matfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/laglq/laglq/internal/format/textenc"
	"github.com/laglq/laglq/internal/memory"
)

// MaxSide is the most rows, or columns, of a matrix for a dense solver.
const MaxSide = 8192

// stackDimensions is the number of indices in a stack of matrices over time.
const stackDimensions = 3

// Each limit is checked before the memory that it guards is allocated.
const (
	maxFileBytes    int64 = 2 << 30               // of a file; of JSON, once it is UTF-8
	maxSparseSide         = 100_000_000           // rows, or columns, of a Sparse or Thin matrix
	maxTotalEntries       = 4 * MaxSide * MaxSide // of the matrices asked for: 2 GiB
	maxVariables          = 10_000                // in one file
	maxNameBytes          = 4096                  // of a variable's name in a .mat file, or of a field's
	maxDimensions         = 64                    // of an array in a .mat file
	maxHeaderBytes        = 1 << 16               // of an array's header in an .npz file
	maxStructDepth        = 16                    // of nested structs whose fields can be named
	maxJSONDepth          = 200                   // of nested lists and objects
)

var (
	errFileTooLarge     = fmt.Errorf("the file is larger than the limit of %d GiB: save only the matrices of the problem", maxFileBytes>>30)
	errTooManyVariables = fmt.Errorf("the file holds more than the limit of %d variables: save only the matrices of the problem", maxVariables)
)

// hdf5Magic starts an HDF5 file, or follows a block of at least hdf5Offset bytes such as MATLAB's header.
const (
	hdf5Magic  = "\x89HDF"
	hdf5Offset = 512
)

const resaveAsV7 = "save it again with save('-v7', 'problem.mat', 'A', 'B', 'Q', 'R')"

// unreadable lists the formats that users mistake for ours, by their first bytes.
var unreadable = []struct{ magic, advice string }{
	{npyMagic, "a .npy file holds one array with no name: save them all with numpy.savez('problem.npz', A=A, B=B, Q=Q, R=R)"},
	{hdf5Magic, "this is an HDF5 file: " + resaveAsV7},
	{"# Created by Octave", "this is Octave's text format: " + resaveAsV7},
	{"# name:", "this is Octave's text format: " + resaveAsV7},
	{"Octave-1-", "this is Octave's own binary format: " + resaveAsV7},
	{"\x1f\x8b", "this is a gzip file: unpack it first"},
}

// Binary reports whether head, the first 128 bytes of a file or all of a shorter one,
// starts an .npz or .mat file, or a related format that Read refuses with advice.
func Binary(head []byte) bool {
	for _, magic := range []string{"PK\x03\x04", npyMagic, hdf5Magic, "Octave-1-"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return true
		}
	}
	return matByteOrder(head, matVersion5) != nil || matByteOrder(head, matVersionHDF5) != nil || isMATv4(head)
}

// refuseUnreadable returns advice for a format that users mistake for ours.
func refuseUnreadable(head []byte) error {
	for _, format := range unreadable {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return errors.New(format.advice)
		}
	}
	behindHeader := matByteOrder(head, matVersion5) == nil && bytes.HasPrefix(head, []byte("MATLAB")) &&
		bytes.HasPrefix(head[min(len(head), hdf5Offset):], []byte(hdf5Magic))
	if behindHeader || matByteOrder(head, matVersionHDF5) != nil || bytes.HasPrefix(head, []byte("MATLAB 7.3")) {
		return errors.New("this is a v7.3 (HDF5) .mat file: " + resaveAsV7)
	}
	return nil
}

// Read reads a problem file to its end, telling the format from the content.
func Read(r io.Reader) (*File, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(hdf5Offset + len(hdf5Magic))
	if err != nil && err != io.EOF {
		return nil, err
	}
	if err := refuseUnreadable(head); err != nil {
		return nil, err
	}

	file := newFile()
	file.workspace = true
	var content io.Reader = buffered
	var index func(*File, []byte) error
	switch {
	case bytes.HasPrefix(head, []byte("PK")):
		index = indexNPZ
	case bytes.HasPrefix(head, []byte("MATLAB")) || matByteOrder(head, matVersion5) != nil:
		index = indexMAT
	case isMATv4(head):
		index = indexMATv4
	default:
		index, file.workspace = indexText, false
		content, err = textenc.NewReader(buffered, "")
		if err != nil {
			return nil, err
		}
	}
	data, err := readAll(content, knownSize(r), maxFileBytes)
	if err != nil {
		return nil, err
	}
	if err := index(file, data); err != nil {
		return nil, err
	}
	return file, file.splitLinearization()
}

func indexText(f *File, text []byte) error {
	if isMarket(text) {
		return f.addNameless(func() (array, error) { return openMarket(text) })
	}
	return indexJSON(f, text)
}

// knownSize returns the size of a regular file, and 0 for any other reader.
func knownSize(r io.Reader) int64 {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return 0
}

// readAll collects pieces and joins them once, so that a stream that passes
// the limit is refused having used no more than the limit.
func readAll(r io.Reader, expected, limit int64) ([]byte, error) {
	const spare, largestPiece = 1 << 10, 16 << 20 // bytes; the spare ones let one read meet the end
	if expected > limit {
		return nil, errFileTooLarge
	}
	var pieces [][]byte
	var total int64
	for size := expected + spare; ; size = min(total, largestPiece) {
		// Joining the pieces will take as much again as they do.
		if err := memory.Check("reading the file", float64(total+size)); err != nil {
			return nil, err
		}
		piece := make([]byte, min(size, limit+1-total))
		n, err := io.ReadFull(r, piece)
		total += int64(n)
		if total > limit {
			return nil, errFileTooLarge
		}
		pieces = append(pieces, piece[:n])
		switch {
		case err == nil:
		case err != io.EOF && err != io.ErrUnexpectedEOF:
			return nil, err
		case len(pieces) == 1:
			return pieces[0], nil
		default:
			return bytes.Join(pieces, nil), nil
		}
	}
}
