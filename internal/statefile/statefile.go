// Package statefile gives a saved controller one writer at a time.
//
// The lock is the operating system's, so a crash releases it. It is held on a
// hidden file beside the state, because each save replaces the state's own
// file. Readers need no lock.
package statefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2/maybe"
)

// ErrLocked means that another writer has the file.
var ErrLocked = errors.New("in use")

// File is the right to write one state file.
type File struct {
	path string
	lock *flock.Flock
}

// Lock makes the caller the only writer of path, or fails at once with
// ErrLocked. The file need not exist.
func Lock(path string) (*File, error) {
	target, err := resolve(path)
	if err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w", path, err)
	}
	lockPath := filepath.Join(filepath.Dir(target), "."+filepath.Base(target)+".lock")
	lock, err := acquire(lockPath)
	if errors.Is(err, ErrLocked) {
		return nil, fmt.Errorf("%s is %w by %s: stop that program first, or use another file", path, err, holder(lockPath))
	} else if err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w", path, err)
	}
	sign(lockPath)
	return &File{path: target, lock: lock}, nil
}

// resolve returns the one absolute name of a file, or of the file that writing
// through a dangling link would create.
func resolve(path string) (string, error) {
	const mostLinks = 40
	if !filepath.IsAbs(path) && runtime.GOOS != "windows" {
		// Abs would cancel "link/..", which is not where the system goes.
		here, err := os.Getwd()
		if err != nil {
			return "", err
		}
		path = here + "/" + path
	}
	for range mostLinks {
		folder, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(folder + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(folder, name)
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular():
			return filepath.Abs(path)
		case err != nil:
			return "", err
		case info.Mode()&fs.ModeSymlink == 0:
			return "", errNotRegular
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = folder + string(filepath.Separator) + path
		}
	}
	return "", errors.New("its symbolic links form a loop")
}

var errNotRegular = errors.New("it is not a regular file")

// acquire locks the file that path names. A holder removes that file as it
// leaves, so a lock won on a file that has lost its name is worth nothing.
func acquire(path string) (*flock.Flock, error) {
	const attempts = 100
	for range attempts {
		if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s: %w", path, errNotRegular)
		}
		lock := flock.New(path, flock.SetPermissions(0o666), flock.SetFlag(openFlag(path)))
		if won, err := lock.TryLock(); err != nil {
			return nil, err
		} else if !won {
			break
		}
		held, _ := lock.Stat()
		if named, err := os.Lstat(path); err == nil && os.SameFile(held, named) {
			return lock, nil
		}
		if err := lock.Unlock(); err != nil {
			return nil, err
		}
	}
	return nil, ErrLocked
}

// openFlag asks for writing, without which NFS grants no exclusive lock, unless
// the file is another user's.
func openFlag(path string) int {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrPermission) {
		return os.O_CREATE | os.O_RDONLY
	} else if err == nil {
		_ = f.Close()
	}
	return os.O_CREATE | os.O_RDWR
}

// Path returns the file's absolute name, with no symbolic link in it.
func (f *File) Path() string { return f.path }

// Write replaces the file and keeps its permissions. Except on Windows, a
// crash leaves the old content or the new.
func (f *File) Write(content []byte) error {
	err := fs.ErrClosed
	if f.lock.Locked() {
		err = maybe.WriteFile(f.path, content, 0o666)
	}
	if err != nil {
		return fmt.Errorf("cannot save %s: %w", f.path, err)
	}
	return nil
}

// Close releases the file. Further calls do nothing.
func (f *File) Close() error {
	if !f.lock.Locked() {
		return nil
	}
	// A lock file that stays behind does no harm.
	if runtime.GOOS == "windows" {
		// It cannot be removed while anybody has it open.
		defer func() { _ = os.Remove(f.lock.Path()) }()
	} else {
		_ = os.Remove(f.lock.Path())
	}
	return f.lock.Unlock()
}
