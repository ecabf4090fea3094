//go:build !windows

package matfile

import (
	"io"

	"github.com/google/renameio/v2"
)

// replace gives path the content that write produces, all at once or not at all.
func replace(path string, write func(io.Writer) error) error {
	pending, err := renameio.NewPendingFile(path, renameio.WithPermissions(newFileMode), renameio.WithExistingPermissions())
	if err != nil {
		return err
	}
	defer func() { _ = pending.Cleanup() }()
	if err := write(pending); err != nil {
		return err
	}
	return pending.CloseAtomicallyReplace()
}
