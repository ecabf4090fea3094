// Package prior converts between the public model, which has a matrix for every lag with zeros for
// unused terms, and the least-squares estimator, which holds only the terms in use.
package prior

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/rls"
	"github.com/laglq/laglq/learner/internal/valid"
	"github.com/laglq/laglq/solver"
)

// Prior has the fields of learner.Prior, which documents them and converts to it.
type Prior struct {
	A, B                mat.Matrix
	Lags                int
	E                   mat.Matrix
	StateLags           int
	DeadTime, InputLags []int
	Offset              []float64
	Noise               mat.Matrix
	V                   mat.Matrix
	Center              []float64
	Samples             int
	Radius              float64
	Resolution          []float64
}

// Loaded is a checked Prior on the regressor. Its matrices are in scratch memory.
type Loaded struct {
	Layout *arx.Layout
	Padded arx.Layout // of the Prior's matrices

	Theta, Noise, V    dense.Mat // V may be absent until CompleteWeight
	Offset, Resolution []float64 // Offset may be nil
	Center             []float64 // the window that samples are taken about; from Locate

	mean    []float64 // of the regressor; nil until Locate, if the Prior has no Center
	samples int
}

// Layouts checks the shapes, and returns the layout of the model and that of the Prior's matrices.
func (p *Prior) Layouts() (model, padded arx.Layout, err error) {
	var n, d, k int
	lags := max(1, p.Lags)
	if lags == 1 {
		n, d, err = input.Plant(p.A, p.B)
	} else {
		n, d, err = input.Dims("B", p.B, input.MaxOrder)
	}
	if err != nil {
		return model, padded, err
	}
	if !dense.Absent(p.E) {
		_, columns := p.E.Dims()
		k = max(1, columns/lags)
	}
	padded = arx.Uniform(n, d, k, lags)
	if err := padded.Check(); err != nil {
		return model, padded, err
	}
	if p.DeadTime != nil && len(p.DeadTime) != d+k || p.InputLags != nil && len(p.InputLags) != d+k {
		return model, padded, input.Errorf(input.ErrShape, "each of DeadTime and InputLags", "must be nil or have %d entries, one for each input and disturbance", d+k)
	}
	spans := make([]arx.Span, d+k)
	for j := range spans {
		if p.DeadTime != nil {
			spans[j].DeadTime = p.DeadTime[j]
		}
		spans[j].Lags = lags - spans[j].DeadTime
		if p.InputLags != nil {
			spans[j].Lags = p.InputLags[j]
		}
	}
	model, err = arx.New(n, cmp.Or(p.StateLags, lags), spans[:d], spans[d:])
	if err == nil && model.Lags() > lags {
		err = input.Errorf(input.ErrValue, "Lags", "is %d, but StateLags, DeadTime and InputLags reach over %d samples", lags, model.Lags())
	}
	return model, padded, err
}

// paddedTerm returns the column of a Prior's matrices that is entry k of the regressor.
func paddedTerm(l, padded *arx.Layout, k int) int { return padded.Column(l.Locate(l.Term(k))) }

// Load checks a Prior.
func Load(w *dense.Work, p *Prior) (*Loaded, error) {
	l, padded, err := p.Layouts()
	if err != nil {
		return nil, err
	}
	n, d, order, width, terms := l.Outputs, l.Inputs, padded.Order(), padded.Width(), l.Terms()
	in := input.Loader{Work: w}
	blocks := []dense.Mat{in.Load("A", p.A, n, order, 0), in.Load("B", p.B, n, d, 0)}
	if l.Disturbances > 0 {
		blocks = append(blocks, in.Load("E", p.E, n, width-order-d, 0))
	}
	out := &Loaded{Layout: &l, Padded: padded, samples: p.Samples, Noise: in.Load("Noise", p.Noise, n, n, input.Optional|input.Symmetric)}
	v := in.Load("V", p.V, width, width, input.Optional|input.Symmetric)
	var vectors valid.Vectors
	offset, mean := vectors.Load("Offset", p.Offset, n, 0), vectors.Load("Center", p.Center, width, 0)
	out.Resolution = vectors.Load("Resolution", p.Resolution, n, 0)
	if err := cmp.Or(in.Err, vectors.Err); err != nil {
		return nil, err
	}
	switch least := slices.Min(out.Resolution); {
	case least < 0:
		return nil, input.Errorf(input.ErrValue, "Resolution", "holds %v but must not be negative", least)
	case p.Offset == nil && p.Center != nil:
		return nil, input.Errorf(input.ErrValue, "Center", "needs an Offset, which may be zero")
	case p.Offset != nil:
		out.Offset = offset
	}
	if !out.Noise.Present() {
		out.Noise = natural.Identity(w, n)
	}

	wide, at := w.Mat(n, width), 0
	for _, block := range blocks {
		wide.View(0, at, n, block.Cols).Copy(block)
		at += block.Cols
	}
	columns := make([]int, terms)
	out.Theta = w.Mat(n, terms)
	for k := range columns {
		columns[k] = paddedTerm(&l, &padded, k)
		out.Theta.View(0, k, n, 1).Copy(wide.View(0, columns[k], n, 1))
		if p.Center != nil {
			out.mean = append(out.mean, mean[columns[k]])
		}
	}
	if v.Present() {
		out.V = w.Mat(terms, terms)
		for i, row := range columns {
			for j, column := range columns {
				out.V.Set(i, j, v.At(row, column))
			}
		}
	}
	return out, nil
}

// Locate sets the center, and returns the set point. Each is the other's default.
func (p *Loaded) Locate(given []float64) (setPoint []float64, err error) {
	var v valid.Vectors
	l := p.Layout
	setPoint = v.Load("SetPoint", given, l.Outputs, 0)
	if v.Err != nil {
		return nil, v.Err
	}
	levels := make([]float64, l.Signals())
	if p.mean != nil {
		for signal := range levels {
			levels[signal] = p.mean[l.NewestTerm(signal)]
		}
		if given == nil {
			copy(setPoint, levels)
		}
	} else if p.Offset != nil {
		copy(levels, setPoint)
	}
	p.Center = make([]float64, l.Width())
	l.Fill(p.Center, levels[:l.Outputs], levels[l.Outputs:][:l.Inputs], levels[l.Outputs+l.Inputs:])
	if p.mean == nil {
		p.mean = centerTerms(l, p.Center)
	}
	return setPoint, nil
}

// CompleteWeight makes V definite.
//
// For a controller that detects changes, it also adds what sensor noise of a small share of each state's steps
// would: Tikhonov regularization. A log without noise says nothing of the combinations of lags that only noise
// moves. The first noisy readings would then rewrite the model, and not even seem to miss.
func (p *Loaded) CompleteWeight(w *dense.Work, units *natural.Units, detectChanges bool) {
	const noiseShare = 0.03
	if p.V.Present() {
		units.Complete(w, p.V, p.Theta)
	} else {
		p.V = units.Ridge(w, 1, p.Theta)
	}
	l, v := p.Layout, p.V
	for i := 0; i < l.Outputs && l.OutputDepth > 1 && detectChanges; i++ {
		before := l.Column(i, 1)
		steps := max(0, v.At(i, i)+v.At(before, before)-2*v.At(i, before))
		for lag := range l.OutputDepth {
			j := l.Column(i, lag)
			v.Set(j, j, v.At(j, j)+noiseShare*noiseShare*steps)
		}
	}
}

// Estimator returns the prior about its center, with the weight v.
func (p *Loaded) Estimator(w *dense.Work, v dense.Mat, constant int) (*rls.Estimator, error) {
	l, terms := p.Layout, v.Rows
	root, theta := w.Zeros(constant+terms, constant+terms), w.Zeros(l.Outputs, constant+terms)
	root.Set(0, 0, float64(max(1, p.samples)))
	root.View(constant, constant, terms, terms).Copy(v)
	if !w.Cholesky(root) {
		return nil, input.Errorf(input.ErrIndefinite, "V", "has a negative eigenvalue")
	}
	theta.View(0, constant, l.Outputs, terms).Copy(p.Theta)
	if p.Offset != nil {
		center := centerTerms(l, p.Center)
		for i, offset := range p.Offset {
			theta.Set(i, 0, offset+dense.Dot(p.Theta.Row(i), center)-center[i])
		}
		for j, origin := range center {
			root.Set(0, 1+j, root.At(0, 0)*(p.mean[j]-origin))
		}
	}
	e := rls.New(w, theta, root, constant == 1)
	if !e.Finite() {
		return nil, solver.ErrOverflow
	}
	return e, nil
}

// centerTerms returns the regressor of the center.
func centerTerms(l *arx.Layout, center []float64) []float64 {
	terms := make([]float64, l.Terms())
	l.Gather(terms, center, make([]float64, len(center)))
	return terms
}

// Of returns an estimator about the window origin as a Prior, without Samples and Resolution.
func Of(w *dense.Work, units *natural.Units, padded *arx.Layout, origin []float64, model *rls.Estimator) Prior {
	l := units.Layout
	defer w.Release(w.Mark())
	n, d, order, width := l.Outputs, l.Inputs, padded.Order(), padded.Width()
	e := model.Solve(w)
	gram, theta, v := w.Mat(l.Terms(), l.Terms()), w.Zeros(n, width), dense.New(width, width)
	w.Gram(gram, 1, e.Root, 0)
	for i := range l.Terms() {
		column := paddedTerm(l, padded, i)
		theta.View(0, column, n, 1).Copy(e.Theta.View(0, i, n, 1))
		for j, weight := range gram.Row(i) {
			v.Set(column, paddedTerm(l, padded, j), weight)
		}
	}
	p := Prior{
		A: theta.View(0, 0, n, order).Dense(), B: theta.View(0, order, n, d).Dense(), Lags: padded.Lags(),
		Noise: units.Noise(w).Dense(), V: v.Matrix(),
	}
	if l.Disturbances > 0 {
		p.E = theta.View(0, order+d, n, width-order-d).Dense()
	}
	if l.Terms() < width {
		p.StateLags = l.OutputDepth
		for signal := n; signal < l.Signals(); signal++ {
			span := l.Span(signal)
			p.DeadTime, p.InputLags = append(p.DeadTime, span.DeadTime), append(p.InputLags, span.Lags)
		}
	}
	if model.Constant() == 1 {
		center := centerTerms(l, origin)
		for i := range n {
			p.Offset = append(p.Offset, center[i]+e.Offset.At(i, 0)-dense.Dot(center, e.Theta.Row(i)))
		}
		p.Center = make([]float64, width)
		for column := range p.Center { // a lag without a coefficient gets the mean of its signal's newest
			signal, _ := padded.Locate(column)
			k := l.NewestTerm(signal)
			p.Center[column] = center[k] + e.Mean.At(k, 0)
		}
		for k, level := range center {
			p.Center[paddedTerm(l, padded, k)] = level + e.Mean.At(k, 0)
		}
	}
	return p
}
