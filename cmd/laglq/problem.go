package main

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// matrixNames are all that --var can set, and symmetricNames those of them that must be symmetric.
var (
	matrixNames    = []string{"A", "B", "C", "E", "Q", "R", "S", "W", "V", "K0", "beta", "excite"}
	symmetricNames = []string{"Q", "R", "W", "V"}
)

// problem takes matrices from a file, and keeps the first fault.
type problem struct {
	file *matfile.File
	err  error

	time  timeBase          // how the command reads A
	flags map[string]string // for a matrix that a flag can give instead, how to use that flag

	picks   map[string]string // from --var
	asked   []string
	taken   map[string]taken
	missing []demand
}

// demand is a matrix by its name and its shape, in the hints of matfile.File.Find.
type demand struct {
	name       string
	rows, cols int
}

// taken is a matrix that has been handed out.
type taken struct {
	source *matfile.Matrix
	value  *mat.Dense
}

// readProblem hands a problem file to take, and warns of what looks like a
// mistake. Until take returns, the matrices that it is given have a shape and no
// entries, so that a file of the wrong sizes is refused before memory is taken.
func (a *app) readProblem(path string, take func(*problem)) error {
	picks, err := parsePicks(a.vars)
	if err != nil {
		return err
	}
	r, err := a.open(path)
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	p := problem{picks: picks, taken: map[string]taken{}}
	if p.file, err = matfile.Read(r); err == nil {
		err = p.load(take)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", sourceName(path), err)
	}
	for _, warning := range p.warnings() {
		a.notef("warning: %s", warning)
	}
	return nil
}

// parsePicks returns the source of each matrix that --var names.
func parsePicks(items []string) (map[string]string, error) {
	picks := map[string]string{}
	for _, item := range items {
		name, source, ok := strings.Cut(item, "=")
		if name = strings.TrimSpace(name); strings.EqualFold(name, "N") {
			name = "S"
		}
		i := slices.IndexFunc(matrixNames, func(known string) bool { return strings.EqualFold(known, name) })
		if !ok || i < 0 {
			return nil, fmt.Errorf("--var holds %q: write MATRIX=VARIABLE, as in --var A=Ad,B=sys.B, where MATRIX is one of %s",
				item, strings.Join(matrixNames, ", "))
		}
		if _, twice := picks[matrixNames[i]]; twice {
			return nil, fmt.Errorf("--var sets %s twice", matrixNames[i])
		}
		picks[matrixNames[i]] = strings.TrimSpace(source)
	}
	return picks, nil
}

func (p *problem) load(take func(*problem)) error {
	for _, name := range matrixNames {
		if source, ok := p.picks[name]; ok {
			if err := p.file.Pick(name, source); err != nil {
				return fmt.Errorf("--var %s=%s: %w", name, source, err)
			}
		}
	}
	if take(p); len(p.missing) > 0 {
		return p.missingError()
	}
	for _, name := range p.asked {
		if t, ok := p.taken[name]; ok && p.err == nil {
			p.err = t.fill(name)
		}
	}
	return p.err
}

func (t taken) fill(name string) error {
	entries, err := t.source.Read()
	if err != nil {
		return err
	}
	*t.value = *entries
	if t.source.Noise > 0 && slices.Contains(symmetricNames, name) {
		// The library cannot know that these numbers were rounded to a narrow float.
		return input.Symmetrize(name, dense.Of(t.value), t.source.Noise)
	}
	return nil
}

func (p *problem) find(name string, rows, cols int) (m *matfile.Matrix) {
	if p.asked = append(p.asked, name); p.err == nil {
		m, p.err = p.file.Find(name, rows, cols)
	}
	if p.err != nil {
		return nil
	}
	return m
}

// matrix returns an optional matrix, or nil. A size of 0 stands for any.
func (p *problem) matrix(name string, rows, cols int) mat.Matrix {
	source := p.find(name, rows, cols)
	if source == nil {
		return nil
	}
	if d := (demand{name, rows, cols}); !d.fits(source.Rows, source.Cols) {
		p.err = p.shapeError(d, source)
		return nil
	}
	value := new(mat.Dense)
	value.SetRawMatrix(blas64.General{Rows: source.Rows, Cols: source.Cols})
	p.taken[name] = taken{source, value}
	return value
}

func (d demand) fits(rows, cols int) bool {
	if d.rows == matfile.Square {
		return rows == cols
	}
	return (d.rows == 0 || d.rows == rows) && (d.cols == 0 || d.cols == cols)
}

// required returns a matrix that must be there, and its shape.
func (p *problem) required(name string, rows, cols int) (m mat.Matrix, gotRows, gotCols int) {
	if m = p.matrix(name, rows, cols); m != nil {
		gotRows, gotCols = m.Dims()
	} else if p.err == nil {
		p.missing = append(p.missing, demand{name, rows, cols})
	}
	return m, gotRows, gotCols
}

// weight returns a required matrix of that order, unless its flag was given as text.
func (p *problem) weight(name string, order int, text string) mat.Matrix {
	if text == "" {
		m, _, _ := p.required(name, order, order)
		return m
	}
	if _, picked := p.picks[name]; picked && p.err == nil {
		p.err = fmt.Errorf("both --var and --%s set %s: keep one", strings.ToLower(name), name)
	}
	return nil
}

func (p *problem) dynamics() (a mat.Matrix, n int) {
	a, n, _ = p.required("A", matfile.Square, matfile.Square)
	return a, n
}

// regulator returns the matrices of a plant and its cost.
func (p *problem) regulator() (a, b, q, r mat.Matrix, n, m int) {
	a, n = p.dynamics()
	b, _, m = p.required("B", n, 0)
	return a, b, p.weight("Q", n, ""), p.weight("R", m, ""), n, m
}

// vector reads the entries of a row or column at once. It returns nil if that is absent.
func (p *problem) vector(name string, length int) []float64 {
	source := p.find(name, length, 1)
	if source == nil {
		return nil
	}
	if source.Rows*source.Cols != length || min(source.Rows, source.Cols) != 1 {
		p.err = fmt.Errorf("%s is %d×%d but must hold %d number(s)", name, source.Rows, source.Cols, length)
		return nil
	}
	entries, err := source.Read()
	if p.err = err; err != nil {
		return nil
	}
	return entries.RawMatrix().Data
}

func (p *problem) shapeError(d demand, got *matfile.Matrix) error {
	var want string
	switch {
	case d.rows == matfile.Square:
		want = "be square"
	case d.cols == 0:
		want = fmt.Sprintf("have %d rows, as A has", d.rows)
	case d.rows == 0:
		want = fmt.Sprintf("have %d columns, as A has", d.cols)
	default:
		want = fmt.Sprintf("be %d×%d", d.rows, d.cols)
	}
	name := d.name
	if got.Source != name {
		name += fmt.Sprintf(", taken from %q,", got.Source)
	}
	err := input.Errorf(solver.ErrShape, name, "is %d×%d but must %s", got.Rows, got.Cols, want)
	switch {
	case p.flags[d.name] != "":
		return fmt.Errorf("%w; if that variable is something else, use %s", err, p.flags[d.name])
	case d.name == "S" || d.name == "E":
		return fmt.Errorf("%w; if that variable is something else, leave it out with --var %s=", err, d.name)
	}
	return err
}
