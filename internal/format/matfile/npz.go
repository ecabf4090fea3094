package matfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const npyMagic = "\x93NUMPY"

// npyDtype matches a type such as '<f8' or '<M8[ns]': its byte order, kind, size and unit.
const npyDtype = `['"]([<>|=]?)([A-Za-z])(\d*)(?:\[(\w+)\])?`

// The header is parsed here because npyio's reader allocates the length that
// a file claims and panics on a malformed dictionary.
var (
	npyDescr  = regexp.MustCompile(`(?s)['"]descr['"]\s*:\s*(?:\[(.+)|` + npyDtype + `)`)
	npyOrder  = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape  = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
	npyLength = regexp.MustCompile(`\d+`)
)

// npyTicks gives the seconds in each unit of datetime64 and timedelta64 that has a fixed length.
var npyTicks = map[string]float64{"W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}

func indexNPZ(f *File, data []byte) error {
	// archive/zip builds its whole directory at once, so count the records first.
	if bytes.Count(data, []byte("PK\x01\x02")) > maxVariables {
		return errTooManyVariables
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errDamaged
	}
	var names []string
	members := map[string]npyMember{}
	for _, member := range archive.File {
		name, ok := strings.CutSuffix(member.Name, ".npy")
		if !ok {
			continue
		}
		available := int64(min(member.CompressedSize64, uint64(len(data))))
		if member.Method != zip.Store {
			available *= maxDeflateRatio
		}
		names, members[name] = append(names, name), npyMember{member.Open, available}
	}
	if matrix := scipyMatrix(members); matrix.format() != "" {
		return f.addNameless(matrix.open)
	}
	for _, name := range names {
		if err := f.add(members[name].variable(name)); err != nil {
			return err
		}
	}
	if len(f.variables) == 0 {
		return errors.New("this zip file holds no NumPy arrays: a problem file is JSON, .npz or .mat")
	}
	return nil
}

// readNPY reads a file of one array.
func readNPY(r io.Reader) (*File, error) {
	data, err := readAll(r, knownSize(r), maxFileBytes)
	if err != nil {
		return nil, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
	f := newFile()
	return f, f.addNameless(npyMember{open, int64(len(data))}.variable("A").open)
}

// npyMember is one array, in an archive or alone.
type npyMember struct {
	open      func() (io.ReadCloser, error)
	available int64 // an upper bound on its bytes
}

type npyHeader struct {
	dtype    []string // the parts of npyDtype
	records  string   // for a structured array, the text from its first field on
	dims     []int
	byColumn bool
}

func (m npyMember) variable(name string) *variable {
	return &variable{
		name: name,
		walk: func(visit func(*variable) error) error { return m.walkRecords(name, visit) },
		open: func() (array, error) {
			_, header, err := m.start()
			if err != nil {
				return array{}, err
			}
			if header.records != "" {
				return array{}, notMatrixButFields("a structured array", name)
			}
			return m.array(header.dtype, header.dims, header.byColumn, func(r io.Reader) io.Reader { return r })
		},
	}
}

// start returns a stream that stands at the first entry.
func (m npyMember) start() (io.Reader, npyHeader, error) {
	r, err := m.open() // It reads from memory and holds nothing to close.
	if err != nil {
		return nil, npyHeader{}, fmt.Errorf("cannot unpack it (%w): save it with numpy.savez", err)
	}
	text, err := readNPYHeader(r)
	if err != nil {
		return nil, npyHeader{}, err
	}
	descr, order, lengths := npyDescr.FindStringSubmatch(text), npyOrder.FindStringSubmatch(text), npyShape.FindStringSubmatch(text)
	if descr == nil || order == nil || lengths == nil {
		return nil, npyHeader{}, errDamaged
	}
	dims, err := npyDims(lengths[1])
	return r, npyHeader{descr[2:], descr[1], dims, order[1] == "True"}, err
}

func npyDims(lengths string) (dims []int, err error) {
	for _, text := range npyLength.FindAllString(lengths, -1) {
		n, err := strconv.Atoi(text)
		if err != nil {
			return nil, errDamaged
		}
		dims = append(dims, n)
	}
	return dims, nil
}

// array returns the numbers that filter lets through.
func (m npyMember) array(dtype []string, dims []int, byColumn bool, filter func(io.Reader) io.Reader) (array, error) {
	number, err := npyNumberType(dtype[0], dtype[1], dtype[2], dtype[3])
	if err != nil {
		return array{}, err
	}
	a := array{dims: dims, noise: number.noise()}
	a.read = func() ([]float64, error) {
		r, _, err := m.start()
		if err != nil {
			return nil, err
		}
		r = filter(r)
		data, err := number.readDense(r, m.available, dims, byColumn)
		if err != nil {
			return nil, err
		}
		return data, finish(r)
	}
	return a, nil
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

// npyNumberType takes the parts of npyDtype.
func npyNumberType(order, kind, size, unit string) (numberType, error) {
	switch code := kind + size; {
	case code == "b1":
		kind = "u"
	case slices.Contains([]string{"f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}, code):
	case (code == "M8" || code == "m8") && npyTicks[unit] != 0:
		kind = "t"
	case kind == "c":
		return numberType{}, errComplex
	case kind == "U" || kind == "S":
		return numberType{}, notMatrix("text")
	case kind == "O":
		return numberType{}, notMatrixError{"a pickled Python object",
			"save plain arrays: sys.A, sys.B and sys.C for a state-space model, or numpy.asarray(x, dtype=float). " +
				"For a sparse matrix save x.toarray(), or keep it sparse in a folder with scipy.sparse.save_npz('model/A.npz', A) and numpy.save('model/B.npy', B)", true}
	default:
		return numberType{}, notMatrixError{kind: "of dtype " + code, advice: "save x.astype(float)"}
	}
	t := numberType{kind[0], int(size[0] - '0'), binary.LittleEndian, npyTicks[unit]}
	if order == ">" {
		t.order = binary.BigEndian
	}
	return t, nil
}
