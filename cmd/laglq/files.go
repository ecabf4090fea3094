package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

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
