//go:build !linux

package statefile

import (
	"io/fs"

	"github.com/gofrs/flock"
)

// tryLock takes an exclusive lock on path, or returns ErrLocked.
func tryLock(path string) (locked fs.FileInfo, unlock func() error, err error) {
	lock := flock.New(path, flock.SetPermissions(lockFileMode), flock.SetFlag(openFlag(path)))
	won, err := lock.TryLock()
	if err != nil {
		return nil, nil, err
	} else if !won {
		return nil, nil, ErrLocked
	}
	locked, _ = lock.Stat() // without it, the caller tries again
	return locked, lock.Unlock, nil
}
