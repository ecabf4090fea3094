package ident

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// An excerpt is made of stretches of stretchRows rows, and holds at most about
// excerptRows rows and excerptValues values. That is enough for every choice that is made from it.
const stretchRows, excerptRows, excerptValues = 512, 1 << 15, 1 << 21

// excerpt is the part of a log that is held in memory, to choose the order and the
// outlier filter from: all of a short log, and of a long one stretches at even distances
// and those in which a signal is at its extremes.
type excerpt struct {
	shape arx.Layout // with one lag
	rows  []Row
	// Once ctx is done, eachTransition visits nothing, so that every search ends soon. FitLog then discards their results.
	ctx context.Context
}

// stretch is consecutive rows of a log.
type stretch struct {
	number int
	values []float64
	breaks []bool
}

// collector keeps the stretches of an excerpt.
type collector struct {
	most, stride int
	current      *stretch
	even         []*stretch
	extreme      []*stretch // where each signal, and then its negative, is largest
	largest      []float64
}

// takeExcerpt reads the log once, and checks every row.
func takeExcerpt(ctx context.Context, shape arx.Layout, log Log) (*excerpt, error) {
	signals, index := shape.Signals(), 0
	c := collector{most: max(2, min(excerptRows, excerptValues/signals)/stretchRows), stride: 1}
	if signals <= c.most {
		c.extreme, c.largest = make([]*stretch, 2*signals), slices.Repeat([]float64{math.Inf(-1)}, 2*signals)
	}
	err := log(func(r Row) error {
		if err := r.check(&shape, index); err != nil {
			return err
		}
		if index%stretchRows == 0 {
			c.begin(index/stretchRows, signals)
		}
		c.add(&r)
		index++
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &excerpt{shape: shape, rows: c.rows(&shape), ctx: ctx}, nil
}

// begin starts a stretch, in the memory of the last one if that is not kept.
// When too many are kept, every second one goes.
func (c *collector) begin(number, signals int) {
	if last := c.current; last == nil || last.number%c.stride == 0 || slices.Contains(c.extreme, last) {
		c.current = &stretch{values: make([]float64, 0, stretchRows*signals)}
	}
	*c.current = stretch{number, c.current.values[:0], c.current.breaks[:0]}
	if number%c.stride != 0 {
		return
	}
	c.even = append(c.even, c.current)
	if len(c.even) > c.most {
		c.stride *= 2
		c.even = slices.DeleteFunc(c.even, func(s *stretch) bool { return s.number%c.stride != 0 })
	}
}

func (c *collector) add(r *Row) {
	s, signals := c.current, len(c.extreme)/2
	s.values, s.breaks = r.appendTo(s.values), append(s.breaks, r.Break)
	for j, v := range s.values[len(s.values)-signals:] {
		if v > c.largest[j] {
			c.largest[j], c.extreme[j] = v, s
		}
		if -v > c.largest[signals+j] {
			c.largest[signals+j], c.extreme[signals+j] = -v, s
		}
	}
}

func (c *collector) rows(shape *arx.Layout) (rows []Row) {
	kept := map[int]*stretch{}
	for _, s := range slices.Concat(c.even, c.extreme) {
		if s != nil {
			kept[s.number] = s
		}
	}
	for _, number := range slices.Sorted(maps.Keys(kept)) {
		for i, broken := range kept[number].breaks {
			values := kept[number].values[i*shape.Signals():]
			cut := i == 0 && number > 0 && kept[number-1] == nil && !broken
			rows = append(rows, Row{Break: broken || cut, cut: cut, index: number*stretchRows + i}.withValues(shape, values))
		}
	}
	return rows
}

// log is the excerpt as a Log.
func (e *excerpt) log(visit func(Row) error) error {
	for _, r := range e.rows {
		if err := visit(r); err != nil {
			return err
		}
	}
	return nil
}

// screened returns the excerpt with the readings that fail a screen missing, and their number.
func (e *excerpt) screened(s screen) (*excerpt, int) {
	out, signals := *e, e.shape.Signals()
	out.rows = make([]Row, 0, len(e.rows))
	values := make([]float64, 0, len(e.rows)*signals)
	found, _ := s.apply(&e.shape, e.log, func(r *Row) {
		values = r.appendTo(values)
		out.rows = append(out.rows, r.withValues(&e.shape, values[len(values)-signals:]))
	})
	return &out, found.OutlierCount + len(found.Stuck)
}

// eachTransition passes each complete transition to visit: its window, the outputs that follow, and their row.
func (e *excerpt) eachTransition(l *arx.Layout, visit func(z, x []float64, row int)) {
	past := newWindow(l)
	for t := range e.rows {
		if t%blockRows == 0 && e.ctx.Err() != nil {
			return
		}
		r := &e.rows[t]
		if r.Break {
			past.forget()
		}
		if past.full() && complete(r.X) {
			visit(past.z, r.X, t)
		}
		past.push(r.X, r)
	}
}

func (e *excerpt) fitter(l arx.Layout) *Fitter {
	f := NewFitter(l)
	e.eachTransition(&l, func(z, x []float64, _ int) { f.addTransition(z, x) })
	return f
}

// regression returns nil if the excerpt has no transition for the layout.
func (e *excerpt) regression(l arx.Layout) *regression {
	f := e.fitter(l)
	if f.transitions == 0 {
		return nil
	}
	return f.regression()
}

// transitions returns how many a model with that layout would rest on.
func (e *excerpt) transitions(l *arx.Layout) (count int) {
	e.eachTransition(l, func(_, _ []float64, _ int) { count++ })
	return count
}

// residuals returns those of each output as a series over the rows, with zero where there is none.
func (e *excerpt) residuals(s *System) dense.Mat {
	series, next := dense.New(s.Layout.Outputs, len(e.rows)), make([]float64, s.Layout.Outputs)
	e.eachTransition(&s.Layout, func(z, x []float64, row int) {
		s.predict(next, z)
		for i, v := range x {
			series.Set(i, row, v-next[i])
		}
	})
	return series
}

// changes returns the change of a signal into each row, with zero where that is not known.
func (e *excerpt) changes(signal int) []float64 {
	series := make([]float64, len(e.rows))
	for t := range e.rows {
		r := &e.rows[t]
		before := r.rest
		if t > 0 && !r.Break {
			before = &e.rows[t-1]
		}
		if before == nil {
			continue
		}
		if change := *r.signal(signal) - *before.signal(signal); !math.IsNaN(change) {
			series[t] = change
		}
	}
	return series
}

// resolutions estimates the quantization step of each output: its least step, or for a
// sensor that repeats some share of its values, that quantile of its steps.
func (e *excerpt) resolutions() []float64 {
	resolutions := make([]float64, e.shape.Outputs)
	for i := range resolutions {
		var steps []float64
		repeated, last := 0.0, math.NaN()
		for t := 1; t < len(e.rows); t++ {
			step := math.Abs(e.rows[t].X[i] - e.rows[t-1].X[i])
			if step == 0 && last != 0 {
				repeated++
			} else if step > 0 && !e.rows[t].Break {
				steps = append(steps, step)
			}
			last = step
		}
		slices.Sort(steps)
		resolutions[i] = quantile(steps, min(0.5, repeated/float64(1+len(steps))))
	}
	return resolutions
}

// quantile is for sorted values and a share below one. It is zero if there are none.
func quantile(sorted []float64, share float64) float64 {
	if len(sorted) == 0 {
		return 0
	}
	return sorted[int(share*float64(len(sorted)))]
}
