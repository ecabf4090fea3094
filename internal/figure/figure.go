// Package figure draws line and marker plots as PNG, SVG and PDF files.
package figure

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2/maybe"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Series is one curve. A point that is not finite, or not positive on a
// logarithmic axis, leaves a gap.
type Series struct {
	Name   string // in the legend, unless empty
	X, Y   []float64
	Upper  []float64 // optional: a dashed line of the same colour, such as a 90th percentile
	Points bool      // markers and no line
	Labels []string  // optional: one beside each point
	Dashed bool
	Guide  bool // a thin grey line, such as a limit
	Marker Marker
}

// Marker is the shape of a series' points. The zero value gives each series its own.
type Marker int

// Ring and Cross can both be seen where they coincide.
const (
	Ring Marker = iota + 1
	Cross
)

// Panel is one pair of axes. Its series take their colours in order.
type Panel struct {
	Title, XLabel, YLabel string
	LogX, LogY            bool
	Series                []Series

	// SignedLogX and SignedLogY, if positive, make an axis logarithmic on both
	// sides of zero, and linear for magnitudes below about that value.
	SignedLogX, SignedLogY float64
	// SameScale widens one of two linear axes until a circle is round.
	SameScale bool
}

const (
	maxPanels = 64 // bounds the memory of a PNG

	plotWidth     = 6 * vg.Inch // without the legend
	singleHeight  = 4 * vg.Inch
	stackedHeight = 2.6 * vg.Inch
	margin        = vg.Length(10)
	pngDPI        = 200
)

var canvases = map[string]func(w, h vg.Length) vg.CanvasWriterTo{
	".png": func(w, h vg.Length) vg.CanvasWriterTo {
		return outlinedText{vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(pngDPI))}}
	},
	".svg": func(w, h vg.Length) vg.CanvasWriterTo { return vgsvg.New(w, h) },
	".pdf": func(w, h vg.Length) vg.CanvasWriterTo { return outlinedText{vgpdf.New(w, h)} },
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// CheckPath reports whether Save knows the extension of path.
func CheckPath(path string) error {
	if canvases[extension(path)] == nil {
		return fmt.Errorf("cannot tell which kind of plot to write from the name %q: end it in .png, .svg or .pdf", path)
	}
	return nil
}

// Save draws up to 64 panels, one above the other, in the format that the
// extension of path names. Except on Windows, the file is replaced atomically.
func Save(path string, panels ...Panel) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	if err := checkPanels(panels); err != nil {
		return fmt.Errorf("cannot draw %s: %w", path, err)
	}
	var content bytes.Buffer
	if _, err := render(canvases[extension(path)], panels).WriteTo(&content); err != nil {
		return fmt.Errorf("cannot draw %s: %w", path, err)
	}
	err := maybe.WriteFile(path, content.Bytes(), 0o666)
	if cause := errors.Unwrap(err); cause != nil {
		return fmt.Errorf("cannot write %s: %w", path, cause) // err names a temporary file.
	}
	return err
}

func checkPanels(panels []Panel) error {
	if len(panels) == 0 || len(panels) > maxPanels {
		return fmt.Errorf("a figure has 1 to %d panels, not %d", maxPanels, len(panels))
	}
	for _, panel := range panels {
		for _, s := range panel.Series {
			n := len(s.X)
			if len(s.Y) != n || len(s.Upper) != 0 && len(s.Upper) != n || len(s.Labels) != 0 && len(s.Labels) != n {
				return fmt.Errorf("series %q has lengths that differ: X %d, Y %d, Upper %d, Labels %d", s.Name, n, len(s.Y), len(s.Upper), len(s.Labels))
			}
		}
	}
	return nil
}
