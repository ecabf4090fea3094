package figure

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	maxLabels  = 500 // in a panel; far more than can be read
	labelWidth = 1.5 * vg.Inch
	labelGap   = vg.Length(5)
)

// pointLabels draws the labels of all the curves in a panel, so that each can
// keep clear of the others.
type pointLabels []*curve

// Plot implements plot.Plotter.
func (curves pointLabels) Plot(area draw.Canvas, _ *plot.Plot) {
	style := smallText(pointLabelSize)
	var texts []string
	var points []vg.Point
	var taken []vg.Rectangle
	for _, c := range curves {
		for i, label := range c.Labels {
			if p, ok := c.point(area, c.Y, i); ok && label != "" && len(texts) < maxLabels {
				texts, points = append(texts, fitText(label, style, labelWidth)), append(points, p)
				taken = append(taken, around(p, labelGap-1, labelGap-1))
			}
		}
	}
	for i, text := range texts {
		box := freeSpot(area, points[i], style.Width(text)/2, style.Font.Size/2, taken)
		taken = append(taken, box)
		area.FillText(style, vg.Point{X: box.Min.X, Y: (box.Min.Y + box.Max.Y) / 2}, text)
	}
}

// freeSpot returns a box beside p that lies inside the area and, if it can, clear of those taken.
func freeSpot(area draw.Canvas, p vg.Point, halfWidth, halfHeight vg.Length, taken []vg.Rectangle) vg.Rectangle {
	var inside []vg.Rectangle
	for _, side := range []vg.Point{{X: 1}, {X: -1}, {Y: 1}, {Y: -1}, {X: 1, Y: 1}, {X: 1, Y: -1}, {X: -1, Y: 1}, {X: -1, Y: -1}} {
		centre := p.Add(vg.Point{X: side.X * (halfWidth + labelGap), Y: side.Y * (halfHeight + labelGap)})
		box := around(centre, halfWidth, halfHeight)
		if !area.Contains(box.Min) || !area.Contains(box.Max) {
			continue
		}
		if !slices.ContainsFunc(taken, func(other vg.Rectangle) bool { return overlap(box, other) }) {
			return box
		}
		inside = append(inside, box)
	}
	return append(inside, around(p, halfWidth, halfHeight))[0]
}

func around(p vg.Point, dx, dy vg.Length) vg.Rectangle {
	return vg.Rectangle{Min: vg.Point{X: p.X - dx, Y: p.Y - dy}, Max: vg.Point{X: p.X + dx, Y: p.Y + dy}}
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}
