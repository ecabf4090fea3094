package mesh

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/sparse"
)

// Read returns the plant of a file that holds A, E, B and C.
func Read(path string) (Plant, error) {
	file, err := matfile.Open(path)
	if err != nil {
		return Plant{}, err
	}
	var m [4]*sparse.Matrix
	for i, name := range []string{"A", "E", "B", "C"} {
		found, err := file.Find(name, 0, 0, matfile.Sparse)
		if err != nil {
			return Plant{}, err
		}
		m[i], err = found.ReadSparse()
		if err != nil {
			return Plant{}, err
		}
	}
	return Plant{m[0], m[1], mat.DenseCopyOf(m[2]), mat.DenseCopyOf(m[3])}, nil
}
