package learner

import (
	"maps"
	"math"
	"slices"
)

// An excerpt is made of stretches of this many rows, and holds at most so many
// rows and values. That is enough for every choice that is made from it.
const stretchRows, excerptRows, excerptValues = 512, 1 << 15, 1 << 21

// excerpt is the part of a log that is held in memory, to choose the lags and the
// screen from: all of a short log, and of a long one stretches at even distances
// and those in which a signal is at its extremes.
type excerpt struct {
	n, d int
	rows []Row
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

func takeExcerpt(l layout, log Log) (*excerpt, error) {
	p, index := l.n+l.d, 0
	c := collector{most: max(2, min(excerptRows, excerptValues/p)/stretchRows), stride: 1}
	if p <= c.most {
		c.extreme, c.largest = make([]*stretch, 2*p), slices.Repeat([]float64{math.Inf(-1)}, 2*p)
	}
	err := log(func(r Row) error {
		if err := r.check(l, index); err != nil {
			return err
		}
		if index%stretchRows == 0 {
			c.begin(index/stretchRows, p)
		}
		c.add(&r)
		index++
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &excerpt{l.n, l.d, c.rows(l.n, p)}, nil
}

func (c *collector) begin(number, signals int) {
	if last := c.current; last == nil || last.number%c.stride == 0 || slices.Contains(c.extreme, last) {
		c.current = &stretch{values: make([]float64, 0, stretchRows*signals)}
	}
	*c.current = stretch{number, c.current.values[:0], c.current.breaks[:0]}
	if number%c.stride != 0 {
		return
	}
	if c.even = append(c.even, c.current); len(c.even) > c.most {
		c.stride *= 2
		c.even = slices.DeleteFunc(c.even, func(s *stretch) bool { return s.number%c.stride != 0 })
	}
}

func (c *collector) add(r *Row) {
	s, p := c.current, len(c.extreme)/2
	s.values, s.breaks = append(append(s.values, r.X...), r.U...), append(s.breaks, r.Break)
	for j, v := range s.values[len(s.values)-p:] {
		if v > c.largest[j] {
			c.largest[j], c.extreme[j] = v, s
		}
		if -v > c.largest[p+j] {
			c.largest[p+j], c.extreme[p+j] = -v, s
		}
	}
}

func (c *collector) rows(n, signals int) (rows []Row) {
	kept := map[int]*stretch{}
	for _, s := range slices.Concat(c.even, c.extreme) {
		if s != nil {
			kept[s.number] = s
		}
	}
	for _, number := range slices.Sorted(maps.Keys(kept)) {
		for i, broken := range kept[number].breaks {
			values := kept[number].values[i*signals:][:signals]
			rows = append(rows, Row{X: values[:n], U: values[n:], Break: broken || i == 0 && kept[number-1] == nil})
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
func (e *excerpt) screened(test screen) (*excerpt, int) {
	out, values := &excerpt{e.n, e.d, make([]Row, 0, len(e.rows))}, make([]float64, 0, len(e.rows)*(e.n+e.d))
	outliers, _ := test.sift(layout{e.n, e.d, 1}, e.log, func(r *Row) {
		values = append(append(values, r.X...), r.U...)
		row := values[len(values)-e.n-e.d:]
		out.rows = append(out.rows, Row{X: row[:e.n], U: row[e.n : e.n+e.d], Break: r.Break})
	})
	return out, outliers.count + len(outliers.stuck)
}

func (e *excerpt) fitter(lags int) *Fitter {
	f := newFitter(layout{e.n, e.d, lags})
	for i := range e.rows {
		f.add(&e.rows[i])
	}
	return f
}

// resolutions returns the least step of each state. A sensor that repeats
// some share of its values is taken to be too coarse for that share of its steps.
func (e *excerpt) resolutions() []float64 {
	resolutions := make([]float64, e.n)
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
