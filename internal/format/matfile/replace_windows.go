package matfile

import (
	"bytes"
	"io"
	"os"
)

// replace gives path the content that write produces. Windows has no atomic
// replacement, so the old file is touched only once the content is complete.
func replace(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), newFileMode)
}
