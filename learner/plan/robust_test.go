package plan

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func TestRobustReferenceCases(t *testing.T) {
	cases := tk.Cases(t, "cases/robust.jsonl")
	eachOption(t, 0, func(t *testing.T, options *Options) {
		for _, c := range cases {
			p := Problem{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix(), V: c.V.Matrix(), Beta: c.Beta}
			if c.Expect.Refuse {
				largestRadius(t, c.Name, p, options)
			} else if plan := guaranteed(t, c.Name, p, options); math.Abs(plan.Bound-c.Expect.Cost) > 1e-6*c.Expect.Cost || plan.Gap > 1e-10 {
				t.Errorf("%s: bound %v with gap %v, want %v", c.Name, plan.Bound, plan.Gap, c.Expect.Cost)
			}
		}
	})
}

// guaranteed returns the robust plan, having tried it on plants from the boundary of its set.
func guaranteed(t *testing.T, name any, p Problem, options *Options) *Plan {
	t.Helper()
	plan, err := Robust(p, options)
	if err != nil {
		t.Fatalf("%v: %v", name, err)
	}
	g := entry(p)
	if got := mat.Trace(tk.Mul(g.T(), plan.P, g)); math.Abs(got-plan.Bound) > 1e-14*got {
		t.Errorf("%v: the bound is %v, but P gives %v", name, plan.Bound, got)
	}
	rng, unpushed := tk.Rand(1), &Plan{K: plan.K, Kw: tk.Scale(0, plan.Kw)}
	for i := range 8 {
		truth := p
		if truth.A, truth.B = onBoundary(rng, p); i%2 == 0 {
			truth.A, truth.B = onCorner(rng, p)
		}
		if cost, _, _ := recompute(truth, unpushed); !(cost <= plan.Bound) {
			t.Errorf("%v: a plant costs %v, and the bound is %v", name, cost, plan.Bound)
		}
	}
	return plan
}

// onCorner returns a plant for which every singular value of ΔV^½ is β.
func onCorner(rng *rand.Rand, p Problem) (a, b *mat.Dense) {
	n, d := p.B.Dims()
	g := entry(p)
	_, k := g.Dims()
	var factors mat.Cholesky
	var root mat.TriDense
	factors.Factorize(mat.NewSymDense(n+d, mat.DenseCopyOf(p.V).RawMatrix().Data))
	factors.LTo(&root)
	delta := tk.Scale(p.Beta, tk.Mul(g, tk.Orthogonal(rng, n+d).Slice(0, k, 0, n+d), tk.Inverse(&root)))
	return tk.Sum(p.A, delta.Slice(0, n, 0, n)), tk.Sum(p.B, delta.Slice(0, n, n, n+d))
}

// largestRadius expects a refusal, and checks that the radius it names is the limit.
func largestRadius(t *testing.T, name any, p Problem, options *Options) float64 {
	t.Helper()
	_, err := Robust(p, options)
	var refusal *RadiusError
	if !errors.Is(err, ErrNoGuarantee) || !errors.As(err, &refusal) || refusal.Beta != p.Beta || refusal.Largest >= p.Beta {
		t.Fatalf("%v: got %v", name, err)
	}
	p.Beta = refusal.Largest
	guaranteed(t, name, p, options)
	p.Beta *= 1 + 1e-5
	if _, err := Robust(p, options); !errors.Is(err, ErrNoGuarantee) {
		t.Errorf("%v: past the largest radius, got %v", name, err)
	}
	return refusal.Largest
}

func TestRobustOnTheBoundary(t *testing.T) {
	seen := map[Case]int{}
	for seed := range 16 {
		rng := tk.Rand(seed)
		p := random(rng)
		if seed%3 == 0 {
			p = lagged(rng, 1+rng.IntN(2), 1, 2)
		}
		p.Beta = 1e6
		p.Beta = largestRadius(t, seed, p, &Options{Method: solver.Method(seed % 2)}) * []float64{1e-6, 0.1, 0.5, 0.95}[seed/4]
		want, hope := guaranteed(t, seed, p, nil), certified(t, seed, p, nil)
		if cost, err := optimum(p, p.A, p.B); err != nil || cost < hope.Bound || cost > want.Bound {
			t.Errorf("%d: the estimate costs %v, outside [%v, %v] (%v)", seed, cost, hope.Bound, want.Bound, err)
		}
		seen[want.Case]++
		eachOption(t, 1e-9, func(t *testing.T, options *Options) {
			if got := guaranteed(t, seed, p, options); math.Abs(got.Bound-want.Bound) > 2e-9*want.Bound || got.Case != want.Case || got.Method != options.Method {
				t.Errorf("%d: %v bound %v by %v, want %v bound %v", seed, got.Case, got.Bound, got.Method, want.Case, want.Bound)
			}
		})
	}
	if seen[Interior] == 0 || seen[Boundary] == 0 {
		t.Errorf("the cases were %v", seen)
	}
}

// With one state, the worst plant adds β·√(zᵀV⁻¹z)/|x| to the modulus of the pole.
func TestRobustScalarClosedForm(t *testing.T) {
	const b, onState, onInput = 0.8, 0.01, 0.09
	for _, a := range []float64{0, 0.5, 1, 2.5} {
		cost, radius := math.Inf(1), 0.0
		for i := range 100_001 {
			k := a / b * float64(i) / 100_000
			pole, doubt := math.Abs(a-b*k), math.Sqrt(onState+onInput*k*k)
			if radius = max(radius, (1-pole)/doubt); pole+doubt < 1 {
				cost = min(cost, (1+k*k)/(1-(pole+doubt)*(pole+doubt)))
			}
		}
		eachOption(t, 0, func(t *testing.T, options *Options) {
			p := Problem{A: tk.Diag(a), B: tk.Diag(b), Q: tk.Eye(1), R: tk.Eye(1), V: tk.Diag(1/onState, 1/onInput), Beta: 1}
			if plan := guaranteed(t, a, p, options); math.Abs(plan.Bound-cost) > 1e-8*cost {
				t.Errorf("a = %v: bound %v, want %v", a, plan.Bound, cost)
			}
			p.Beta = 50
			if got := largestRadius(t, a, p, options); math.Abs(got-radius) > 3e-6*radius {
				t.Errorf("a = %v: largest radius %v, want %v", a, got, radius)
			}
		})
	}
}

func TestRobustUnstabilizable(t *testing.T) {
	eachOption(t, 0, func(t *testing.T, options *Options) {
		_, err := Robust(kinds["unstabilizable"](tk.Rand(1)), options)
		if refusal := new(RadiusError); !errors.As(err, &refusal) || refusal.Largest != 0 {
			t.Errorf("got %v", err)
		}
	})
}

func TestProofRejectsWhatIsFalse(t *testing.T) {
	p := random(tk.Rand(2))
	for name, spoil := range map[string]func(*point){
		"nothing":    func(*point) {},
		"value":      func(p *point) { p.value.Scale(1 - 1e-9) },
		"gain":       func(p *point) { p.feedback.Data[0] += 1e-4 },
		"multiplier": func(p *point) { p.mu *= 1.01 },
	} {
		pl, _ := newPlanner(&p, pessimistic, nil)
		if !pl.searchAndProve() {
			t.Fatal("no plan")
		}
		spoil(pl.best.dual)
		if proves(&pl.model, pl.best.dual) != (name == "nothing") {
			t.Errorf("the proof misjudges a change of %s", name)
		}
		pl.close()
	}
}

func TestRobustDualIsLeastAtThePlan(t *testing.T) {
	p := random(tk.Rand(2))
	plan := guaranteed(t, "", p, nil)
	points, err := RobustDual(p, []float64{2 * plan.Mu * 0.9999, 2 * plan.Mu, 2 * plan.Mu * 1.0001, 0, plan.Mu}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if want := (points[2].Bound - points[0].Bound) / (4e-4 * plan.Mu); math.Abs(points[1].Slope-want) > 1e-6*want || points[1].Bound < plan.Bound {
		t.Errorf("got %+v, want the slope %v", points[1], want)
	}
	if points[3].Admissible || math.Abs(points[4].Bound-plan.Bound) > 1e-11*plan.Bound {
		t.Errorf("got %+v, and the plan's bound is %v", points[3:], plan.Bound)
	}
}
