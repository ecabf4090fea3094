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

	"github.com/laglq/laglq/internal/atomicfile"
)

// ErrLocked means that another writer has the file.
var ErrLocked = errors.New("in use")

// File is the right to write one state file.
type File struct {
	path   string
	unlock func() error // nil once it is closed
}

// lockFileMode leaves the permissions to the umask.
const lockFileMode = 0o666

// hidden returns the name of a hidden file beside the state.
func (f *File) hidden(extension string) string {
	return filepath.Join(filepath.Dir(f.path), "."+filepath.Base(f.path)+extension)
}

func (f *File) lockPath() string      { return f.hidden(".lock") }
func (f *File) temporaryPath() string { return f.hidden(".next") }

// Lock makes the caller the only writer of path, or fails at once with
// ErrLocked. The file need not exist.
func Lock(path string) (*File, error) {
	target, err := resolve(path)
	if err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w", path, err)
	}
	f := &File{path: target}
	f.unlock, err = acquire(f.lockPath())
	if errors.Is(err, ErrLocked) {
		return nil, fmt.Errorf("%s is %w by %s: stop that program first, or use another file", path, err, holder(f.lockPath()))
	} else if err != nil {
		return nil, fmt.Errorf("cannot lock %s: %w", path, err)
	}
	sign(f.lockPath())
	_ = os.Remove(f.temporaryPath()) // of a writer that was killed just before its rename
	return f, nil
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
		path, err = os.Readlink(path)
		if err != nil {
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
func acquire(path string) (unlock func() error, err error) {
	const attempts = 100
	for range attempts {
		if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s: %w", path, errNotRegular)
		}
		held, unlock, err := tryLock(path)
		if err != nil {
			return nil, err
		}
		if named, err := os.Lstat(path); err == nil && os.SameFile(held, named) {
			return unlock, nil
		}
		if err := unlock(); err != nil {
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

// Write replaces the file, and keeps its owner, group and permissions.
// A crash or a power cut leaves the old content or the new.
func (f *File) Write(content []byte) error {
	err := fs.ErrClosed
	if f.unlock != nil {
		err = atomicfile.Write(f.path, content, atomicfile.Options{Temporary: f.temporaryPath()})
	}
	if err != nil {
		return fmt.Errorf("cannot save %s: %w", f.path, err)
	}
	return nil
}

// BackUp copies the file, with its owner and permissions, to the first free name
// of name.1.bak, name.2.bak and so on. name is what the user calls the file.
func (f *File) BackUp(name string) (backup string, err error) {
	for i := 1; err == nil; i++ {
		backup = fmt.Sprintf("%s.%d.bak", name, i)
		_, err = os.Lstat(backup)
	}
	content, err := os.ReadFile(f.path)
	if err == nil {
		err = atomicfile.Write(backup, content, atomicfile.Options{Like: f.path})
	}
	if err != nil {
		return "", fmt.Errorf("cannot keep a copy of %s: %w", name, err)
	}
	return backup, nil
}

// Close releases the file. Further calls do nothing.
func (f *File) Close() error {
	unlock := f.unlock
	if unlock == nil {
		return nil
	}
	f.unlock = nil
	// A lock file that stays behind does no harm.
	if runtime.GOOS == "windows" {
		// It cannot be removed while anybody has it open.
		defer func() { _ = os.Remove(f.lockPath()) }()
	} else {
		_ = os.Remove(f.lockPath())
	}
	return unlock()
}
