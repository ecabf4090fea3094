package statefile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"
)

// A lock file says who holds it. That only improves a message, so faults are ignored.
const (
	signatureStart = 1 // Windows bars everybody else from the locked first byte.
	signatureBytes = 256
)

func sign(lockPath string) {
	f, err := os.OpenFile(lockPath, os.O_WRONLY, 0)
	if err != nil {
		return
	}
	defer func() { _ = f.Close() }()
	signature := fmt.Sprintf("process %d (%.60s)", os.Getpid(), program())
	if host, err := os.Hostname(); err == nil {
		signature += " on " + host
	}
	signature += ", since " + time.Now().Format(time.DateTime)
	_, _ = f.WriteAt(fmt.Appendf(nil, "%-*s", signatureBytes, signature), signatureStart)
}

// program returns a name such as "laglq control". It leaves out flags and
// further arguments, which in a host program may be private.
func program() string {
	if len(os.Args) == 0 {
		return "unnamed"
	}
	name := filepath.Base(os.Args[0])
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		name += " " + filepath.Base(os.Args[1])
	}
	return name
}

func holder(lockPath string) string {
	const unknown = "another process"
	f, err := os.Open(lockPath)
	if err != nil {
		return unknown
	}
	defer func() { _ = f.Close() }()
	raw := make([]byte, signatureBytes)
	n, _ := f.ReadAt(raw, signatureStart)
	signature := strings.TrimSpace(string(raw[:n]))
	if signature == "" || strings.ContainsFunc(signature, unicode.IsControl) {
		return unknown
	}
	return signature
}
