package figure

import (
	"iter"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const (
	raised   = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
	unraised = "0123456789−"
	// The size and the baseline of a superscript, as shares of the font's size.
	raisedSize, raisedHeight = 0.72, 0.38
)

// translate replaces each character of from by the one at its place in to.
func translate(s, from, to string) string {
	return strings.Map(func(r rune) rune {
		if before, _, found := strings.Cut(from, string(r)); found {
			return []rune(to)[len([]rune(before))]
		}
		return r
	}, s)
}

func superscript(s string) string {
	return translate(strings.ReplaceAll(s, "-", "−"), unraised, raised)
}

// typesetter draws plain text with no markup. The font lacks some superscript
// characters, so it makes them all from small ordinary ones.
type typesetter struct{ text.Plain }

// run is a stretch of text on one baseline.
type run struct {
	text string
	face font.Face
	rise vg.Length
}

func (t typesetter) runs(s string, f font.Font) iter.Seq[run] {
	isRaised := func(r rune) bool { return strings.ContainsRune(raised, r) }
	return func(yield func(run) bool) {
		for up := false; s != ""; up = !up {
			end := strings.IndexFunc(s, func(r rune) bool { return isRaised(r) != up })
			if end < 0 {
				end = len(s)
			}
			next := run{text: s[:end], face: t.Fonts.Lookup(f, f.Size)}
			if up {
				next = run{translate(s[:end], raised, unraised), t.Fonts.Lookup(f, raisedSize*f.Size), raisedHeight * f.Size}
			}
			if end > 0 && !yield(next) {
				return
			}
			s = s[end:]
		}
	}
}

// Box implements text.Handler.
func (t typesetter) Box(s string, f font.Font) (width, height, depth vg.Length) {
	for r := range t.runs(s, f) {
		width += r.face.Width(r.text)
	}
	extents := t.Extents(f)
	return width, extents.Ascent, extents.Descent
}

// Draw implements text.Handler, for one line.
func (t typesetter) Draw(c vg.Canvas, s string, style text.Style, at vg.Point) {
	c.Push()
	defer c.Pop()
	c.SetColor(style.Color)
	c.Translate(at)
	if style.Rotation != 0 {
		c.Rotate(style.Rotation)
	}
	width, height, depth := t.Box(s, style.Font)
	pen := vg.Point{X: vg.Length(style.XAlign) * width, Y: vg.Length(style.YAlign)*(height+depth) + depth}
	for r := range t.runs(s, style.Font) {
		c.FillString(r.face, pen.Add(vg.Point{Y: r.rise}), r.text)
		pen.X += r.face.Width(r.text)
	}
}
