package matfile

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"codeberg.org/sbinet/npyio/npy"
	"gonum.org/v1/gonum/mat"
)

// Entry is one named result.
type Entry struct {
	Name  string
	Value any // a mat.Matrix, a stack of them, float64, int, bool, string or []float64; or a []string, which only JSON keeps
}

// newFileMode leaves the permissions to the umask.
const newFileMode = 0o666

// asStack returns the matrices of a value that is a list of them.
func asStack(value any) (stack []mat.Matrix, ok bool) {
	if list, ok := value.([]*mat.Dense); ok {
		for _, m := range list {
			stack = append(stack, m)
		}
		return stack, true
	}
	stack, ok = value.([]mat.Matrix)
	return stack, ok
}

// stackShape returns the shape of the matrices in a stack.
func stackShape(stack []mat.Matrix) (s shape) {
	if len(stack) > 0 {
		s.rows, s.cols = stack[0].Dims()
	}
	return s
}

// writeEntries writes matrices as little-endian doubles, without a copy of them.
func writeEntries(w io.Writer, stack []mat.Matrix, byColumn bool) error {
	out := bufio.NewWriter(w)
	for _, m := range stack {
		if byColumn {
			m = m.T()
		}
		rows, cols := m.Dims()
		for i := range rows {
			for j := range cols {
				// out keeps its first error for Flush.
				_, _ = out.Write(littleEndian.AppendUint64(out.AvailableBuffer(), math.Float64bits(m.At(i, j))))
			}
		}
	}
	return out.Flush()
}

var writers = map[string]func(io.Writer, []Entry) error{
	".json": WriteJSON,
	".npz":  writeNPZ,
	".mat":  writeMAT,
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// CheckPath reports whether Write knows the extension of path.
func CheckPath(path string) error {
	if writers[extension(path)] == nil {
		return fmt.Errorf("cannot tell which format to write from the name %q: end it in .json, .npz or .mat", path)
	}
	return nil
}

// Write saves entries in the format that the extension of path names. Except
// on Windows, the file is replaced atomically.
func Write(path string, entries []Entry) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	if extension(path) != ".json" {
		entries = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
			_, names := e.Value.([]string)
			return names
		})
	}
	err := replace(path, func(w io.Writer) error { return writers[extension(path)](w, entries) })
	// These wrappers name a temporary file.
	if wrapper, ok := errors.AsType[*fs.PathError](err); ok {
		err = wrapper.Err
	} else if wrapper, ok := errors.AsType[*os.LinkError](err); ok {
		err = wrapper.Err
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// checkEntries lets the writers assume distinct names and known types.
func checkEntries(entries []Entry) error {
	seen := map[string]bool{}
	for _, e := range entries {
		if seen[e.Name] {
			return fmt.Errorf("%s: the name is used twice", e.Name)
		}
		seen[e.Name] = true
		if m, ok := e.Value.(*mat.Dense); ok && m == nil {
			return fmt.Errorf("%s: the matrix is nil", e.Name)
		}
		if stack, ok := asStack(e.Value); ok {
			for _, m := range stack {
				if m == nil || m == (*mat.Dense)(nil) || stackShape([]mat.Matrix{m}) != stackShape(stack) {
					return fmt.Errorf("%s: the matrices differ in shape", e.Name)
				}
			}
			continue
		}
		switch e.Value.(type) {
		case mat.Matrix, float64, int, bool, string, []float64, []string:
		default:
			return fmt.Errorf("%s: cannot write a value of type %T", e.Name, e.Value)
		}
	}
	return nil
}

func writeNPZ(w io.Writer, entries []Entry) error {
	if err := checkEntries(entries); err != nil {
		return err
	}
	archive := zip.NewWriter(w)
	for _, e := range entries {
		// A fixed date makes equal results equal files. Doubles hardly compress.
		member, err := archive.CreateHeader(&zip.FileHeader{
			Name: e.Name + ".npy", Method: zip.Store, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC),
		})
		if err != nil {
			return err
		}
		if err := writeNPY(member, e.Value); err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
	}
	return archive.Close()
}

// writeNPY writes one array. A stack has time as its first index.
func writeNPY(w io.Writer, value any) error {
	stack, isStack := asStack(value)
	var steps string
	switch v := value.(type) {
	case int:
		return npy.Write(w, int64(v))
	case []float64:
		if len(v) > 0 { // npyio gives an empty slice the shape of a scalar.
			return npy.Write(w, v)
		}
	case mat.Matrix:
		stack = []mat.Matrix{v}
	default:
		if !isStack {
			return npy.Write(w, v)
		}
		steps = fmt.Sprintf("%d, ", len(stack))
	}
	// With the magic, the version and its own length, the header fills 128 bytes, which aligns the data.
	const headerBytes = 118
	s := stackShape(stack)
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s%d, %d), }", steps, s.rows, s.cols)
	if _, err := fmt.Fprintf(w, "%s\x01\x00%c\x00%-*s\n", npyMagic, headerBytes, headerBytes-1, header); err != nil {
		return err
	}
	return writeEntries(w, stack, false)
}
