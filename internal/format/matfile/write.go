package matfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"codeberg.org/sbinet/npyio/npy"
	"github.com/google/renameio/v2/maybe"
	"gonum.org/v1/gonum/mat"
)

// Entry is one named result.
type Entry struct {
	Name  string
	Value any // a mat.Matrix, float64, int, bool, string or []float64; or a []string, which only JSON keeps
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
	var content bytes.Buffer
	err := writers[extension(path)](&content, entries)
	if err == nil {
		err = maybe.WriteFile(path, content.Bytes(), 0o666)
		if cause := errors.Unwrap(err); cause != nil {
			err = cause // The wrapper names a temporary file.
		}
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
		if err := npy.Write(member, npyValue(e.Value)); err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
	}
	return archive.Close()
}

// npyValue converts a value to a type that npyio writes.
func npyValue(value any) any {
	switch v := value.(type) {
	case int:
		return int64(v)
	case []float64:
		if len(v) == 0 {
			return &mat.Dense{} // npyio gives an empty slice the shape of a scalar.
		}
	case mat.Matrix:
		if rows, cols := v.Dims(); rows == 0 || cols == 0 {
			return &mat.Dense{}
		}
		return mat.DenseCopyOf(v)
	}
	return value
}
