package figure

import (
	"bytes"
	"encoding/xml"
	"image"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func saved(t *testing.T, name string, panels ...Panel) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := Save(path, panels...); err != nil {
		t.Fatal(err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestPNGShowsEverySeries(t *testing.T) {
	var panel Panel
	for i := range palette {
		panel.Series = append(panel.Series, Series{X: []float64{0, 1}, Y: []float64{0, float64(i)}, Points: i == 0, Dashed: i == 1})
	}
	picture, err := png.Decode(bytes.NewReader(saved(t, "plot.PNG", panel)))
	if err != nil {
		t.Fatal(err)
	}
	seen := map[any]bool{}
	for y := range picture.Bounds().Dy() {
		seen[picture.At(picture.Bounds().Dx()*3/4, y)] = true
	}
	for i, colour := range palette[2:] {
		if !seen[colour] {
			t.Errorf("series %d is not drawn", i+2)
		}
	}
}

var awkward = [][]float64{
	nil, {0}, {5, 5}, {-1, -2}, {1, 1 + 1e-15}, {1, 1 + 1e-10}, {math.NaN(), math.Inf(1), 1, math.Inf(-1), 2},
	{-math.MaxFloat64, math.MaxFloat64}, {math.MaxFloat64}, {1e308, 1.7e308}, {5e-324, 1e308}, {5e-324, 1e-323},
}

func TestAwkwardData(t *testing.T) {
	var panels []Panel
	for _, values := range awkward {
		for _, log := range []bool{false, true} {
			panels = append(panels, Panel{LogX: log, LogY: log, Series: []Series{
				{X: values, Y: values, Upper: values},
				{X: values, Y: values, Points: true, Labels: slices.Repeat([]string{"x"}, len(values))},
			}})
		}
	}
	panels = append(panels, Panel{})
	for _, name := range []string{"plot.svg", "plot.pdf"} {
		if content := saved(t, name, panels...); bytes.Contains(content, []byte("NaN")) || bytes.Contains(content, []byte("Inf,")) {
			t.Errorf("%s has a coordinate that is not finite", name)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name = `</text><script>$\frac{$&`
	series := slices.Repeat([]Series{{Name: name + "\x00\uffff"}}, 100)
	decoder := xml.NewDecoder(bytes.NewReader(saved(t, "plot.svg", Panel{Title: strings.Repeat("long", 1000), Series: series})))
	var texts string
	for {
		token, err := decoder.Token()
		if err == io.EOF {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			texts += string(data)
		}
	}
	for _, want := range []string{name, "…", " more"} {
		if !strings.Contains(texts, want) {
			t.Errorf("the text lacks %q", want)
		}
	}
}

func TestFontHasOurGlyphs(t *testing.T) {
	var drawn string
	for run := range smallText(10).Handler.(typesetter).runs("μµ′°×−…βε√"+raised+"x", sans(10)) {
		drawn += run.text
		for _, r := range run.text {
			if index, err := run.face.Face.GlyphIndex(nil, r); index == 0 || err != nil {
				t.Errorf("no glyph for %q", r)
			}
		}
	}
	if want := "μµ′°×−…βε√0123456789−x"; drawn != want {
		t.Errorf("drew %q, want %q", drawn, want)
	}
}

func TestTickLabels(t *testing.T) {
	for _, c := range []struct {
		log    bool
		lo, hi float64
		want   string
	}{
		{false, -0.2, 1, "−0.2 0.0 0.2 0.4 0.6 0.8 1.0"},
		{false, 0, 1.5e7, "0 5×10⁶ 10⁷ 1.5×10⁷"},
		{true, 0.01, 100, "10⁻² 10⁻¹ 10⁰ 10¹ 10²"},
		{true, 1e-16, 1, "10⁻¹⁶ 10⁻¹⁴ 10⁻¹² 10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰"},
		{true, 2, 50, "2 5 10 20 50"},
		{true, 20, 50, "20 25 30 35 40 45 50"},
	} {
		var labels []string
		for _, tick := range newAxis(c.log, 0, []float64{c.lo, c.hi}).ticks() {
			if !tick.IsMinor() {
				labels = append(labels, tick.Label)
			}
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%g to %g: got %q, want %q", c.lo, c.hi, got, c.want)
		}
	}
}

func TestLongCurveKeepsSpikesAndGaps(t *testing.T) {
	const n = 200_000
	s := Series{X: make([]float64, n), Y: make([]float64, n)}
	for i := range n {
		if s.X[i] = float64(i); i/1000 == 50 {
			s.Y[i] = math.NaN()
		}
	}
	s.Y[123_456] = 1
	c := curve{Series: s, x: newAxis(false, 0, s.X), y: newAxis(false, 0, s.Y)}
	lines := c.lines(draw.Canvas{Rectangle: vg.Rectangle{Max: vg.Point{X: 400, Y: 100}}}, s.Y)
	points := slices.Concat(lines...)
	spike := slices.ContainsFunc(points, func(p vg.Point) bool { return p.Y > 90 })
	if len(lines) != 2 || len(points) > 4000 || !spike {
		t.Errorf("%d lines, %d points, spike %v", len(lines), len(points), spike)
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		name   string
		panels []Panel
		want   string
	}{
		{"plot.gif", []Panel{{}}, ".png, .svg or .pdf"},
		{"absent/plot.svg", []Panel{{}}, "cannot write"},
		{"plot.svg", nil, "1 to 64 panels"},
		{"plot.svg", []Panel{{Series: []Series{{X: []float64{1}}}}}, "lengths that differ"},
	} {
		if err := Save(filepath.Join(t.TempDir(), c.name), c.panels...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", c.name, err, c.want)
		}
	}
}

func TestSignedLogAxis(t *testing.T) {
	a := newAxis(false, 0.03, []float64{-200, 0.5})
	labels := map[string]float64{}
	for _, tick := range a.ticks() {
		labels[tick.Label] = tick.Value
	}
	order := []float64{labels["−10²"], labels["−10¹"], labels["−10⁰"], labels["−10⁻²"], labels["0"], labels["10⁻¹"]}
	if !slices.IsSorted(order) || order[0] <= 0 || math.Abs((order[1]-order[0])/(order[2]-order[1])-1) > 1e-3 {
		t.Errorf("got the ticks %v", labels)
	}
	for _, values := range awkward {
		for _, knee := range []float64{5e-324, 1, 1e308} {
			for _, tick := range newAxis(false, knee, values).ticks() {
				if !finite(tick.Value) {
					t.Errorf("%v: tick %q lies at %v", values, tick.Label, tick.Value)
				}
			}
		}
	}
}

func TestSameScaleKeepsASquareSquare(t *testing.T) {
	square := Series{X: []float64{0, 1, 1, 0, 0}, Y: []float64{0, 0, 1, 1, 0}}
	picture, err := png.Decode(bytes.NewReader(saved(t, "square.png", Panel{SameScale: true, Series: []Series{square}})))
	if err != nil {
		t.Fatal(err)
	}
	var drawn image.Rectangle
	for y := range picture.Bounds().Dy() {
		for x := range picture.Bounds().Dx() {
			if picture.At(x, y) == palette[0] {
				drawn = drawn.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	if ratio := float64(drawn.Dx()) / float64(drawn.Dy()); !(math.Abs(ratio-1) < 0.02) {
		t.Errorf("the square is drawn as %v", drawn)
	}
}

func FuzzAxis(f *testing.F) {
	for _, values := range awkward[1:] {
		f.Add(true, values[0], values[len(values)-1])
		f.Add(false, values[0], values[len(values)-1])
	}
	f.Fuzz(func(t *testing.T, log bool, lo, hi float64) {
		a := newAxis(log, 0, []float64{lo, hi})
		ticks := a.ticks()
		if len(ticks) > 100 || finite(a.scale(lo)) && !finite(a.place(lo)) {
			t.Fatalf("%d ticks, first value at %v", len(ticks), a.place(lo))
		}
		for _, tick := range ticks {
			if !(tick.Value > -0.01 && tick.Value < 1.01) {
				t.Errorf("tick %q lies at %v", tick.Label, tick.Value)
			}
		}
	})
}
