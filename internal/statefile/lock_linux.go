package statefile

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// tryLock takes an exclusive flock on path, or returns ErrLocked.
//
// Such a lock lasts as long as any reference to the open file, and fork copies every descriptor,
// so a child would keep it after its parent has crashed. The only reference that is kept here is
// therefore a memory mapping, which MADV_DONTFORK hides from children. A POSIX record lock is not
// inherited either, but earlier releases would not see it, and a host that reads the file drops it.
func tryLock(path string) (locked fs.FileInfo, unlock func() error, err error) {
	f, locked, err := openLocked(path)
	if err != nil {
		return nil, nil, err
	}
	mapping, err := unix.Mmap(int(f.Fd()), 0, 1, unix.PROT_NONE, unix.MAP_PRIVATE)
	if err != nil {
		return locked, f.Close, nil
	}
	_ = unix.Madvise(mapping, unix.MADV_DONTFORK)
	_ = f.Close()
	unmap := func() error { return unix.Munmap(mapping) }

	// On a file system whose mappings hold no lock, it is free again, and a descriptor has to do.
	if f, again, err := openLocked(path); err == nil {
		_ = unmap()
		return again, f.Close, nil
	}
	return locked, unmap, nil
}

func openLocked(path string) (*os.File, fs.FileInfo, error) {
	f, err := os.OpenFile(path, openFlag(path), lockFileMode)
	if err != nil {
		return nil, nil, err
	}
	info, err := f.Stat()
	if err == nil {
		err = unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	}
	if err == nil {
		return f, info, nil
	}
	_ = f.Close()
	if errors.Is(err, unix.EWOULDBLOCK) {
		err = ErrLocked
	}
	return nil, nil, err
}
