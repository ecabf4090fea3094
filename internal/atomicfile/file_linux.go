package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// createUnnamed is createNamed with O_TMPFILE: the file gets its name only when it is complete.
// It returns errors.ErrUnsupported if the file system, or a missing /proc, does not allow that.
func createUnnamed(path string, mode fs.FileMode, fill func(*os.File) error) error {
	f, err := os.OpenFile(filepath.Dir(path), os.O_WRONLY|unix.O_TMPFILE, mode)
	if err != nil {
		return errors.ErrUnsupported
	}
	defer func() { _ = f.Close() }() // fill has synced it
	if err := fill(f); err != nil {
		return err
	}
	if unix.Linkat(unix.AT_FDCWD, fmt.Sprintf("/proc/self/fd/%d", f.Fd()), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW) != nil {
		return errors.ErrUnsupported
	}
	return nil
}

// copyACL copies the access control list, if there is one.
func copyACL(f *os.File, modelPath string) {
	const attribute = "system.posix_acl_access"
	size, err := unix.Getxattr(modelPath, attribute, nil)
	if err != nil {
		return
	}
	list := make([]byte, size)
	if _, err := unix.Getxattr(modelPath, attribute, list); err == nil {
		_ = unix.Fsetxattr(int(f.Fd()), attribute, list, 0)
	}
}
