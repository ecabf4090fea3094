package learner

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/record"
	"github.com/laglq/laglq/solver"
)

// Each fixture was written by the first release with its format, and must open in every later one.
const fixture, fixture2, fixture3 = "testdata/version1.state", "testdata/version2.state", "testdata/version3.state"

func sealed(body []byte) []byte {
	sum := sha256.Sum256(body)
	return slices.Concat(body, sum[:])
}

func TestRestoredControllerContinuesBitForBit(t *testing.T) {
	all := []Strategy{Practical{Beta: 2}, &OSLO{Weight: 0.5}, idle}
	for _, name := range Names() {
		all = append(all, must(Named(name)))
	}
	for _, strategy := range all {
		var inputs [2][]float64
		var final [2][]byte
		for restart := range inputs {
			p, path := newTank(1), filepath.Join(t.TempDir(), "state")
			cfg := p.config(60, nil)
			cfg.Strategy, cfg.SafeGain, cfg.StateBound, cfg.MinInput = strategy, tk.Diag(1, 0), []float64{0.3, 9}, []float64{1.7, -9}
			c := must(New(cfg))
			for range 6 {
				inputs[restart] = append(inputs[restart], p.drive(t, c, 47)...)
				if check(t, c.Save(path)); restart == 1 {
					c = must(Load(path, &RestoreOptions{Strategy: idle}))
				}
			}
			final[restart] = must(os.ReadFile(path))
		}
		if !slices.Equal(inputs[0], inputs[1]) || !bytes.Equal(final[0], final[1]) {
			t.Errorf("%T: the restored controller differs", strategy)
		}
	}
	if _, err := Restore(must(blank(1, 1, idle).MarshalBinary()), nil); !errors.Is(err, solver.ErrValue) {
		t.Errorf("without its own strategy: %v", err)
	}
}

func TestVersion1Opens(t *testing.T) {
	c, u := must(Load(fixture, nil)), make([]float64, 2)
	if want := (Status{Steps: 299, Episodes: 6, Excursions: 4, Clipped: 1}); c.Status() != want || c.Config().Strategy != (Practical{Beta: 0.75}) {
		t.Errorf("got %+v with %+v", c.Status(), c.Config().Strategy)
	}
	for _, step := range []struct{ x, u []float64 }{
		{[]float64{10.1, -4}, []float64{2.005820322603294, 1.0210785461946057}},
		{[]float64{10.25, -3.95}, []float64{1.8840098239808263, 0.9830248383403182}},
		{[]float64{10.6, -4}, []float64{1.7, 1.0210613539864983}},
	} {
		if check(t, c.Step(u, step.x, nil)); !floats.EqualApprox(u, step.u, 1e-12) {
			t.Errorf("at %v: u = %v, want %v", step.x, u, step.u)
		}
	}
	if model := c.Model(); math.Abs(model.A.At(0, 1)-0.2208358150) > 1e-9 || math.Abs(model.Offset[1]-(-0.6177032982)) > 1e-9 {
		t.Errorf("the model is %+v", model)
	}
}

func TestVersion1DrawsOFULQsStartsAsBefore(t *testing.T) {
	c := must(Load(fixture, nil))
	c.planner.strategy, c.planner.ridge = OFULQPlus{}, 1
	check(t, c.planNow())
	want := []float64{0.6054658256673585, 0.03853459844808447, -0.00449848806447406, 0.458473618513639} // from 0.1.0
	if got := c.Gain().RawMatrix().Data; !floats.EqualApprox(got, want, 1e-10) {
		t.Errorf("the gain is %v, want %v", got, want)
	}
}

func TestDamageIsRefused(t *testing.T) {
	var data []byte
	for _, path := range []string{fixture, fixture2, fixture3} {
		data = must(os.ReadFile(path))
		for i := range data {
			flipped := slices.Clone(data)
			flipped[i] ^= 1 << (i % 8)
			for _, damaged := range [][]byte{flipped, data[:i], sealed(data[:min(i, len(data)-sha256.Size-1)])} {
				if _, err := Restore(damaged, nil); !errors.Is(err, ErrDamaged) {
					t.Fatalf("%s, at byte %d: %v", path, i, err)
				}
			}
		}
	}
	newer := slices.Clone(data[:len(data)-sha256.Size])
	newer[len("LAGLQ-STATE\n")] = record.Latest + 1
	if _, err := Restore(sealed(newer), nil); !errors.Is(err, ErrNewer) {
		t.Errorf("a newer version: %v", err)
	}

	huge := filepath.Join(t.TempDir(), "huge")
	check(t, errors.Join(os.WriteFile(huge, data, 0o600), os.Truncate(huge, maxStateSize+1)))
	if _, err := Load(huge, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("a huge file: %v", err)
	}
}

// FuzzRestore supplies the checksum, so that it reaches the fields.
func FuzzRestore(f *testing.F) {
	for _, path := range []string{fixture, fixture2, fixture3} {
		data := must(os.ReadFile(path))
		f.Add(data[:len(data)-sha256.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		c, err := Restore(sealed(body), &RestoreOptions{Strategy: idle})
		if err != nil {
			return
		}
		x, u := make([]float64, c.frame.Outputs), make([]float64, c.frame.Inputs)
		for step := range 12 {
			x[0] = float64(min(step, 6) * 100)
			if c.Step(u, x, nil) == nil && !dense.Finite(u...) {
				t.Fatalf("u = %v", u)
			}
		}
	})
}

// The fixture of version 2 was saved in the middle of a trial, with a wild reading held.
func TestVersion2Opens(t *testing.T) {
	c, u := must(Load(fixture2, nil)), []float64{0}
	if want := (Status{Steps: 500, Episodes: 17, Clipped: 2, Changes: 1, Outliers: 4, Stuck: 1}); c.Status() != want || c.Model().Lags != 4 {
		t.Errorf("got %#v with %d lags", c.Status(), c.Model().Lags)
	}
	for _, step := range [][2]float64{
		{209, 20.788347135122475}, {211.5, 19.605632337739767}, {900, 20.20975177072349}, {210, 21.31455020558985}, {208, 22.19051578094514},
	} {
		if check(t, c.Step(u, step[:1], nil)); math.Abs(u[0]-step[1]) > 1e-10 {
			t.Errorf("at %v: u = %v, want %v", step[0], u[0], step[1])
		}
	}
}

// So that the release that wrote it can still open it.
func TestSavedAgainInItsOwnVersion(t *testing.T) {
	for _, path := range []string{fixture, fixture2, fixture3} {
		c := must(Load(path, nil))
		saved := must(os.ReadFile(path))
		if !bytes.Equal(must(c.MarshalBinary()), saved) {
			t.Errorf("%s has changed", path)
		}
	}
}
