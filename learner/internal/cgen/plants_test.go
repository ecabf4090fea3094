package cgen_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

var inf = math.Inf(1)

func square(v float64) float64 { return v * v }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// plant is s′ = As + B(u − rest, load) with the readings Cs + level + noise.
type plant struct {
	a, b, c     *mat.Dense
	dt          float64
	delay       int // of the inputs
	level, rest float64
	noise       []float64
	resolution  float64
	measured    bool      // the load is
	swing, load float64   // the sizes of the log's steps, and of the load
	hold        []float64 // a feedback on s for the log, if it needs one
	step        []float64 // of the set point
	cfg         learner.Config
}

func drone() plant {
	return plant{
		a: tk.Mat([]float64{0, 1, 0}, []float64{0, -0.1, 22}, []float64{0, 0, -14}), b: tk.Mat([]float64{0, 0}, []float64{0, 1}, []float64{14, 0}),
		c: tk.Mat([]float64{1, 0, 0}), dt: 0.02, level: 1, rest: 0.45, noise: []float64{0.002}, swing: 0.05, load: 0.1, hold: []float64{0.6, 0.27, 0}, step: []float64{8},
		cfg: learner.Config{Q: tk.Diag(1), R: tk.Diag(0.3), MinInput: []float64{0}, MaxInput: []float64{1}, MinState: []float64{0}},
	}
}

func shaft() plant {
	return plant{
		a: tk.Mat([]float64{0, 1, 0, 0}, []float64{0, -1, 50, 0}, []float64{0, 0, 0, 1}, []float64{0, -9, -56, -10}),
		b: tk.Mat([]float64{0, 0}, []float64{0, 0.04}, []float64{0, 0}, []float64{0.05, 0}), c: tk.Mat([]float64{1, 0, 0, 0}, []float64{0, 0, 1300, 0}),
		dt: 0.1, noise: []float64{0.002, 0.3}, swing: 60, load: 0.5, step: []float64{3, 0},
		cfg: learner.Config{
			Q: tk.Diag(1, 0), R: tk.Diag(1e-6), MinInput: []float64{-220}, MaxInput: []float64{220}, MinState: []float64{-inf, -78}, MaxState: []float64{inf, 78},
		},
	}
}

// tanks has two slow valves behind a dead time, coarse sensors and a measured inflow. Its step is out of reach.
func tanks() plant {
	return plant{
		a: tk.Mat([]float64{-0.1, 0.03}, []float64{0.05, -0.08}), b: tk.Mat([]float64{0.2, 0.05, 0.1}, []float64{-0.04, 0.15, 0}), c: tk.Eye(2),
		dt: 1, delay: 6, level: 20, rest: 5, noise: []float64{0.02, 0.02}, resolution: 0.02, measured: true, swing: 0.5, load: 0.3, step: []float64{3, -1},
		cfg: learner.Config{Q: tk.Eye(2), R: tk.Diag(0.1, 0.1), MinInput: []float64{3, 3}, MaxInput: []float64{6.2, 7}, MaxRate: []float64{0.05, 0.1}},
	}
}

// world is a plant in motion.
type world struct {
	*plant
	f, g  dense.Mat
	rng   *rand.Rand
	s     []float64
	queue [][]float64
	d     float64
}

func (p *plant) start(seed int) *world {
	f, g, err := solver.Sample(p.a, p.b, p.dt, nil)
	w := &world{plant: p, f: dense.Of(must(f, err)), g: dense.Of(g), rng: tk.Rand(seed)}
	w.s = make([]float64, w.f.Rows)
	w.queue = slices.Repeat([][]float64{make([]float64, w.inputs())}, p.delay)
	return w
}

func (w *world) inputs() int { return w.g.Cols - 1 }

func (w *world) outputs() []float64 {
	y := make([]float64, len(w.noise))
	dense.Of(w.c).MulVec(y, w.s)
	floats.AddConst(w.level, y)
	return y
}

func (w *world) read() (x, d []float64) {
	x = w.outputs()
	for i, size := range w.noise {
		x[i] += size * w.rng.NormFloat64()
		if w.resolution > 0 {
			x[i] = w.resolution * math.Round(x[i]/w.resolution)
		}
	}
	if w.measured {
		d = []float64{w.d}
	}
	return x, d
}

func (w *world) advance(u []float64) {
	u = slices.Clone(u)
	floats.AddConst(-w.rest, u)
	w.queue = append(w.queue, u)
	next, push := make([]float64, len(w.s)), make([]float64, len(w.s))
	w.f.MulVec(next, w.s)
	w.g.MulVec(push, append(slices.Clone(w.queue[0]), w.d))
	w.s, w.queue = floats.AddTo(next, next, push), w.queue[1:]
	w.d = 0.98*w.d + 0.2*w.load*w.rng.NormFloat64()
}

// config fits a log of random steps, and returns the defaults for it.
func (p *plant) config(seed, lags int) learner.Config {
	w := p.start(seed)
	var rows []learner.Row
	wiggle := slices.Repeat([]float64{p.swing}, w.inputs())
	for range 1500 {
		u := make([]float64, len(wiggle))
		for i := range u {
			if w.rng.IntN(6) == 0 {
				wiggle[i] = -wiggle[i]
			}
			u[i] = p.rest + wiggle[i] - dense.Dot(p.hold, w.s)
		}
		x, d := w.read()
		rows = append(rows, learner.Row{X: x, U: u, D: d})
		w.advance(u)
	}
	fit := must(learner.FitLog(len(p.noise), w.inputs(), func(visit func(learner.Row) error) error {
		for _, row := range rows {
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	}, &learner.FitOptions{Lags: lags, Disturbances: len(rows[0].D)}))
	cfg := fit.Defaults(p.cfg)
	cfg.SetPoint = slices.Repeat([]float64{p.level}, len(p.noise))
	return cfg
}
