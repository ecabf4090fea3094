package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette is Paul Tol's "muted" scheme, which stays distinct under the common
// kinds of colour blindness. The pale colours come last.
var palette = []color.RGBA{
	{0x33, 0x22, 0x88, 0xff}, {0xcc, 0x66, 0x77, 0xff}, {0x11, 0x77, 0x33, 0xff},
	{0x88, 0xcc, 0xee, 0xff}, {0x88, 0x22, 0x55, 0xff}, {0x99, 0x99, 0x33, 0xff},
	{0x44, 0xaa, 0x99, 0xff}, {0xaa, 0x44, 0x99, 0xff}, {0xdd, 0xcc, 0x77, 0xff},
}

var markers = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}

// Lengths, in points.
const (
	// resolution is the distance below which points cannot be told apart.
	resolution = vg.Length(0.4)
	// A curve stands out from its percentile, and that from a guide.
	curveWidth, thinWidth, guideWidth = 1.4, 0.9, 0.7
	markerRadius                      = 3
	// crossArm is the share of markerRadius, along each axis, that makes a cross look as large as a ring.
	crossArm = 0.75
)

// curve draws one series.
type curve struct {
	Series
	index int
	x, y  axis
}

func (c *curve) lineStyle(dashed bool, width vg.Length) draw.LineStyle {
	style := draw.LineStyle{Color: palette[c.index%len(palette)], Width: width}
	if dashed {
		style.Dashes = []vg.Length{4, 2.5}
	}
	return style
}

func (c *curve) mainStyle() draw.LineStyle {
	style := c.lineStyle(c.Dashed, curveWidth)
	if c.Guide {
		style.Color, style.Width = color.Gray{Y: 110}, guideWidth
	}
	return style
}

func (c *curve) marker() draw.GlyphStyle {
	style := draw.GlyphStyle{Color: c.mainStyle().Color, Radius: markerRadius, Shape: markers[c.index%len(markers)]}
	if c.Marker != 0 {
		style.Shape = strokedGlyph(c.Marker)
	}
	return style
}

// strokedGlyph draws a Marker with a heavier line than gonum's, which is lost beside the grid.
type strokedGlyph Marker

// DrawGlyph implements draw.GlyphDrawer.
func (g strokedGlyph) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: thinWidth})
	var path vg.Path
	if r := style.Radius; Marker(g) == Ring {
		path.Move(at.Add(vg.Point{X: r}))
		path.Arc(at, r, 0, 2*math.Pi)
		path.Close()
	} else {
		for _, arm := range []vg.Point{{X: r, Y: r}, {X: r, Y: -r}} {
			path.Move(at.Sub(arm.Scale(crossArm)))
			path.Line(at.Add(arm.Scale(crossArm)))
		}
	}
	c.Stroke(path)
}

// point returns where point i of the values ys lies, if it can be drawn.
func (c *curve) point(area draw.Canvas, ys []float64, i int) (vg.Point, bool) {
	x, y := c.x.place(c.X[i]), c.y.place(ys[i])
	return vg.Point{X: area.X(x), Y: area.Y(y)}, finite(x) && finite(y)
}

// Plot implements plot.Plotter.
func (c *curve) Plot(area draw.Canvas, _ *plot.Plot) {
	stroke(area, c.lineStyle(true, thinWidth), c.lines(area, c.Upper))
	if !c.Points {
		stroke(area, c.mainStyle(), c.lines(area, c.Y))
		return
	}
	drawn := map[[2]int]bool{}
	for i := range c.Y {
		p, ok := c.point(area, c.Y, i)
		if cell := [2]int{int(p.X), int(p.Y)}; ok && !drawn[cell] {
			drawn[cell] = true
			area.DrawGlyph(c.marker(), p)
		}
	}
}

func (c *curve) drawKey(page draw.Canvas, left vg.Point, width vg.Length) {
	if c.Points {
		page.DrawGlyph(c.marker(), vg.Point{X: left.X + width/2, Y: left.Y})
	} else {
		page.StrokeLine2(c.mainStyle(), left.X, left.Y, left.X+width, left.Y)
	}
}

// lines returns the unbroken stretches of a curve. Of a run of points that
// share an x on the page it keeps the ends and the extremes, so that a long
// log costs little and loses no spike.
func (c *curve) lines(area draw.Canvas, ys []float64) [][]vg.Point {
	var lines [][]vg.Point
	var line []vg.Point
	var first, low, high, last vg.Point
	running, gap := false, false
	endRun := func() {
		if first.Y > last.Y {
			low, high = high, low
		}
		line = append(line, slices.Compact([]vg.Point{first, low, high, last})...)
	}
	for i := range ys {
		p, ok := c.point(area, ys, i)
		switch {
		case !ok:
			gap = true
			continue
		case running && max(p.X-first.X, first.X-p.X) < resolution:
			last = p
			if p.Y < low.Y {
				low = p
			} else if p.Y > high.Y {
				high = p
			}
		default:
			if running {
				endRun()
				if gap {
					lines, line = append(lines, line), nil
				}
			}
			first, low, high, last, running = p, p, p, p, true
		}
		gap = false
	}
	if running {
		endRun()
		lines = append(lines, line)
	}
	return lines
}

func stroke(area draw.Canvas, style draw.LineStyle, lines [][]vg.Point) {
	// The rasterizer's time grows faster than the length of a tangled path.
	const piece = 500
	for _, line := range lines {
		if len(line) == 1 {
			area.DrawGlyph(draw.GlyphStyle{Color: style.Color, Radius: style.Width, Shape: draw.CircleGlyph{}}, line[0])
		}
		for ; len(line) > 1; line = line[min(piece, len(line)-1):] {
			area.StrokeLines(style, line[:min(piece+1, len(line))])
		}
	}
}
