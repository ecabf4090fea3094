package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/internal/format/matfile"
)

// open returns a file, or standard input for "-".
func (a *app) open(path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(a.stdin), nil
	}
	return os.Open(path)
}

func sourceName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

// checkOutputs finds, before any work is done, a destination that cannot be
// written or that would destroy the input or another result.
func (a *app) checkOutputs(input, plot string, others ...string) error {
	if a.output != "" {
		if err := matfile.CheckPath(a.output); err != nil {
			return err
		}
	}
	if plot != "" {
		if err := figure.CheckPath(plot); err != nil {
			return err
		}
	}
	source, _ := os.Stat(input)
	seen := map[string]bool{}
	for _, path := range append(others, a.output, plot) {
		if path == "" {
			continue
		}
		if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
			return fmt.Errorf("cannot write %s: there is no folder %s", path, filepath.Dir(path))
		}
		target, _ := os.Stat(path)
		if source != nil && target != nil && os.SameFile(source, target) || seen[filepath.Clean(path)] {
			return fmt.Errorf("writing %s would replace the input or another result: choose another name", path)
		}
		if target != nil && !target.Mode().IsRegular() {
			return fmt.Errorf("cannot write %s: it is not a regular file", path)
		}
		seen[filepath.Clean(path)] = true
	}
	return nil
}

// problem takes matrices from a file, and keeps the first fault.
type problem struct {
	file *matfile.File
	err  error
}

// readProblem hands a problem file to take, and warns of the keys that it left.
func (a *app) readProblem(path string, take func(*problem)) error {
	r, err := a.open(path)
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	var p problem
	if p.file, p.err = matfile.Read(r); p.err == nil {
		take(&p)
	}
	if p.err != nil {
		return fmt.Errorf("%s: %w", sourceName(path), p.err)
	}
	const most = 10
	for i, name := range p.file.Unused() {
		if i == most {
			a.notef("warning: %d more keys are not used", len(p.file.Unused())-most)
			break
		}
		a.notef("warning: the key %q is not used", name)
	}
	return nil
}

// matrix returns nil for an absent matrix, which the library then names.
func (p *problem) matrix(name string, rows, cols int) mat.Matrix {
	if p.err != nil {
		return nil
	}
	m, err := p.file.Matrix(name, rows, cols)
	if p.err = err; m == nil {
		return nil
	}
	return m
}

func (p *problem) dynamics() (a mat.Matrix, n int) {
	if a = p.matrix("A", matfile.Square, matfile.Square); a != nil {
		n, _ = a.Dims()
	}
	return a, n
}

// regulator returns the matrices of a plant and its cost.
func (p *problem) regulator() (a, b, q, r mat.Matrix, n, m int) {
	a, n = p.dynamics()
	if b = p.matrix("B", n, 0); b != nil {
		_, m = b.Dims()
	}
	return a, b, p.matrix("Q", n, n), p.matrix("R", m, m), n, m
}

// vector returns the entries of a row or column, or nil if it is absent.
func (p *problem) vector(name string, length int) []float64 {
	m := p.matrix(name, length, 1)
	if m == nil {
		return nil
	}
	if rows, cols := m.Dims(); rows*cols != length || min(rows, cols) != 1 {
		p.err = fmt.Errorf("%s is %d×%d but must hold %d number(s)", name, rows, cols, length)
		return nil
	}
	return mat.DenseCopyOf(m).RawMatrix().Data
}
