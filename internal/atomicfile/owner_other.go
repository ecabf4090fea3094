//go:build !unix

package atomicfile

import "io/fs"

func owner(fs.FileInfo) (user, group int, known bool) { return 0, 0, false }
