package learner

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/plan"
)

func scalarBelief(a, b, v float64) *Belief {
	return &Belief{
		A: tk.Diag(a), B: tk.Diag(b), Q: tk.Eye(1), R: tk.Eye(1), V: tk.Diag(v, 2*v), Theta0: tk.Mat([]float64{a, b}),
		Radius: 0.1, Samples: 1e6, Delta: 0.05, Horizon: 1000, Rand: tk.Rand(1),
	}
}

// scalarValue solves p = q + a²pr/(r + b²p).
func scalarValue(a, b, q, r float64) float64 {
	h := q*b*b + r*(a*a-1)
	return (h + math.Sqrt(h*h+4*b*b*q*r)) / (2 * b * b)
}

func TestPaperConstants(t *testing.T) {
	b := scalarBelief(1, 1, 100)
	b.CostBound, b.LogDetGrowth = 4, 3
	bound := 20 * math.Sqrt(4*4*math.Log(4*1000/0.05))
	lambda := 2 / 0.01 * (math.Log(4/0.05) + 2*math.Log(1+4*bound*bound*1000))
	beta := math.Sqrt(2*math.Log(math.Exp(1.5)/(0.05/4))) + math.Sqrt(lambda)*0.1
	if b.Ridge = must(LagLQ{}.Ridge(b)); math.Abs(b.Ridge/lambda-1) > 1e-14 || math.Abs(b.paperBeta()/beta-1) > 1e-14 {
		t.Errorf("λ = %v and β = %v, want %v and %v", b.Ridge, b.paperBeta(), lambda, beta)
	}
	for radius, holds := range map[float64]bool{1. / 2000: false, 1. / 2100: true} {
		c := must(New(Config{Q: b.Q, R: b.R, CostBound: 4, Strategy: LagLQ{}, Prior: Prior{A: b.A, B: b.B, Radius: radius}}))
		if g := c.Guarantee(); g != (Guarantee{radius, 1. / 2048, holds}) {
			t.Errorf("got %+v", g)
		}
	}
}

func TestOFULQFindsTheCheapestScalarPlant(t *testing.T) {
	b := scalarBelief(1.2, 0.7, 30)
	b.Theta0 = tk.Mat([]float64{1.25, 0.85})
	for _, radius := range []float64{math.Inf(1), 0.2, 0.12} {
		want := math.Inf(1)
		for angle := 0.0; angle < 2*math.Pi; angle += 1e-5 {
			sin, cos := math.Sincos(angle)
			for _, p := range [][2]float64{{1.2 + cos/math.Sqrt(30), 0.7 + sin/math.Sqrt(60)}, {1.25 + radius*cos, 0.85 + radius*sin}} {
				if math.Hypot(math.Sqrt(30)*(p[0]-1.2), math.Sqrt(60)*(p[1]-0.7)) <= 1+1e-12 && math.Hypot(p[0]-1.25, p[1]-0.85) <= radius+1e-12 {
					want = min(want, scalarValue(p[0], p[1], 1, 1))
				}
			}
		}
		if got := b.searchEllipsoid(1, radius).X.At(0, 0); math.Abs(got-want) > 1e-5 {
			t.Errorf("radius %v: cost %v, want %v", radius, got, want)
		}
	}
	if b.searchEllipsoid(1, 1e-3) != nil {
		t.Error("found a plant in an empty set")
	}
}

func TestOFULQCannotBeatThePlannersBound(t *testing.T) {
	for seed := range 15 {
		rng := tk.Rand(seed)
		b := &Belief{
			A: tk.Randn(rng, 3, 3, 0.6), B: tk.Randn(rng, 3, 2, 1), Q: tk.Eye(3), R: tk.Eye(2),
			V: tk.Scale(200, tk.Definite(rng, 5, 0.1)), Theta0: tk.Randn(rng, 3, 5, 1), Rand: rng,
		}
		bound := must(plan.Solve(plan.Problem{A: b.A, B: b.B, Q: b.Q, R: b.R, V: b.V, Beta: 2}, nil)).Bound
		got, plain := mat.Trace(b.searchEllipsoid(2, math.Inf(1)).X), mat.Trace(must(b.lqr(b.theta())).X)
		if got < bound*(1-1e-9) || got >= plain {
			t.Errorf("seed %d: %v is not between %v and %v", seed, got, bound, plain)
		}
	}
}

// A sphere has no axes of its own: rounding in V chooses them.
func TestOFULQDoesNotDependOnTheAxesOfASphere(t *testing.T) {
	for seed := range 8 {
		var gains [2]*mat.Dense
		for i := range gains {
			rng := tk.Rand(seed)
			b := &Belief{
				A: tk.Randn(rng, 3, 3, 0.6), B: tk.Randn(rng, 3, 2, 1), Q: tk.Eye(3), R: tk.Eye(2), Theta0: tk.Randn(rng, 3, 5, 1), Rand: rng,
				V: tk.Sum(tk.Eye(5), tk.Scale(1e-14, tk.Definite(tk.Rand(100+i), 5, 0))),
			}
			gains[i] = b.searchEllipsoid(0.02, math.Inf(1)).K
		}
		if difference := tk.Error(gains[0], gains[1]); !(difference <= 1e-9) {
			t.Errorf("seed %d: the gains differ by %.1e", seed, difference)
		}
	}
}

func TestOSLO(t *testing.T) {
	b, s := scalarBelief(1.2, 0.7, 100), 0.0
	for range 200 {
		s = scalarValue(1.2, 0.7, 1-5*s/100, 1-5*s/200)
	}
	want := 1.2 * 0.7 * s / (1 - 5*s/200 + 0.49*s)
	if got := must(OSLO{Weight: 5}.Decide(b)).K.At(0, 0); math.Abs(got-want) > 1e-7 {
		t.Errorf("gain %v, want %v", got, want)
	}
	b.A, b.B, b.Q, b.V = tk.Diag(0.5, 1.2), tk.Mat([]float64{0}, []float64{1}), tk.Eye(2), tk.Diag(1, 1e4, 1e4)
	if _, err := (OSLO{Weight: 5}).Decide(b); !errors.Is(err, errNoRoot) {
		t.Errorf("got %v", err)
	}
}

func TestCECCE(t *testing.T) {
	b := scalarBelief(1, 2, 100)
	b.A = tk.Diag(1.5) // outside Θ₀, whose nearest point is 1.1
	p := scalarValue(1.1, 2, 1, 1)
	for s, scale := range map[CECCE]float64{{}: math.Pow(p, 4.5) * 2 * math.Sqrt(math.Log(p/0.05)), {Tuned: true}: math.Pow(p, 4)} {
		got := must(s.Decide(b))
		if math.Abs(got.K.At(0, 0)-2.2*p/(1+4*p)) > 1e-12 || math.Abs(got.Dither*got.Dither-scale/1000) > 1e-12 || got.Steps != 1e6 {
			t.Errorf("%+v: got %+v", s, got)
		}
	}
}

// Near certainty the gain is linear in the plant, so its variance follows from V.
func TestThompsonDrawsFromThePosterior(t *testing.T) {
	b := scalarBelief(1, 1, 1e8)
	b.V = tk.Scale(1e8, tk.Mat([]float64{2, 1.5}, []float64{1.5, 3}))
	gain := func(a, b float64) float64 { p := scalarValue(a, b, 1, 1); return a * b * p / (1 + b*b*p) }
	slope := column([]float64{(gain(1+1e-6, 1) - gain(1, 1)) / 1e-6, (gain(1, 1+1e-6) - gain(1, 1)) / 1e-6})
	var variance float64
	for range 3000 {
		variance += math.Pow(must(TS{}.Decide(b)).K.At(0, 0)-gain(1, 1), 2) / 3000
	}
	if want := tk.Mul(slope.T(), tk.Inverse(b.V), slope).At(0, 0); math.Abs(variance/want-1) > 0.08 {
		t.Errorf("variance %v, want %v", variance, want)
	}
}
