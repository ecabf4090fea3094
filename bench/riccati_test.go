package bench

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/peer"
	"github.com/laglq/laglq/bench/internal/plant"
	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

const (
	promised          = 1e-9 // the relative error within which every answer of ours must be
	largestRepeated   = 200  // the most states at which a solve is cheap enough to repeat outside the timing
	largestWarmedFast = 500  // the same for Fast alone
	largestPublished  = 400  // no published model has more states

	// OpenBLAS's threads spin for a while after the benchmark before, and would take a
	// core from the Go kernels' threads, which start at the given number of states.
	openBLASSpin, smallestThreaded = 150 * time.Millisecond, 64
)

// equation is the discrete or the continuous Riccati equation.
type equation struct {
	continuous bool
	solve      func(*solver.Solver, *solver.Solution, solver.Problem) error
	rival      func(peer.Peer) peer.Func
	member     func(plant.Family, int) (solver.Problem, error)
	fromModel  func(solver.Problem) (solver.Problem, error)
}

var dare = equation{
	solve:     (*solver.Solver).DARE,
	rival:     func(p peer.Peer) peer.Func { return p.Solve },
	member:    func(f plant.Family, n int) (solver.Problem, error) { return f.Discrete(n) },
	fromModel: plant.Sample,
}

var care = equation{
	continuous: true,
	solve:      (*solver.Solver).CARE,
	rival:      func(p peer.Peer) peer.Func { return p.Continuous },
	member:     func(f plant.Family, n int) (solver.Problem, error) { return f.Continuous(n), nil },
	fromModel:  func(p solver.Problem) (solver.Problem, error) { return p, nil },
}

// BenchmarkDARE times a kept solver, certificate included, and its rivals.
func BenchmarkDARE(b *testing.B) { dare.families(b) }

// BenchmarkPublishedDARE is BenchmarkDARE on the published models, where they are present.
func BenchmarkPublishedDARE(b *testing.B) { dare.published(b) }

func BenchmarkCARE(b *testing.B)          { care.families(b) }
func BenchmarkPublishedCARE(b *testing.B) { care.published(b) }

func (eq equation) families(b *testing.B) {
	for _, f := range plant.Families {
		b.Run("family="+f.Name, func(b *testing.B) {
			eachSize(b, func(b *testing.B, n int) {
				p, err := eq.member(f, n)
				check(b, err)
				eq.compare(b, p)
			})
		})
	}
}

func (eq equation) published(b *testing.B) {
	for _, path := range tk.Shared(b, "plants/continuous/*.mat") {
		p, err := plant.Read(path)
		check(b, err)
		n, _ := p.A.Dims()
		b.Run(fmt.Sprintf("family=%s/n=%d", strings.TrimSuffix(filepath.Base(path), ".mat"), n), func(b *testing.B) {
			p, err := eq.fromModel(p)
			check(b, err)
			eq.compare(b, p)
		})
	}
}

// scorer measures the errors of the answers to one problem.
type scorer struct {
	eq        equation
	problem   solver.Problem
	reference *mat.Dense
}

// score reports how many digits of an answer are right, and returns its error.
// The reference is a refined solution. For a large problem, which would take
// long to solve again, it is our first that was certified to rounding level.
func (r *scorer) score(b *testing.B, x *mat.Dense, toRounding bool) float64 {
	if r.reference == nil && toRounding && x.RawMatrix().Rows > largestRepeated {
		r.reference = x
	} else if r.reference == nil {
		var refined solver.Solution
		check(b, r.eq.solve(solver.New(solver.Options{Method: solver.Fast, Refine: true}), &refined, r.problem))
		r.reference = refined.X
	}
	distance := tk.Error(x, r.reference)
	b.ReportMetric(min(max(-math.Log10(distance), 0), 17), "digits")
	return distance
}

func (eq equation) compare(b *testing.B, p solver.Problem) {
	ref := &scorer{eq: eq, problem: p}
	n, _ := p.A.Dims()
	eachSolver(b, n, func(b *testing.B, options solver.Options) { timeOurs(b, ref, options) })
	b.Run(fmt.Sprintf("backend=%v/method=fast_tolerance", lapack.Default.Resolve()), func(b *testing.B) {
		timeOurs(b, ref, solver.Options{Method: solver.Fast, Tolerance: promised})
	})
	rivals := peer.Rivals()
	if *scipy {
		rivals = append(rivals, peer.SciPy)
	}
	for _, r := range rivals {
		if solve := eq.rival(r); solve != nil {
			b.Run("backend="+r.Name+"/method="+r.Method, func(b *testing.B) { timeRival(b, ref, solve) })
		}
	}
}

func timeOurs(b *testing.B, ref *scorer, options solver.Options) {
	eq, p := ref.eq, ref.problem
	s, sol := solver.New(options), new(solver.Solution)
	n, _ := p.A.Dims()
	if n >= smallestThreaded && (options.Method == solver.Fast || options.Backend == lapack.Go) {
		time.Sleep(openBLASSpin)
	}
	// The first solves grow the workspace, which hardly counts where a solve takes a second.
	switch {
	case n <= largestRepeated:
		check(b, eq.solve(s, sol, p))
		fallthrough
	case n <= largestWarmedFast && options.Method == solver.Fast:
		check(b, eq.solve(s, sol, p))
	}
	b.ReportAllocs()
	for b.Loop() {
		check(b, eq.solve(s, sol, p))
	}
	if distance := ref.score(b, sol.X, options.Tolerance == 0); distance > promised {
		b.Fatalf("the answer is off by %.1e", distance)
	}
	if sol.Method != options.Method {
		b.ReportMetric(1, "by-other-method")
	}
}

// timeRival gives no digits to a rival that refuses.
func timeRival(b *testing.B, ref *scorer, solve peer.Func) {
	var x *mat.Dense
	var total time.Duration
	for b.Loop() {
		answer, each, err := solve(ref.problem)
		if errors.Is(err, peer.ErrNotRun) {
			b.Fatal(err)
		}
		x, total = answer, total+each
	}
	if x == nil {
		b.ReportMetric(0, "digits")
		return
	}
	b.ReportMetric(float64(total)/float64(b.N), "ns/op")
	if ref.score(b, x, false) < 1 && !ref.stabilizes(b, x) {
		b.ReportMetric(1, "unstable")
	}
}

// stabilizes reports whether the gain of x does. Another root of the equation can agree with the
// right one to many digits, if Q barely sees an unstable mode. That is so in none of the families,
// whose largest members are therefore spared the eigenvalues.
func (r *scorer) stabilizes(b *testing.B, x *mat.Dense) bool {
	p := r.problem
	if x.RawMatrix().Rows > largestPublished {
		return true
	}
	hessian, costate := mat.DenseCopyOf(p.R), tk.Mul(p.B.T(), x)
	if !r.eq.continuous {
		hessian, costate = tk.Sum(p.R, tk.Mul(costate, p.B)), tk.Mul(costate, p.A)
	}
	kernels, err := lapack.Go.Kernels()
	check(b, err)
	w := dense.Work{Kernels: kernels}
	schur, ok := w.Schur(dense.From(tk.Sub(p.A, tk.Mul(p.B, tk.Mul(tk.Inverse(hessian), costate)))))
	if r.eq.continuous {
		return ok && slices.Max(schur.Re) < 0
	}
	return ok && schur.Radius() < 1
}
