package textenc

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func decode(t *testing.T, r io.Reader, name string) string {
	t.Helper()
	text, err := NewReader(r, name)
	if err != nil {
		t.Fatal(err)
	}
	got, err := io.ReadAll(text)
	if err != nil {
		t.Fatal(err)
	}
	return string(got)
}

func TestEncodings(t *testing.T) {
	long := strings.Repeat("°€x", 5000)
	for _, c := range []struct{ in, name, want string }{
		{"", "", ""},
		{long, "", long},
		{"\xef\xbb\xbf°C", "", "°C"},
		{"\xef\xbb\xbf°C", "windows-1251", "°C"},
		{strings.Repeat("\xb0\x80x", 5000), "", long},
		{"caf\xe9", "", "café"},
		{"\xff\xfe\xb0\x00C\x00", "", "°C"},
		{"\xfe\xff\x00\xb0\x00C", "", "°C"},
		{"\xb0\x00C\x00", "", "°C"},
		{"\x00\xb0\x00C", "", "°C"},
		{"\xff\xfe\x00\x00C\x00\x00\x00", "", "C"},
		{"\x00\x00\xfe\xff\x00\x00\x00C", "", "C"},
		{"\xd2\xee\xea", "windows-1251", "Ток"},
		{"\xf8C", "cp850", "°C"},
	} {
		if got := decode(t, iotest.OneByteReader(strings.NewReader(c.in)), c.name); got != c.want {
			t.Errorf("%.20q as %q: got %.20q, want %.20q", c.in, c.name, got, c.want)
		}
	}
}

func TestUnknownEncoding(t *testing.T) {
	if _, err := NewReader(strings.NewReader(""), "klingon"); err == nil || !strings.Contains(err.Error(), "klingon") {
		t.Errorf("got %v, want an error that names the encoding", err)
	}
}

func FuzzNewReader(f *testing.F) {
	for _, seed := range []string{"a,b", "\xff\xfea\x00", "\x00a\x00b", "\xb0C\xe2\x82"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, in string) {
		if got := decode(t, strings.NewReader(in), ""); !utf8.ValidString(got) {
			t.Errorf("%q is not UTF-8", got)
		}
	})
}
