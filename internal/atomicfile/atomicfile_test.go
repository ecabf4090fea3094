//go:build unix

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func entries(t *testing.T, folder string) int {
	t.Helper()
	list, err := os.ReadDir(folder)
	must(t, err)
	return len(list)
}

func TestOwnerGroupAndModeAreKept(t *testing.T) {
	folder := t.TempDir()
	path, copied := filepath.Join(folder, "plant.state"), filepath.Join(folder, "copy")
	must(t, Write(path, []byte("old"), Options{}))
	user, group := os.Getuid(), os.Getgid()
	if groups, _ := os.Getgroups(); os.Chown(path, 1234, 4321) == nil {
		user, group = 1234, 4321
	} else if len(groups) > 0 && os.Chown(path, -1, groups[len(groups)-1]) == nil {
		group = groups[len(groups)-1]
	}
	const mode = 0o662 // which the usual umask would change
	must(t, os.Chmod(path, mode))
	must(t, Write(path, []byte("new"), Options{}))
	must(t, Write(copied, []byte("new"), Options{Like: path}))
	for _, name := range []string{path, copied} {
		info, err := os.Stat(name)
		must(t, err)
		content, _ := os.ReadFile(name)
		if u, g, _ := owner(info); u != user || g != group || info.Mode() != mode || string(content) != "new" {
			t.Errorf("%s holds %q as %d:%d %v, want %d:%d", name, content, u, g, info.Mode(), user, group)
		}
	}
	if n := entries(t, folder); n != 2 {
		t.Errorf("the folder has %d entries", n)
	}
}

func TestTheFolderIsSyncedAfterTheRename(t *testing.T) {
	path, sync := filepath.Join(t.TempDir(), "plant.state"), syncFolder
	defer func() { syncFolder = sync }()
	syncFolder = func(folder string) error {
		if content, _ := os.ReadFile(path); string(content) != "new" || folder != filepath.Dir(path) {
			t.Errorf("%s is synced while the file holds %q", folder, content)
		}
		return syscall.EIO
	}
	if err := Write(path, []byte("new"), Options{}); !errors.Is(err, syscall.EIO) {
		t.Errorf("a failed sync gives %v", err)
	}
}

func TestUnfinishedContentHasNoName(t *testing.T) {
	folder := t.TempDir()
	err := createUnnamed(filepath.Join(folder, "next"), privateMode, func(*os.File) error {
		if entries(t, folder) != 0 {
			t.Error("a kill would leave a file behind")
		}
		return nil
	})
	if errors.Is(err, errors.ErrUnsupported) {
		t.Skip("this file system has no unnamed files")
	}
	if err != nil || entries(t, folder) != 1 {
		t.Errorf("the finished file has no name: %v", err)
	}
}

func TestFailuresLeaveNothing(t *testing.T) {
	folder := t.TempDir()
	full := func(*os.File) error { return syscall.ENOSPC }
	for _, create := range []func(string, fs.FileMode, func(*os.File) error) error{createNamed, createUnnamed} {
		if err := create(filepath.Join(folder, "next"), privateMode, full); err == nil || entries(t, folder) != 0 {
			t.Errorf("a full disk gives %v and leaves %d files", err, entries(t, folder))
		}
	}
	taken := filepath.Join(folder, "taken")
	must(t, os.Mkdir(taken, 0o777))
	if err := Write(taken, nil, Options{}); err == nil || entries(t, folder) != 1 {
		t.Errorf("a failed rename gives %v and leaves %d files", err, entries(t, folder))
	}
}
