package figure

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	legendTextWidth = 2.5 * vg.Inch
	legendKeyWidth  = vg.Length(22)
	legendRowHeight = vg.Length(13)
)

// render stacks the panels with their axes aligned. Legends stand in a column
// of their own, where they cannot cover data.
func render(newCanvas func(w, h vg.Length) vg.CanvasWriterTo, panels []Panel) vg.CanvasWriterTo {
	height := stackedHeight
	if len(panels) == 1 {
		height = singleHeight
	}
	plots := make([][]*plot.Plot, len(panels))
	legends := make([]legend, len(panels))
	var legendWidth vg.Length
	for i, panel := range panels {
		p, curves := newPlot(panel, height, 0)
		plots[i] = []*plot.Plot{p}
		legends[i] = newLegend(curves, int((height-4*margin)/legendRowHeight))
		legendWidth = max(legendWidth, legends[i].width())
	}

	canvas := newCanvas(plotWidth+legendWidth, height*vg.Length(len(panels)))
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{
		Rows: len(panels), Cols: 1,
		PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin + legendWidth, PadY: margin,
	}
	if slices.ContainsFunc(panels, func(p Panel) bool { return p.SameScale }) {
		// Only a first layout tells the shape of the area that is left for the data.
		for i, row := range plot.Align(plots, tiles, page) {
			if size := plots[i][0].DataCanvas(row[0]).Size(); panels[i].SameScale {
				plots[i][0], _ = newPlot(panels[i], height, float64(size.X/size.Y))
			}
		}
	}
	for i, row := range plot.Align(plots, tiles, page) {
		p := plots[i][0]
		area := p.DataCanvas(row[0])
		if width := p.Title.TextStyle.Width(p.Title.Text); width > 0 {
			// gonum centres a title on the axis labels and the data together.
			p.Title.TextStyle.XAlign += draw.XAlignment((area.Center().X - row[0].Center().X) / width)
		}
		p.Draw(row[0])
		legends[i].draw(page, vg.Point{X: plotWidth, Y: area.Max.Y})
	}
	return canvas
}

// newPlot gives both axes the same scale in an area of that aspect, unless it is 0.
func newPlot(panel Panel, height vg.Length, aspect float64) (*plot.Plot, []*curve) {
	var xs, ys [][]float64
	for _, s := range panel.Series {
		xs, ys = append(xs, s.X), append(ys, s.Y, s.Upper)
	}
	x, y := newAxis(panel.LogX, panel.SignedLogX, xs...), newAxis(panel.LogY, panel.SignedLogY, ys...)
	if aspect > 0 {
		x, y = x.widened((y.hi-y.lo)*aspect), y.widened((x.hi-x.lo)/aspect)
	}

	p := plot.New()
	p.BackgroundColor = nil
	setFont(&p.Title.TextStyle, titleSize)
	p.Title.Text = fitText(panel.Title, p.Title.TextStyle, plotWidth-10*margin)
	p.Title.Padding = 6
	styleAxis(&p.X, x, panel.XLabel, plotWidth-8*margin)
	styleAxis(&p.Y, y, panel.YLabel, height-4*margin)

	grid := plotter.NewGrid()
	grid.Vertical = draw.LineStyle{Color: color.Gray{Y: 228}, Width: 0.5}
	grid.Horizontal = grid.Vertical
	p.Add(grid)
	curves := make([]*curve, len(panel.Series))
	for i, s := range panel.Series {
		curves[i] = &curve{Series: s, index: i, x: x, y: y}
		p.Add(curves[i])
	}
	p.Add(pointLabels(curves))
	return p, curves
}

func styleAxis(dst *plot.Axis, a axis, label string, room vg.Length) {
	dst.Min, dst.Max = 0, 1
	dst.Padding = 0
	dst.Color = color.Gray{Y: 70}
	setFont(&dst.Label.TextStyle, axisLabelSize)
	dst.Label.Text = fitText(label, dst.Label.TextStyle, room)
	dst.Label.Padding = 4
	dst.Tick.Marker = plot.ConstantTicks(a.ticks())
	setFont(&dst.Tick.Label, smallSize)
	dst.Tick.Label.YAlign -= 0.2 // gonum raises tick labels by the descent of the font.
	dst.Tick.Color = dst.Color
	dst.Tick.Length = 4
}

type legendRow struct {
	text  string
	curve *curve // nil in the row that counts the curves left out
}

type legend []legendRow

func newLegend(curves []*curve, maxRows int) legend {
	var rows legend
	for _, c := range curves {
		if c.Name != "" {
			rows = append(rows, legendRow{fitText(c.Name, smallText(smallSize), legendTextWidth), c})
		}
	}
	if len(rows) > maxRows {
		rows = append(rows[:maxRows-1], legendRow{text: fmt.Sprintf("and %d more", len(rows)-maxRows+1)})
	}
	return rows
}

func (l legend) width() (width vg.Length) {
	for _, row := range l {
		width = max(width, legendKeyWidth+smallText(smallSize).Width(row.text)+2*margin)
	}
	return width
}

func (l legend) draw(c draw.Canvas, topLeft vg.Point) {
	for i, row := range l {
		at := vg.Point{X: topLeft.X, Y: topLeft.Y - (vg.Length(i)+0.5)*legendRowHeight}
		if row.curve != nil {
			row.curve.drawKey(c, at, legendKeyWidth)
		}
		at.X += legendKeyWidth + margin/2
		c.FillText(smallText(smallSize), at, row.text)
	}
}
