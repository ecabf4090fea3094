// Package learner controls a linear plant with unknown dynamics,
//
//	x⁺ = Ax + Bu + offset + noise,
//
// while it learns them, at the least average of xᵀQx + uᵀRu around a set point.
//
// A Controller keeps a least-squares estimate of the plant. Each time the
// determinant of its design matrix V has doubled, a Strategy turns the estimate
// into a new gain. LagLQ and Practical explore by optimism, as in M. Abeille and
// A. Lazaric, "Efficient Optimistic Exploration in Linear-Quadratic Regulators
// via Lagrangian Relaxation", ICML 2020.
//
// For a real plant, start from a log. FitLog finds an ARX model, whose lags stand
// in for hidden states, and Fit.Controller makes a controller that also keeps
// limits and copes with loads, changes, outages and faulty sensors. Step or StepWith
// runs it. Inspect, Tune, Freeze and Rollback are for whoever operates it.
//
// Faults in the arguments are those of package solver, such as solver.ErrShape.
package learner

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/prior"
	"github.com/laglq/laglq/learner/internal/valid"
	"github.com/laglq/laglq/solver"
)

// MaxOrder is the largest number of states and inputs together, times the lags.
const MaxOrder = arx.MaxWidth

// Prior is what is known of a plant with n states and d inputs. Only A and B are required.
type Prior struct {
	A, B mat.Matrix
	// Lags is the number p of samples that the next x depends on; zero for one.
	// A has n rows, and acts on
	//
	//	(xₜ, …, xₜ₋ₚ₊₁, uₜ₋₁, …, uₜ₋ₚ₊₁),
	//
	// which also stands for x in V and Center. Callers still pass only xₜ.
	Lags int
	// E is the effect of k measured disturbances d: signals that act on the plant
	// but cannot be set. It has n rows and acts on (dₜ, …, dₜ₋ₚ₊₁), which then
	// follows u in V and Center. With nil there are none.
	E mat.Matrix
	// StateLags, DeadTime and InputLags say which columns of A, B and E are part of
	// the model. The others count as zero, are not learned, and have no part in V.
	// x acts through its newest StateLags values; zero stands for Lags. Input j acts
	// through InputLags[j] values, of which the newest is DeadTime[j] samples old.
	// Both list the inputs and then the disturbances. A nil DeadTime stands for
	// zeros, and a nil InputLags for all that Lags leaves.
	StateLags           int
	DeadTime, InputLags []int
	// Offset is the constant term, which is then learned too. With nil, the
	// plant is known to have none.
	Offset []float64
	// Noise is the covariance of the noise; nil for the identity. It is not
	// learned. If it is singular, a millionth of each variance is added.
	Noise mat.Matrix

	// V is the weight of A and B: the sum of (z − Center)(z − Center)ᵀ over the
	// samples z = (x, u) that they rest on. A signal that it leaves
	// undetermined, or with nil each one, gets the weight of a single sample.
	V mat.Matrix
	// Center is the mean of those samples, and needs an Offset. With nil it is
	// the set point with zero inputs, or zero without an Offset.
	Center  []float64
	Samples int // their number

	// Radius is the paper's ε₀: a bound on the Frobenius norm of the error in
	// [A B], in the units of Belief. Zero derives it from V.
	Radius float64

	// Resolution is the least change that each state's sensor reports; nil for
	// exact ones. It tells a stuck sensor from a coarse one.
	Resolution []float64
}

// layouts checks the shapes, and returns the layout of the model and that of the Prior's matrices.
func (p *Prior) layouts() (model, padded arx.Layout, err error) { return (*prior.Prior)(p).Layouts() }

// Config describes a Controller. Only Q, R and Prior are required.
type Config struct {
	// R is positive definite. Q may be singular, and then gets a millionth of its diagonal added.
	Q, R     mat.Matrix
	Prior    Prior
	Strategy Strategy // nil for Practical
	Seed     uint64   // for strategies that draw random numbers

	// Names is nil, or names the states, then the inputs, then the disturbances. They are saved, and only ever shown.
	Names []string

	// SetPoint is the state to hold; nil for that of Prior.Center. R weighs the
	// distance from the input that holds it. If no input does, the controller
	// holds the equilibrium that is nearest in Q.
	SetPoint []float64
	// MinInput and MaxInput limit each input. Either may be nil or hold infinities.
	MinInput, MaxInput []float64
	// MaxRate is the most that each input may change in a sample; nil or infinite for no limit.
	MaxRate []float64
	// Predictive selects the predictive law (MPC), which foresees the limits and uses
	// what is known of future set points and disturbances. While no limit is in the
	// way it applies the strategy's gain. Without it, inputs are clipped to their limits.
	Predictive bool
	// Lookahead is the predictive law's horizon in samples; zero to choose it from the model.
	Lookahead int
	// MinState and MaxState are soft limits of the states, and need Predictive. Either may be
	// nil or hold infinities. One that cannot be kept yields, with a LimitYielded event.
	MinState, MaxState []float64
	// StateBound limits each state's distance from the set point. Past it,
	// SafeGain takes over until every state is within half its bound.
	StateBound []float64
	// SafeGain is d×n and known to stabilize the plant. It also serves until a
	// first plan succeeds. With lags, it may instead be as wide as Prior.A. If the
	// Prior rests on samples, it acts about the Prior's equilibrium, whatever was learned since.
	SafeGain mat.Matrix
	// OnEvent is called from within the Controller's methods, and must not call them.
	OnEvent func(Event)

	// Realtime moves replans to another goroutine, and swaps in each law between two steps. A step then
	// never waits for a plan, but the inputs depend on when plans finish. They run on the Go backend, which
	// leaves the host's BLAS threads alone, and call the Strategy from there. It is not saved.
	Realtime bool

	// Switches for real plants. Fit.Defaults turns them all on. With any but the first, an
	// input that is pinned at a limit raises InputPinned and brings the Prior's model back.
	TrackOffset    bool // let the offset drift, so that a constant load leaves no steady error
	DetectChanges  bool // learn the plant anew when predictions keep missing
	RejectOutliers bool // replace an outlier by its prediction
	DetectStuck    bool // likewise for a reading that has stopped moving

	// The constants of the strategies that come with a guarantee.
	Delta     float64 // the probability that it fails; zero for 0.05
	Horizon   int     // the number of steps that it covers; zero for 10⁶
	CostBound float64 // D ≥ the optimal average cost; zero for twice the prior's

	Method  solver.Method
	Backend lapack.Backend
}

func (cfg *Config) checkScalars() error {
	for _, c := range []struct {
		name, rule string
		value      float64
		ok         bool
	}{
		{"Delta", "lie between 0 and 1", cfg.Delta, cfg.Delta < 1},
		{"Lookahead", "not be negative", float64(cfg.Lookahead), true},
		{"Horizon", "not be negative", float64(cfg.Horizon), true},
		{"CostBound", "be finite and not negative", cfg.CostBound, true},
		{"Prior.Radius", "be finite and not negative", cfg.Prior.Radius, true},
		{"Prior.Lags", "not be negative", float64(cfg.Prior.Lags), true},
		{"Prior.Samples", "not be negative", float64(cfg.Prior.Samples), true},
		{"Method", "be QZ or Fast", float64(cfg.Method), cfg.Method <= solver.Fast},
	} {
		if !c.ok || c.value < 0 || !dense.Finite(c.value) {
			return input.Errorf(input.ErrValue, c.name, "is %v but must %s", c.value, c.rule)
		}
	}
	return nil
}

// loadSettings checks and copies what a Config asks of the law.
func loadSettings(w *dense.Work, cfg *Config, l, padded *arx.Layout) (*law.Settings, error) {
	const none = math.MaxFloat64
	n, d := l.Outputs, l.Inputs
	in, v := input.Loader{Work: w}, valid.Vectors{}
	q, r := in.Load("Q", cfg.Q, n, n, input.Symmetric), in.Load("R", cfg.R, d, d, input.Definite)
	s := &law.Settings{Predictive: cfg.Predictive, Lookahead: cfg.Lookahead, SafeGain: loadSafeGain(&in, cfg.SafeGain, l, padded)}
	s.MinInput, s.MaxInput = v.Load("MinInput", cfg.MinInput, d, -none), v.Load("MaxInput", cfg.MaxInput, d, none)
	s.MinState, s.MaxState = v.Load("MinState", cfg.MinState, n, -none), v.Load("MaxState", cfg.MaxState, n, none)
	s.MaxRate, s.Bound = v.Load("MaxRate", cfg.MaxRate, d, none), v.Load("StateBound", cfg.StateBound, n, none)
	if err := cmp.Or(in.Err, v.Err); err != nil {
		return nil, err
	}
	s.Q, s.R = q.Clone(), r.Clone()
	return s, nil
}

// loadSafeGain returns a gain on the model's state, given one on the padded state or on the newest x.
func loadSafeGain(in *input.Loader, gain mat.Matrix, l, padded *arx.Layout) dense.Mat {
	if dense.Absent(gain) {
		return dense.Mat{}
	}
	_, cols := gain.Dims()
	if cols != l.Outputs {
		cols = padded.Order()
	}
	given, full := in.Load("SafeGain", gain, l.Inputs, cols, 0), dense.New(l.Inputs, l.Order())
	for j := range given.Cols {
		column := given.View(0, j, l.Inputs, 1)
		if signal, lag := padded.Locate(j); lag < l.Depth(signal) {
			full.View(0, l.Column(signal, lag), l.Inputs, 1).Copy(column)
		} else if column.MaxAbs() > 0 {
			in.Err = input.Errorf(input.ErrValue, "SafeGain", "acts on column %d, a lag that the model does not keep", j+1)
		}
	}
	return full
}
