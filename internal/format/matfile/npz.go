package matfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const npyMagic = "\x93NUMPY"

// The header is parsed here because npyio's reader allocates the length that
// a file claims and panics on a malformed dictionary.
var (
	npyDescr  = regexp.MustCompile(`['"]descr['"]\s*:\s*(\[|['"]([<>|=]?)([A-Za-z])(\d*))`)
	npyOrder  = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape  = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
	npyLength = regexp.MustCompile(`\d+`)
)

func indexNPZ(f *File, data []byte) error {
	// archive/zip builds its whole directory at once, so count the records first.
	if bytes.Count(data, []byte("PK\x01\x02")) > maxVariables {
		return errTooManyVariables
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errDamaged
	}
	for _, member := range archive.File {
		name, ok := strings.CutSuffix(member.Name, ".npy")
		if !ok {
			continue
		}
		available := int64(min(member.CompressedSize64, uint64(len(data))))
		if member.Method != zip.Store {
			available *= maxDeflateRatio
		}
		if err := f.add(name, func() (array, error) { return openNPY(member, available) }); err != nil {
			return err
		}
	}
	switch {
	case len(f.variables) == 0:
		return errors.New("this zip file holds no NumPy arrays: a problem file is JSON, .npz or .mat")
	case f.variables["arr_0"] != nil && f.variables["A"] == nil && f.variables["a"] == nil:
		return errors.New("the arrays have no names: save them with numpy.savez('problem.npz', A=A, B=B, Q=Q, R=R)")
	}
	return nil
}

func openNPY(member *zip.File, available int64) (array, error) {
	r, err := member.Open() // It reads from memory and holds nothing to close.
	if err != nil {
		return array{}, fmt.Errorf("cannot unpack it (%w): save it with numpy.savez", err)
	}
	header, err := readNPYHeader(r)
	if err != nil {
		return array{}, err
	}
	descr, order, lengths := npyDescr.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || lengths == nil {
		return array{}, errDamaged
	}
	number, err := npyNumberType(descr[2], descr[3], descr[4])
	if err != nil {
		return array{}, err
	}
	var dims []int
	for _, text := range npyLength.FindAllString(lengths[1], -1) {
		n, err := strconv.Atoi(text)
		if err != nil {
			return array{}, errDamaged
		}
		dims = append(dims, n)
	}
	return array{dims, func() ([]float64, error) {
		padded := append(dims, 1, 1)
		data, err := number.readDense(r, available, shape{padded[0], padded[1]}, order[1] == "True")
		if err != nil {
			return nil, err
		}
		return data, finish(r)
	}}, nil
}

func readNPYHeader(r io.Reader) (string, error) {
	var start [len(npyMagic) + 2]byte
	if _, err := io.ReadFull(r, start[:]); err != nil || string(start[:len(npyMagic)]) != npyMagic {
		return "", errDamaged
	}
	var length [4]byte
	field := length[:]
	if major := start[len(npyMagic)]; major == 1 {
		field = length[:2]
	}
	if _, err := io.ReadFull(r, field); err != nil {
		return "", errDamaged
	}
	size := binary.LittleEndian.Uint32(length[:])
	if size > maxHeaderBytes {
		return "", fmt.Errorf("its header is longer than the limit of %d bytes", maxHeaderBytes)
	}
	header := make([]byte, size)
	if _, err := io.ReadFull(r, header); err != nil {
		return "", errDamaged
	}
	return string(header), nil
}

// npyNumberType takes the three parts of a dtype such as "<f8".
func npyNumberType(order, kind, size string) (numberType, error) {
	switch kind + size {
	case "b1":
		kind = "u"
	case "f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8":
	case "c8", "c16", "c32":
		return numberType{}, errComplex
	case "O":
		return numberType{}, notMatrixError("it holds pickled Python objects: save numpy.asarray(x, dtype=float), or x.toarray() for a sparse matrix")
	case "":
		return numberType{}, notMatrix("a structured array")
	default:
		return numberType{}, notMatrixError("its dtype " + kind + size + " is not supported: save x.astype(float)")
	}
	t := numberType{kind[0], int(size[0] - '0'), binary.LittleEndian}
	if order == ">" {
		t.order = binary.BigEndian
	}
	return t, nil
}
