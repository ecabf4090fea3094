package learner

import "github.com/laglq/laglq/learner/internal/cgen"

// ExportOptions says how ExportC writes a controller.
type ExportOptions struct {
	// Name is a C identifier. The files are to be called Name.c and Name.h, and declare the
	// types Name_real and Name_state, and the calls Name_init and Name_step among others.
	Name  string
	Float bool // single precision in place of double
}

// ExportC returns the Controller as one C99 file and its header, which need no heap and no library
// but libm. They give the inputs that it would give after being saved, restored and frozen: with its
// lags, integral action, feedforward, limits and tests of the readings, but without previews.
// The Controller does not change. docs/predictive.md describes the C calls.
func (c *Controller) ExportC(o ExportOptions) (source, header []byte, err error) {
	saved, err := c.MarshalBinary()
	if err != nil {
		return nil, nil, err
	}
	frozen, err := Restore(saved, &RestoreOptions{Strategy: c.planner.strategy})
	if err != nil {
		return nil, nil, err
	}
	frozen.Freeze(true)
	return cgen.Generate(frozen.exportable(), o.Name, o.Float)
}

func (c *Controller) exportable() *cgen.Controller {
	drifts, latest := c.models.Drift > 0, c.format >= 3
	return &cgen.Controller{
		Controller: c.record(), Natural: c.planner.units, Active: c.runner.Law(), Anchor: c.runner.Anchor(), Labels: c.Config().Names, Remembers: c.remembers,
		FollowsOffset: drifts || c.monitor.InTrial(), TakesOver: drifts && latest, DoubtsFirst: latest && c.models.Samples() > 0,
	}
}
