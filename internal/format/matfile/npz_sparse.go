package matfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/sparse"
)

// scipyIndexArrays names the arrays that place the values in each format of scipy.sparse.save_npz.
var scipyIndexArrays = map[string][]string{
	"csr": {"indptr", "indices"}, "csc": {"indptr", "indices"}, "bsr": {"indptr", "indices"},
	"coo": {"row", "col"}, "dia": {"offsets"},
}

// scipyMatrix is the members of an archive from scipy.sparse.save_npz, by name.
type scipyMatrix map[string]npyMember

// format returns one of the keys of scipyIndexArrays, or "" if the archive is no sparse matrix.
func (m scipyMatrix) format() string {
	const longest = 3 * 4 // three characters of UTF-32
	if m["format"].open == nil || m["shape"].open == nil || m["data"].open == nil {
		return ""
	}
	r, _, err := m["format"].start()
	if err != nil {
		return ""
	}
	text, err := io.ReadAll(io.LimitReader(r, longest))
	format := strings.ReplaceAll(string(text), "\x00", "")
	if err != nil || scipyIndexArrays[format] == nil {
		return ""
	}
	return format
}

// part opens a member, and returns the number of its entries.
func (m scipyMatrix) part(name string) (array, int, error) {
	if m[name].open == nil {
		return array{}, 0, fmt.Errorf("the sparse matrix has no %q: save it again with scipy.sparse.save_npz", name)
	}
	a, err := m[name].variable(name).open()
	count := 1.0
	for _, length := range a.dims {
		count *= float64(length)
	}
	if err == nil && (count > maxTotalEntries || len(a.dims) > stackDimensions) {
		err = fmt.Errorf("%q passes the limit of %d entries", name, maxTotalEntries)
	}
	return a, int(count), err
}

func (m scipyMatrix) shape() (shape, error) {
	a, count, err := m.part("shape")
	if err != nil {
		return shape{}, err
	}
	if count != 2 {
		return shape{}, fmt.Errorf("it has %d dimensions, and a matrix has 2", count)
	}
	sides, err := a.read()
	if err != nil || !isIndex(sides[0], math.MaxInt32) || !isIndex(sides[1], math.MaxInt32) {
		return shape{}, errDamaged
	}
	return shape{int(sides[0]), int(sides[1])}, nil
}

func (m scipyMatrix) open() (array, error) {
	format := m.format()
	s, err := m.shape()
	if err != nil {
		return array{}, err
	}
	names := append([]string{"data"}, scipyIndexArrays[format]...)
	if format == "coo" && m["coords"].open != nil { // SciPy's newer name for the rows above the columns
		names = []string{"data", "coords"}
	}
	var parts []array
	stored := 0
	for _, name := range names {
		a, count, err := m.part(name)
		if err != nil {
			return array{}, err
		}
		parts, stored = append(parts, a), max(stored, count)
	}
	a := sparseArray(s, stored, func() (*sparse.Matrix, error) {
		lists := make([][]float64, len(parts))
		for i, part := range parts {
			list, err := part.read()
			if err != nil {
				return nil, err
			}
			lists[i] = list
		}
		t := newTriplets(s, len(lists[0]))
		if err := t.addSciPy(format, parts[0].dims, lists[0], lists[1:]); err != nil {
			return nil, err
		}
		return t.matrix()
	})
	a.noise = parts[0].noise
	return a, nil
}

var errSciPyParts = errors.New("the arrays of the sparse matrix do not fit each other: save it again with scipy.sparse.save_npz")

// addSciPy adds the values, which have those dims, at the places that the index arrays give.
func (t *triplets) addSciPy(format string, dims []int, values []float64, index [][]float64) error {
	switch {
	case len(values) == 0:
		return nil
	case format == "coo":
		places := slices.Concat(index...)
		if len(places) != 2*len(values) || len(index[0])%len(values) != 0 {
			return errSciPyParts
		}
		for k, v := range values {
			if err := t.add(places[k], places[len(values)+k], v); err != nil {
				return err
			}
		}
		return nil
	case format == "dia" && len(dims) == 2 && dims[0] == len(index[0]):
		return t.addDiagonals(index[0], values, dims[1])
	case format == "bsr" && len(dims) == stackDimensions:
		return addCompressed(index[0], index[1], values, t.rows/dims[1], shape{dims[1], dims[2]}, t.add)
	case format == "csr":
		return addCompressed(index[0], index[1], values, t.rows, shape{1, 1}, t.add)
	case format == "csc":
		return addCompressed(index[0], index[1], values, t.cols, shape{1, 1}, func(j, i, v float64) error { return t.add(i, j, v) })
	}
	return errSciPyParts
}

// addDiagonals takes entry j of diagonal d for row j − offsets[d] and column j. What falls outside is padding.
func (t *triplets) addDiagonals(offsets, values []float64, width int) error {
	for k, v := range values {
		j := float64(k % width)
		if i := j - offsets[k/width]; i < 0 || i >= float64(t.rows) || j >= float64(t.cols) {
			continue
		} else if err := t.add(i, j, v); err != nil {
			return err
		}
	}
	return nil
}

// addCompressed reads so many rows of blocks. Row i has the blocks from starts[i] up to starts[i+1].
func addCompressed(starts, columns, values []float64, rows int, block shape, add func(i, j, v float64) error) error {
	size := block.rows * block.cols
	blocks := min(len(columns), len(values)/size)
	outside := func(start float64) bool { return !isIndex(start, blocks+1) }
	if len(starts) != rows+1 || starts[0] != 0 || slices.ContainsFunc(starts, outside) || !slices.IsSorted(starts) {
		return errSciPyParts
	}
	for i := range rows {
		for k := int(starts[i]) * size; k < int(starts[i+1])*size; k++ {
			row, col := i*block.rows+k%size/block.cols, columns[k/size]*float64(block.cols)+float64(k%block.cols)
			if err := add(float64(row), col, values[k]); err != nil {
				return err
			}
		}
	}
	return nil
}
