package matfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
)

// Matrix Market, scipy.sparse.save_npz and numpy.save put one nameless matrix
// in a file. A model is then a set of files, whose names give the matrices'.
var (
	matrixExtension = regexp.MustCompile(`(?i)(\.(mtx|mm)(\.gz)?|\.np[yz])$`)

	// These split a name such as rail_A or rail.A around the letter of a matrix.
	aroundA      = regexp.MustCompile(`^(.*[._ -]|)[Aa]([._ -].*|)$`)
	aroundLetter = regexp.MustCompile(`^(.*[._ -]|)[BCEQRbceqr]([._ -].*|)$`)
)

// Open reads the problem at path: one file, or a folder with a file for each
// matrix. A file with one nameless matrix opens with those beside it whose names
// differ from its own only in the matrix, as rail_B.mtx does from rail_A.mtx.
func Open(path string) (*File, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	info, err := r.Stat()
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return openFolder(path, "")
	}
	name := filepath.Base(path)
	f, err := readNamed(r, name)
	if err != nil || !f.nameless || !info.Mode().IsRegular() {
		return f, err
	}
	if _, _, ok := family(stem(name)); !ok {
		return f, nil
	}
	return openFolder(filepath.Dir(path), name)
}

func stem(name string) string { return matrixExtension.ReplaceAllString(name, "") }

// family returns what stands before and after the matrix's letter in the stem of a file's name.
func family(stem string) (prefix, suffix string, ok bool) {
	for _, around := range []*regexp.Regexp{aroundA, aroundLetter} {
		if parts := around.FindStringSubmatch(stem); parts != nil {
			return parts[1], parts[2], true
		}
	}
	return "", "", false
}

// readNamed is Read for a file that may, by its name, be a .npy or a compressed Matrix Market file.
func readNamed(r io.Reader, name string) (*File, error) {
	switch ending := strings.ToLower(matrixExtension.FindString(name)); {
	case strings.HasSuffix(ending, ".gz"):
		unpacked, err := gzip.NewReader(bufio.NewReader(r))
		if err != nil {
			return nil, fmt.Errorf("cannot unpack it: %w", err)
		}
		return Read(unpacked)
	case ending == ".npy":
		if _, _, ok := family(stem(name)); ok {
			return readNPY(r)
		}
	}
	return Read(r)
}

// openFolder gathers the files of the same family as member. Without a member
// the family is that of the folder's A, if it has just one.
func openFolder(folder, member string) (*File, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var names, dynamics []string
	for _, entry := range entries {
		name := entry.Name()
		// The Oberwolfach collection has the letter as the extension, as in rail.A.
		letter := len(filepath.Ext(name)) == len(".A") && strings.ToUpper(filepath.Ext(name)) == filepath.Ext(name)
		info, err := os.Stat(filepath.Join(folder, name))
		if err != nil || !info.Mode().IsRegular() || name != member && (name[0] == '.' || !letter && stem(name) == name) {
			continue
		}
		names = append(names, name)
		if aroundA.MatchString(stem(name)) {
			dynamics = append(dynamics, name)
		}
	}
	if member == "" && len(dynamics) == 1 {
		member = dynamics[0]
	}
	prefix, suffix, _ := family(stem(member))
	f, files := newFile(), map[string]string{}
	for _, name := range names {
		rest, hasPrefix := strings.CutPrefix(stem(name), prefix)
		matrix, hasSuffix := strings.CutSuffix(rest, suffix)
		if !hasPrefix || !hasSuffix || matrix == "" {
			continue
		}
		path := filepath.Join(folder, name)
		v := &variable{name: matrix, open: sync.OnceValues(func() (array, error) { return openMember(path) })}
		if other := files[matrix]; other != "" {
			f.named[matrix].open = func() (array, error) { return array{}, fmt.Errorf("both %q and %q hold it: keep one", other, name) }
		} else if err := f.add(v); err != nil {
			return nil, err
		}
		files[matrix] = name
	}
	if len(f.variables) == 0 {
		return nil, errors.New("the folder holds no matrix: give a file, or a folder with files such as A.mtx, A.npz or A.npy")
	}
	return f, nil
}

// openMember returns the one matrix of a file in a folder.
func openMember(path string) (array, error) {
	r, err := os.Open(path)
	if err != nil {
		return array{}, err
	}
	defer func() { _ = r.Close() }()
	var f *File
	if extension(path) == ".npy" {
		f, err = readNPY(r)
	} else {
		f, err = readNamed(r, filepath.Base(path))
	}
	if err != nil {
		return array{}, fmt.Errorf("%s: %w", printable(filepath.Base(path)), err)
	}
	if len(f.variables) != 1 {
		return array{}, notMatrix("a file of several variables")
	}
	return f.variables[0].open()
}
