package figure

import (
	"image/color"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Font sizes, in points.
const titleSize, axisLabelSize, smallSize, pointLabelSize = 11, 10, 9, 8

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// setFont gives one of gonum's styles our font and typesetter.
func setFont(style *text.Style, size vg.Length) {
	style.Font, style.Handler = sans(size), typesetter{text.Plain{Fonts: font.DefaultCache}}
}

// smallText is the style of legends and labels: left-aligned, centred in height.
func smallText(size vg.Length) text.Style {
	style := text.Style{Color: color.Black, YAlign: draw.YCenter}
	setFont(&style, size)
	return style
}

// fitText makes s one line of printable characters, no wider than room. XML
// forbids most of the others even when they are escaped.
func fitText(s string, style text.Style, room vg.Length) string {
	const longest = 200 // more characters than fit across a page, which bounds the search below
	var runes []rune
	for _, r := range s {
		if !unicode.IsGraphic(r) {
			r = ' '
		}
		runes = append(runes, r)
		if len(runes) == longest {
			break
		}
	}
	fitted := string(runes)
	for len(runes) > 0 && style.Width(fitted) > room {
		runes = runes[:len(runes)-1]
		fitted = string(runes) + "…"
	}
	return fitted
}

// outlinedText draws text as shapes. Otherwise gonum's PDF canvas garbles every
// character outside ASCII, and its PNG canvas silently drops those the font lacks.
type outlinedText struct{ vg.CanvasWriterTo }

// FillString implements vg.Canvas.
func (c outlinedText) FillString(face font.Face, at vg.Point, s string) {
	var buffer sfnt.Buffer
	em := fixed.Int26_6(face.Face.UnitsPerEm())
	scale := face.Font.Size / vg.Length(em)
	for i, r := range s {
		index, _ := face.Face.GlyphIndex(&buffer, r) // On failure it is 0, the glyph for "missing".
		segments, err := face.Face.LoadGlyph(&buffer, index, em, nil)
		if err != nil || len(segments) == 0 {
			continue
		}
		// Measuring from the start of the text takes kerning into account.
		origin := vg.Point{X: at.X + face.Width(s[:i]+string(r)) - face.Width(string(r)), Y: at.Y}
		c.Fill(outline(segments, origin, scale))
	}
}

func outline(segments sfnt.Segments, origin vg.Point, scale vg.Length) vg.Path {
	var path vg.Path
	var pen vg.Point
	for _, segment := range segments {
		var p [3]vg.Point
		for i, arg := range segment.Args {
			p[i] = origin.Add(vg.Point{X: vg.Length(arg.X), Y: -vg.Length(arg.Y)}.Scale(scale))
		}
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			path.Move(p[0])
		case sfnt.SegmentOpLineTo:
			path.Line(p[0])
		case sfnt.SegmentOpQuadTo: // PDF has only cubic curves.
			path.CubeTo(pen.Add(p[0].Scale(2)).Scale(1.0/3), p[1].Add(p[0].Scale(2)).Scale(1.0/3), p[1])
		case sfnt.SegmentOpCubeTo:
			path.CubeTo(p[0], p[1], p[2])
		}
		pen = path[len(path)-1].Pos
	}
	return path
}
