package qp

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

// problem is a program with bounds that some point keeps.
type problem struct {
	rows                   dense.Mat
	softness, lower, upper []float64
}

// The kinds of problem that draw makes.
const (
	generic    = iota
	staircase  // as over a horizon, with limits on the differences too
	soft       // half of the rows, with bounds that contradict each other
	redundant  // rows repeat, or are sums of others
	degenerate // more bounds than variables meet in one point, and some are equalities
	graded     // rows of very different lengths
	kinds
)

func draw(rng *rand.Rand, kind int) problem {
	n := 1 + rng.IntN(20)
	count := 2 * (1 + rng.IntN(2*n))
	p := problem{dense.Of(tk.Randn(rng, count, n, 1)), make([]float64, count), make([]float64, count), make([]float64, count)}
	for i := range count {
		row := p.rows.Row(i)
		switch {
		case kind == staircase && i%2 == 0:
			clear(row[min(n, 1+i/2):])
		case kind == staircase && i > 2:
			floats.SubTo(row, p.rows.Row(i-1), p.rows.Row(i-3))
		case kind == soft && i%2 == 0:
			p.softness[i] = math.Pow(10, -4*rng.Float64())
		case (kind == redundant || kind == degenerate) && i > 1 && rng.IntN(2) == 0:
			floats.ScaleTo(row, float64(rng.IntN(5)-2), p.rows.Row(rng.IntN(i)))
			floats.AddScaled(row, float64(rng.IntN(2)), p.rows.Row(rng.IntN(i)))
		case kind == graded:
			floats.Scale(math.Pow(10, 16*rng.Float64()-8), row)
		}
	}
	p.move(rng, kind, tk.Randn(rng, 1, n, 3).RawRowView(0))
	return p
}

// move puts the bounds around a point.
func (p *problem) move(rng *rand.Rand, kind int, point []float64) {
	for i := range p.lower {
		row := p.rows.Row(i)
		value, length := floats.Dot(row, point), floats.Norm(row, 2)
		if p.softness[i] > 0 {
			value += 3 * length * rng.NormFloat64()
		}
		room := func() float64 {
			switch choice := rng.IntN(6); {
			case choice == 0:
				return math.Inf(1)
			case kind == degenerate && choice < 4:
				return 0
			}
			return length * rng.Float64()
		}
		p.lower[i], p.upper[i] = value-room(), value+room()
	}
}

// kktError returns the largest relative error in the Karush-Kuhn-Tucker conditions.
func (p *problem) kktError(program *Program, set *ActiveSet, v []float64) (worst float64) {
	lambda, gradient, size := make([]float64, len(p.lower)), slices.Clone(v), 1+floats.Norm(v, 2)
	for k := range set.Len() {
		a := program.Active(set, k)
		lambda[a.Row] = a.Multiplier
		floats.AddScaled(gradient, a.Multiplier, p.rows.Row(a.Row))
	}
	for i, multiplier := range lambda {
		length := math.Sqrt(floats.Dot(p.rows.Row(i), p.rows.Row(i)) + p.softness[i] + 1e-300)
		value := floats.Dot(p.rows.Row(i), v) - p.softness[i]*multiplier
		worst = max(worst, (value-p.upper[i])/length, (p.lower[i]-value)/length)
		// Complementarity: a multiplier is zero, or else its row is at the bound of its sign.
		gap := p.upper[i] - value
		if multiplier < 0 {
			gap = value - p.lower[i]
		}
		worst = max(worst, min(gap/length, math.Abs(multiplier)*length))
	}
	return max(worst, floats.Norm(gradient, 2)) / size
}

func TestSolutionsMeetTheKKTConditions(t *testing.T) {
	for seed := range 1200 {
		rng, kind := tk.Rand(seed), seed%kinds
		p := draw(rng, kind)
		program := New(p.rows, p.softness)
		set, w, v := program.NewActiveSet(), program.NewWorkspace(), make([]float64, p.rows.Cols)
		for solve := range 4 { // all but the first start from the one before
			status, steps := w.Solve(v, p.lower, p.upper, set)
			if miss := p.kktError(program, set, v); status != Optimal || !(miss < 1e-9) {
				t.Fatalf("seed %d, kind %d, solve %d: status %d after %d steps, KKT error %g", seed, kind, solve, status, steps, miss)
			}
			p.move(rng, kind, tk.Randn(rng, 1, len(v), 3).RawRowView(0))
		}
	}
}

func TestWarmStartSavesStepsAndAllocatesNothing(t *testing.T) {
	cold, warm := 0, 0
	for seed := range 50 {
		p := draw(tk.Rand(seed), staircase)
		program := New(p.rows, nil)
		set, w, v := program.NewActiveSet(), program.NewWorkspace(), make([]float64, p.rows.Cols)
		allocations := testing.AllocsPerRun(1, func() {
			set.Reset()
			_, steps := w.Solve(v, p.lower, p.upper, set)
			cold += steps
			floats.Scale(1.01, p.lower)
			floats.Scale(1.01, p.upper)
			_, steps = w.Solve(v, p.lower, p.upper, set)
			warm += steps
		})
		if allocations > 0 {
			t.Fatalf("%v allocations", allocations)
		}
	}
	if warm > 0 || cold < 500 {
		t.Errorf("%d steps from the same active set, and %d from none", warm, cold)
	}
}

func TestContradictionIsReported(t *testing.T) {
	program := New(dense.Of(tk.Mat([]float64{1, 0}, []float64{0, 1}, []float64{1, 1}, []float64{0, 0})), nil)
	inf := math.Inf(1)
	for _, bounds := range [][2][]float64{
		{{1, 1, -inf, -1}, {inf, inf, 1, 1}},
		{{1, 1, -inf, 1}, {inf, inf, inf, 2}},
	} {
		v := make([]float64, 2)
		status, _ := program.NewWorkspace().Solve(v, bounds[0], bounds[1], program.NewActiveSet())
		if status != Infeasible || !floats.EqualApprox(v, []float64{1, 1}, 1e-14) {
			t.Errorf("%v: status %d at %v", bounds, status, v)
		}
	}
}

func TestSolveStopsAtItsBoundAndGoesOnNextTime(t *testing.T) {
	for seed := range 50 {
		p := draw(tk.Rand(seed), generic)
		program := New(p.rows, nil)
		program.MaxSteps = 2
		set, w, v := program.NewActiveSet(), program.NewWorkspace(), make([]float64, p.rows.Cols)
		for calls, status := 0, Unfinished; status == Unfinished; calls++ {
			before, steps := set.Len(), 0
			status, steps = w.Solve(v, p.lower, p.upper, set)
			if set.Len() > before+program.MaxSteps || steps > program.MaxSteps+program.Capacity || calls > 100 {
				t.Fatalf("seed %d: %d steps in call %d", seed, steps, calls)
			}
		}
		if miss := p.kktError(program, set, v); !(miss < 1e-9) {
			t.Errorf("seed %d: KKT error %g", seed, miss)
		}
	}
}

func TestLoadedSetGoesOnBitForBit(t *testing.T) {
	rng := tk.Rand(3)
	p := draw(rng, soft)
	program := New(p.rows, p.softness)
	set, w := program.NewActiveSet(), program.NewWorkspace()
	want, got := make([]float64, p.rows.Cols), make([]float64, p.rows.Cols)
	for range 20 {
		data := set.Append(nil)
		loaded, rest, err := program.Load(data)
		if err != nil || len(rest) > 0 {
			t.Fatal(err, rest)
		}
		if _, _, err := program.Load(data[:len(data)-1]); !errors.Is(err, ErrDamaged) {
			t.Errorf("a short record gave %v", err)
		}
		p.move(rng, soft, tk.Randn(rng, 1, len(got), 3).RawRowView(0))
		w.Solve(want, p.lower, p.upper, set)
		w.Solve(got, p.lower, p.upper, loaded)
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

// FuzzLoad changes one value of a saved set. Whatever Load accepts, Solve must end.
func FuzzLoad(f *testing.F) {
	p := draw(tk.Rand(3), soft)
	program := New(p.rows, p.softness)
	set, v := program.NewActiveSet(), make([]float64, p.rows.Cols)
	program.NewWorkspace().Solve(v, p.lower, p.upper, set)
	for at := range uint(12) {
		f.Add(at, 1e300)
		f.Add(at, 1.0)
	}
	f.Fuzz(func(t *testing.T, at uint, value float64) {
		data := set.Append(nil)
		data[at%uint(len(data))] = value
		loaded, _, err := program.Load(data)
		if err != nil {
			return
		}
		if _, steps := program.NewWorkspace().Solve(v, p.lower, p.upper, loaded); steps > program.MaxSteps+program.Capacity+1 {
			t.Errorf("%d steps", steps)
		}
	})
}

// CVXOPT's interior-point method gets the slacks as variables, and equalities as pairs of bounds.
func TestAgainstCVXOPT(t *testing.T) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import cvxopt").Run() != nil {
		t.Skip("needs CVXOPT")
	}
	type inequalities struct {
		G [][]float64
		H []float64
	}
	var sent []inequalities
	var solutions [][]float64
	for seed := range 60 {
		p := draw(tk.Rand(5000+seed), seed%kinds)
		program, v := New(p.rows, p.softness), make([]float64, p.rows.Cols)
		set := program.NewActiveSet()
		program.NewWorkspace().Solve(v, p.lower, p.upper, set)
		solution := append(v, make([]float64, len(p.lower))...)
		for k := range set.Len() {
			if a := program.Active(set, k); a.Slack != 0 {
				solution[len(v)+a.Row] = a.Slack / math.Sqrt(p.softness[a.Row])
			}
		}
		q := inequalities{G: [][]float64{make([]float64, len(solution))}, H: []float64{1}}
		for i := range p.lower {
			row := append(slices.Clone(p.rows.Row(i)), make([]float64, len(p.lower))...)
			row[len(v)+i] = -math.Sqrt(p.softness[i])
			length := floats.Norm(row, 2)
			for side, bound := range []float64{p.lower[i], p.upper[i]} {
				if scale := float64(2*side-1) / length; length > 0 && !math.IsInf(bound, 0) {
					// An interior-point method needs an interior.
					q.G, q.H = append(q.G, floats.ScaleTo(make([]float64, len(row)), scale, row)), append(q.H, scale*bound+1e-9)
				}
			}
		}
		sent, solutions = append(sent, q), append(solutions, solution)
	}
	request, err := json.Marshal(sent)
	if err != nil {
		t.Fatal(err)
	}
	command := exec.Command(python, "testdata/solve_cvxopt.py")
	command.Stdin = bytes.NewReader(request)
	answer, err := command.Output()
	var want [][]float64
	if err := errors.Join(err, json.Unmarshal(answer, &want)); err != nil || len(want) != len(sent) {
		t.Fatal(err, len(want))
	}
	for i, got := range solutions {
		if miss := floats.Distance(got, want[i], 2) / (1 + floats.Norm(got, 2)); !(miss < 1e-5) {
			t.Errorf("problem %d of kind %d: the solutions differ by %g", i, i%kinds, miss)
		}
	}
}
