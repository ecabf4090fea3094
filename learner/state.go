package learner

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/laglq/laglq/internal/atomicfile"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/adapt"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/record"
	"github.com/laglq/laglq/solver"
)

// maxStateSize holds a model of MaxOrder.
const maxStateSize = 1 << 30

// Why a saved state is refused.
var (
	ErrDamaged = record.ErrDamaged
	ErrNewer   = record.ErrNewer
)

// RestoreOptions holds what cannot be saved, and what may change.
type RestoreOptions struct {
	// Strategy is needed if the saved one was not built in, and ignored if it was.
	Strategy Strategy
	OnEvent  func(Event)
	Realtime bool // as in Config

	// Method and Backend replace the saved ones, unless they are nil.
	Method  *solver.Method
	Backend *lapack.Backend
}

// MarshalBinary returns the Controller's whole state, with a version and a checksum, and changes nothing. One that
// was restored from an old version stays in it, so that the old release can still open it, until it holds something
// that only the latest has room for: after Tune, Rollback, Freeze, a manual sample, or an input that stays at its limit.
func (c *Controller) MarshalBinary() ([]byte, error) {
	r := c.record()
	var err error
	r.Planner.Strategy, r.Planner.StrategySettings, err = encodeStrategy(c.planner.strategy)
	if err != nil {
		return nil, err
	}
	data, err := r.Encode()
	if err != nil {
		return nil, fmt.Errorf("the controller cannot be saved: %w", err)
	}
	return data, nil
}

// record returns the state, but for the strategy. It shares memory with the Controller.
func (c *Controller) record() *record.Controller {
	p, e, s, l := c.planner, &c.episode, &c.journal.status, &c.loop
	r := &record.Controller{
		Version: c.format, Layout: *c.frame.Layout, PaddedLags: c.padded.Lags(), Constant: c.frame.Constant, Center: p.center, Names: c.names,
		Units: record.Units{ToUser: p.units.ToUser, ToNatural: p.units.ToNatural, Q: p.units.Q, Cost: p.units.Cost},
		Planner: record.Planner{
			Method: int(p.solver.Method), Backend: int(p.solver.Backend), Horizon: p.horizon, Delta: p.delta, CostBound: p.costBound,
			Theta0: p.theta0, Radius: p.radius, Ridge: p.ridge, LogDet0: p.logDet0, End: e.end, Multiplier: e.multiplier,
		},
		Counts: record.Counts{
			Steps: s.Steps, Episodes: s.Episodes, FailedPlans: s.FailedPlans, Excursions: s.Excursions, Clipped: s.Clipped, Gaps: s.Gaps,
			Changes: s.Changes, Outliers: s.Outliers, Stuck: s.Stuck, Pinned: s.Pinned, Rollbacks: s.Rollbacks, Yielded: s.Yielded,
		},
		Models: c.models.Record(), Monitor: c.monitor.Record(),
		Loop: record.Loop{Last: l.last, Pending: l.pending, InputKnown: l.inputKnown, InputGiven: l.inputGiven, Manual: l.manual, Frozen: c.models.Frozen()},
	}
	r.Settings, r.Law, r.Runner = c.runner.Record()
	r.Planner.Random, _ = e.source.MarshalBinary() // which cannot fail
	// A timed episode lets the growth overflow, and never reads it. A plan that is under way is due again.
	if r.Models.Growth > doubled || e.background != nil && e.background.busy {
		r.Models.Growth = doubled
	}
	if r.NeedsLatest() {
		r.Version = record.Latest
	}
	return r
}

// Restore returns the Controller that MarshalBinary saved, in this or any earlier
// release. On the same build and machine it continues bit for bit. If this build
// lacks the saved backend, it runs on the default one. Options may be nil.
func Restore(data []byte, options *RestoreOptions) (*Controller, error) {
	r, err := record.Decode(data)
	if err != nil {
		return nil, err
	}
	r.Upgrade()
	if options == nil {
		options = &RestoreOptions{}
	}
	c := &Controller{format: r.Version, journal: journal{onEvent: options.OnEvent}}
	c.planner, err = restorePlanner(r, options)
	if err != nil {
		return nil, err
	}
	err = c.start(func() error {
		if err := c.restoreParts(r); err != nil {
			return fmt.Errorf("%w: %v", ErrDamaged, err) //nolint:errorlint // the fault is the file's, not an argument's
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if options.Realtime && !c.runner.Law().Complete() {
		c.solveEquilibrium(true)
	}
	c.Freeze(r.Loop.Frozen)
	return c, nil
}

// restorePlanner returns the saved planner, without its settings.
func restorePlanner(r *record.Controller, o *RestoreOptions) (*planner, error) {
	saved := &r.Planner
	p := &planner{
		units:  &natural.Units{Layout: &r.Layout, ToUser: r.Units.ToUser, ToNatural: r.Units.ToNatural, Q: r.Units.Q, Cost: r.Units.Cost},
		center: r.Center, strategy: o.Strategy, realtime: o.Realtime, solver: solver.Options{Method: solver.Method(saved.Method), Backend: lapack.Backend(saved.Backend)},
		delta: saved.Delta, costBound: saved.CostBound, horizon: saved.Horizon, priorSamples: r.Models.Samples,
		theta0: saved.Theta0, radius: saved.Radius, ridge: saved.Ridge, logDet0: saved.LogDet0,
	}
	if p.solver.Method > solver.Fast {
		return nil, fmt.Errorf("%w: an option is out of range", ErrDamaged)
	}
	if !slices.Contains(lapack.Backends(), p.solver.Backend) {
		p.solver.Backend = lapack.Default
	}
	if o.Method != nil {
		p.solver.Method = *o.Method
	}
	if o.Backend != nil {
		p.solver.Backend = *o.Backend
	}
	err := (&Config{Method: p.solver.Method}).checkScalars()
	switch {
	case err != nil:
	case len(saved.Strategy) > 0:
		p.strategy, err = decodeStrategy(string(saved.Strategy), saved.StrategySettings)
	case p.strategy == nil:
		err = input.Errorf(input.ErrValue, "Strategy", "is needed, since the saved one is not built in")
	}
	return p, err
}

func (c *Controller) restoreParts(r *record.Controller) error {
	p, l, s, loop := c.planner, &r.Layout, &r.Counts, &r.Loop
	frame := func() arx.Frame { return arx.NewFrame(l, r.Center, r.Constant) }
	c.frame, c.padded = frame(), arx.Uniform(l.Outputs, l.Inputs, l.Disturbances, r.PaddedLags)
	c.names = r.Names
	c.journal.status = Status{
		Steps: s.Steps, Episodes: s.Episodes, FailedPlans: s.FailedPlans, Excursions: s.Excursions, Clipped: s.Clipped, Gaps: s.Gaps,
		Changes: s.Changes, Outliers: s.Outliers, Stuck: s.Stuck, Pinned: s.Pinned, Rollbacks: s.Rollbacks, Yielded: s.Yielded, Outside: r.Runner.Outside,
	}
	c.loop.last, c.loop.pending, c.loop.manual = loop.Last, loop.Pending, loop.Manual
	c.loop.inputKnown, c.loop.inputGiven, c.loop.doubtful = loop.InputKnown, loop.InputGiven, true
	c.episode.end, c.episode.multiplier = r.Planner.End, r.Planner.Multiplier
	if err := c.episode.source.UnmarshalBinary(r.Planner.Random); err != nil {
		return err
	}
	c.models = adapt.FromRecord(&c.work, p.units, frame(), &r.Models, p.theta0)
	var err error
	c.monitor, err = fault.FromRecord(p.units, frame(), &r.Monitor)
	if err != nil {
		return err
	}
	c.runner, p.settings, err = law.FromRecord(&c.work, p.units, r)
	return err
}

// encodeStrategy returns the name and JSON settings of a built-in strategy, and nothing for any other.
func encodeStrategy(strategy Strategy) (name, settings []byte, err error) {
	for _, s := range strategies {
		if t := reflect.TypeOf(s.value); reflect.TypeOf(strategy) == t || reflect.TypeOf(strategy) == reflect.PointerTo(t) {
			settings, err = json.Marshal(strategy)
			return []byte(s.name), settings, err
		}
	}
	return nil, nil, nil
}

func decodeStrategy(name string, settings []byte) (Strategy, error) {
	example, err := Named(name)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNewer, err)
	}
	value := reflect.New(reflect.TypeOf(example))
	if err := json.Unmarshal(settings, value.Interface()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return value.Elem().Interface().(Strategy), nil
}

// Save writes the state to a file. The file keeps its owner, group and permissions,
// and is replaced atomically: after a crash it holds the old state or the new.
func (c *Controller) Save(path string) error {
	data, err := c.MarshalBinary()
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := atomicfile.Write(path, data, atomicfile.Options{}); err != nil {
		return fmt.Errorf("cannot save %s: %w", path, err)
	}
	return nil
}

// Load is Restore for a file of up to 1 GiB, which it never changes.
func Load(path string, options *RestoreOptions) (*Controller, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxStateSize {
		return nil, fmt.Errorf("%s: %w: it is not a regular file of at most 1 GiB", path, ErrDamaged)
	}
	data := make([]byte, info.Size())
	if _, err := io.ReadFull(f, data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	c, err := Restore(data, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}
