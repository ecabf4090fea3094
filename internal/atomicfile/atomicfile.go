// Package atomicfile replaces a file so that a crash or a power cut leaves the old content or the new.
//
// The new content is written beside the file, synced, and renamed over it. Unlike
// github.com/google/renameio, it keeps the file's owner and group and syncs the folder.
// On Linux the content also has no name until it is complete, so a kill leaves nothing.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

const (
	newFileMode = 0o666 // leaves the permissions to the umask
	privateMode = 0o600 // until a file has those of its model
)

// Options are for a writer that knows more than the path.
type Options struct {
	// Temporary is the content's name before the rename, in the same folder; empty for a random one.
	// Only a file's sole writer can fix it, and can then remove what an earlier one left.
	Temporary string
	// Like is the file whose owner, group and permissions to take; empty for the one that is replaced.
	Like string
}

// Write replaces path, which must not be a symbolic link, or creates it. The owner
// and the group are kept as far as the system lets this process give a file away.
func Write(path string, content []byte, o Options) error {
	folder := filepath.Dir(path)
	if o.Temporary == "" {
		o.Temporary = filepath.Join(folder, ".laglq-"+rand.Text()+".tmp")
	}
	if o.Like == "" {
		o.Like = path
	}
	mode := fs.FileMode(newFileMode)
	model, err := os.Stat(o.Like)
	if err == nil {
		mode = privateMode
	}
	fill := func(f *os.File) error {
		if _, err := f.Write(content); err != nil {
			return err
		}
		if model != nil {
			copyAccess(f, o.Like, model)
		}
		return f.Sync()
	}
	err = createUnnamed(o.Temporary, mode, fill)
	if errors.Is(err, errors.ErrUnsupported) {
		err = createNamed(o.Temporary, mode, fill)
	}
	if err != nil {
		return cause(err)
	}
	if err := os.Rename(o.Temporary, path); err != nil {
		_ = os.Remove(o.Temporary)
		return cause(err)
	}
	return syncFolder(folder)
}

// cause leaves out the temporary name, which means nothing to a user.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}

// createNamed makes a file that fill completes, or none.
func createNamed(path string, mode fs.FileMode, fill func(*os.File) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	err = fill(f)
	if closing := f.Close(); err == nil {
		err = closing
	}
	if err != nil {
		_ = os.Remove(path)
	}
	return err
}

// copyAccess ignores refusals: a user cannot give a file away, FAT has no permissions, and the content matters more.
func copyAccess(f *os.File, modelPath string, model fs.FileInfo) {
	if user, group, known := owner(model); known && f.Chown(user, group) != nil {
		_ = f.Chown(-1, group)
	}
	_ = f.Chmod(model.Mode())
	copyACL(f, modelPath)
}

// syncFolder makes a rename last, where the folder can be read and its file system can sync one.
var syncFolder = func(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = folder.Close() }()
	err = folder.Sync()
	if runtime.GOOS == "windows" || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
