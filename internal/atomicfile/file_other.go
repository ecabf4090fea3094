//go:build !linux

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
)

func createUnnamed(string, fs.FileMode, func(*os.File) error) error { return errors.ErrUnsupported }

func copyACL(*os.File, string) {}
