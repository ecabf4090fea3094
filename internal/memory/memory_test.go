package memory

import (
	"errors"
	"strings"
	"testing"

	"github.com/laglq/laglq/internal/input"
)

func TestCheck(t *testing.T) {
	if err := Check("a table", 4*negligible); err != nil {
		t.Error(err)
	}
	err := Check("a table", 2e18)
	if !errors.Is(err, input.ErrTooLarge) || !strings.Contains(err.Error(), "a table needs 2 EB of memory") {
		t.Errorf("got %v", err)
	}
}

func TestFormat(t *testing.T) {
	for bytes, want := range map[float64]string{0: "0 bytes", 999: "999 bytes", 999_600: "1 MB", 1.254e9: "1.25 GB"} {
		if got := Format(bytes); got != want {
			t.Errorf("Format(%v) = %q, want %q", bytes, got, want)
		}
	}
}
