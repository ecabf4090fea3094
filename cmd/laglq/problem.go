package main

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/sparse"
	"github.com/laglq/laglq/solver"
)

// matrixNames are all that --var can set, and symmetricNames those of them that must be symmetric.
var (
	matrixNames    = []string{"A", "B", "C", "E", "Q", "Qf", "R", "S", "W", "V", "K0", "beta", "excite"}
	symmetricNames = []string{"Q", "Qf", "R", "W", "V"}
)

// problem takes matrices from a file, and keeps the first fault.
type problem struct {
	file *matfile.File
	err  error

	time  timeBase          // how the command reads A
	flags map[string]string // for a matrix that a flag can give instead, how to use that flag

	// lowRank, set before any matrix is asked for, makes A and E *sparse.Matrix
	// values and lifts the dense solvers' limit from the sides of the others.
	lowRank bool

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
	values []mat.Matrix // one for each step of a stack
}

// readProblem hands a problem file to take, and warns of what looks like a
// mistake. Until take returns, the matrices that it is given have a shape and no
// entries, so that a file of the wrong sizes is refused before memory is taken.
func (a *app) readProblem(path string, take func(*problem)) error {
	picks, err := parsePicks(a.vars)
	if err != nil {
		return err
	}
	p := problem{picks: picks, taken: map[string]taken{}}
	if path == "-" {
		p.file, err = matfile.Read(a.stdin)
	} else {
		p.file, err = matfile.Open(path)
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == path {
		return err // It names the file.
	}
	if err == nil {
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
		name = strings.TrimSpace(name)
		if strings.EqualFold(name, "N") {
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
	take(p)
	if len(p.missing) > 0 {
		return p.missingError()
	}
	for _, name := range p.asked {
		if t, ok := p.taken[name]; ok && p.err == nil {
			p.err = t.fill(name)
		}
	}
	return p.err
}

// fill reads the entries into the matrices that were handed out.
func (t taken) fill(name string) error {
	if value, ok := t.values[0].(*sparse.Matrix); ok {
		entries, err := t.source.ReadSparse()
		if err == nil {
			*value = *entries
		}
		return err
	}
	stack, err := t.source.ReadStack()
	if err != nil {
		return err
	}
	for step, entries := range stack {
		*t.values[step].(*mat.Dense) = *entries
		if t.source.Noise > 0 && slices.Contains(symmetricNames, name) {
			// The library cannot know that these numbers were rounded to a narrow float.
			if err := input.Symmetrize(name, dense.Of(entries), t.source.Noise); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *problem) find(name string, rows, cols int, form matfile.Form) (m *matfile.Matrix) {
	p.asked = append(p.asked, name)
	if p.err == nil {
		m, p.err = p.file.Find(name, rows, cols, form)
	}
	if p.err != nil {
		return nil
	}
	return m
}

// handOut returns the matrices of each step, still without entries, or nil if they are absent.
func (p *problem) handOut(d demand, form matfile.Form) []mat.Matrix {
	source := p.find(d.name, d.rows, d.cols, form)
	if source == nil {
		return nil
	}
	if !d.fits(source.Rows, source.Cols) {
		p.err = p.shapeError(d, source)
		return nil
	}
	values := make([]mat.Matrix, source.Steps)
	for step := range values {
		if form == matfile.Sparse {
			values[step] = new(sparse.Matrix)
			continue
		}
		value := new(mat.Dense)
		value.SetRawMatrix(blas64.General{Rows: source.Rows, Cols: source.Cols})
		values[step] = value
	}
	p.taken[d.name] = taken{source, values}
	return values
}

// matrix returns an optional matrix, or nil. A size of 0 stands for any.
func (p *problem) matrix(name string, rows, cols int) mat.Matrix {
	form := matfile.Dense
	switch {
	case p.lowRank && (name == "A" || name == "E"):
		form = matfile.Sparse
	case p.lowRank:
		form = matfile.Thin
	}
	if values := p.handOut(demand{name, rows, cols}, form); values != nil {
		return values[0]
	}
	return nil
}

// stack returns an optional list of matrices over time, or nil, and their
// shape. A plain matrix is a list of one. All longer lists have one length.
func (p *problem) stack(name string, rows, cols int) (list []mat.Matrix, gotRows, gotCols int) {
	list = p.handOut(demand{name, rows, cols}, matfile.Stack)
	if list == nil {
		return nil, 0, 0
	}
	for _, other := range p.asked {
		if steps := len(p.taken[other].values); steps > 1 && len(list) > 1 && steps != len(list) {
			p.err = input.Errorf(solver.ErrShape, name, "holds %d matrices over time, but %s holds %d", len(list), other, steps)
			return nil, 0, 0
		}
	}
	gotRows, gotCols = list[0].Dims()
	return list, gotRows, gotCols
}

// requiredStack is stack for matrices that must be there.
func (p *problem) requiredStack(name string, rows, cols int) (list []mat.Matrix, gotRows, gotCols int) {
	list, gotRows, gotCols = p.stack(name, rows, cols)
	if list == nil && p.err == nil {
		p.missing = append(p.missing, demand{name, rows, cols})
	}
	return list, gotRows, gotCols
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
		gotRows, gotCols = p.taken[name].source.Rows, p.taken[name].source.Cols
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

// needsLowRank reports whether A is stored as a sparse matrix that is too large for the dense solvers.
func (p *problem) needsLowRank() bool {
	a, _ := p.file.Peek("A")
	return a.Sparse && a.Rows > matfile.MaxSide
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
	source := p.find(name, length, 1, matfile.Dense)
	if source == nil {
		return nil
	}
	if source.Rows*source.Cols != length || min(source.Rows, source.Cols) != 1 {
		p.err = fmt.Errorf("%s is %d×%d but must hold %d number(s)", name, source.Rows, source.Cols, length)
		return nil
	}
	entries, err := source.Read()
	if err != nil {
		p.err = err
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
