package natural

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/arx"
)

// The layout has two outputs, two inputs of which one has a dead time, and a disturbance.
func draw(t *testing.T) (u *Units, w *dense.Work, q, r, noise *mat.Dense) {
	kernels, _ := lapack.Go.Kernels()
	w, rng := &dense.Work{Kernels: kernels}, tk.Rand(1)
	l, err := arx.New(2, 2, []arx.Span{{Lags: 3}, {DeadTime: 2, Lags: 1}}, []arx.Span{{Lags: 2}})
	if err != nil {
		t.Fatal(err)
	}
	q, r, noise = tk.Definite(rng, 2, 0.1), tk.Definite(rng, 2, 0.1), tk.Definite(rng, 2, 0.1)
	u, err = New(w, &l, dense.From(q), dense.From(r), dense.From(noise))
	if err != nil {
		t.Fatal(err)
	}
	return u, w, q, r, noise
}

func TestUnitsAreNaturalAndLoseNothing(t *testing.T) {
	u, w, q, r, noise := draw(t)
	whiten := u.Whiten().Dense()
	gotQ, gotR := u.Weights(w)
	for name, difference := range map[string]float64{
		"the natural noise": tk.Error(tk.Mul(whiten, noise, whiten.T()), tk.Eye(2)), "tr Q": tk.Error(tk.Diag(u.Q.Trace()), tk.Diag(2)),
		"Q": tk.Error(gotQ.Dense(), q), "R": tk.Error(gotR.Dense(), r), "the noise": tk.Error(u.Noise(w).Dense(), noise),
	} {
		if !(difference < 1e-13) {
			t.Errorf("%s is off by %.1e", name, difference)
		}
	}
}

// The inverse of the information is the covariance of the coefficients: a block of the user's V⁻¹, and zero in a dead time.
func TestInformationIsMarginal(t *testing.T) {
	u, w, _, _, _ := draw(t)
	v := tk.Definite(tk.Rand(2), u.Terms(), 0.1)
	root, _ := w.Root(dense.From(v))
	size, covariance := u.ToUser.Rows, tk.Inverse(v)
	want := mat.NewDense(size, size, nil)
	for i := range u.Terms() - 2 {
		for j := range u.Terms() - 2 {
			want.Set(u.Term(i), u.Term(j), covariance.At(i, j))
		}
	}
	back := u.ToNatural.Dense()
	if difference := tk.Error(tk.Mul(back.T(), tk.Inverse(u.Information(w, root).Dense()), back), want); !(difference < 1e-3) {
		t.Errorf("it is off by %.1e", difference)
	}
}
