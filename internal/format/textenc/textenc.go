// Package textenc turns the text files that users save into UTF-8.
package textenc

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// sniffBytes is how much of a file is searched for the zeros of UTF-16.
const sniffBytes = 256

// marks lists the byte-order marks. UTF-32 comes first, because its
// little-endian mark starts with that of UTF-16.
var marks = []struct {
	bytes    string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
	{"\xef\xbb\xbf", nil},
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// NewReader returns the text of r as UTF-8 without a byte-order mark.
//
// A mark, or the zero bytes of UTF-16, decides the encoding. Failing that,
// name does. With an empty name the text is UTF-8, and any byte that is not
// valid there is Windows-1252.
func NewReader(r io.Reader, name string) (io.Reader, error) {
	enc, err := lookup(name)
	if err != nil {
		return nil, err
	}
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && err != io.EOF {
		return nil, err
	}
	if wide := unmarkedUTF16(head); wide != nil {
		enc = wide
	}
	for _, mark := range marks {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			enc = mark.encoding
			_, _ = buffered.Discard(len(mark.bytes)) // Cannot fail: they were peeked.
			break
		}
	}
	if enc == nil {
		return transform.NewReader(buffered, utf8Or1252{}), nil
	}
	return enc.NewDecoder().Reader(buffered), nil
}

func lookup(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	if enc, err := htmlindex.Get(name); err == nil {
		return enc, nil
	}
	// The web's list lacks the DOS code pages of older loggers.
	if enc, err := ianaindex.IANA.Encoding(name); err == nil && enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("unknown encoding %q: use a name such as utf-8, utf-16le, windows-1251, cp850 or shift_jis", name)
}

// unmarkedUTF16 relies on our files being mostly ASCII, so that in UTF-16
// every second byte is zero. It returns nil for anything else.
func unmarkedUTF16(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch quarter := len(head) / 8; {
	case zeros[1] > quarter && zeros[0] <= zeros[1]/4:
		return utf16LE
	case zeros[0] > quarter && zeros[1] <= zeros[0]/4:
		return utf16BE
	}
	return nil
}

// utf8Or1252 decides byte by byte, since a stream cannot be checked ahead.
type utf8Or1252 struct{ transform.NopResetter }

func (utf8Or1252) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for nSrc < len(src) {
		if !atEOF && !utf8.FullRune(src[nSrc:]) {
			return nDst, nSrc, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[nSrc:])
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(src[nSrc])
		}
		if nDst+utf8.RuneLen(r) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += size
	}
	return nDst, nSrc, nil
}
