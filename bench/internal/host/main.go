//go:build cgo && !purego

// Command host plays a program that uses both this module and OpenBLAS.
// ci/openblas runs it on each build of that library.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"sync"
	"time"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/sim"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

func main() {
	log.SetFlags(0)
	var backend lapack.Backend
	flag.TextVar(&backend, "backend", lapack.Default, "the backend")
	busy := flag.Bool("busy", false, "keep a thread of the host multiplying matrices")
	flag.Parse()

	var check func(lapack.Backend) error
	orders := []int{300} // of the host's products
	switch flag.Arg(0) {
	case "library":
		fmt.Println(native.Describe().Library)
		return
	case "solves":
		// Large products are threaded. Small ones take and return buffers most often.
		check, orders = concurrentSolves, []int{700, 300, 8}
	case "seed":
		check = printDigest
	default:
		log.Fatal("say library, solves or seed")
	}
	var err error
	if *busy {
		for _, order := range orders {
			err = errors.Join(err, besideProducts(order, func() error { return check(backend) }))
		}
	} else {
		err = check(backend)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func problem(n int) solver.Problem {
	a, b := tk.Family(tk.Rand(n), n)
	return solver.Problem{A: a, B: b, Q: tk.Eye(n), R: tk.Eye(n / 4)}
}

// concurrentSolves mixes sizes and pauses, so that the share of threads keeps changing.
func concurrentSolves(backend lapack.Backend) error {
	tasks := []struct {
		n      int
		method solver.Method
	}{{24, solver.Fast}, {40, solver.QZ}, {44, solver.QZ}, {70, solver.Fast}, {170, solver.Fast}}
	errs := make([]error, len(tasks))
	var group sync.WaitGroup
	for i, task := range tasks {
		group.Go(func() { errs[i] = keepSolving(task.n, solver.Options{Backend: backend, Method: task.method}) })
	}
	group.Wait()
	return errors.Join(errs...)
}

// keepSolving compares each answer with the Go backend's. The solver recovers
// from some spoiled arithmetic by turning to the other method, so that counts as a fault too.
func keepSolving(n int, options solver.Options) error {
	p := problem(n)
	want, err := solver.DARE(p, &solver.Options{Backend: lapack.Go, Method: solver.Fast})
	if err != nil {
		return err
	}
	for start := time.Now(); time.Since(start) < 2*time.Second; {
		began := time.Now()
		got, err := solver.DARE(p, &options)
		if err != nil {
			return fmt.Errorf("n = %d: %w", n, err)
		}
		if off := tk.Error(got.X, want.X); off > 1e-9 || got.Method != options.Method {
			return fmt.Errorf("n = %d: asked for %v, answered by %v, off by %.1e", n, options.Method, got.Method, off)
		}
		time.Sleep(time.Since(began))
	}
	return nil
}

// printDigest prints a hash of results that must depend on the seed alone. The
// sizes are large enough for OpenBLAS to use threads if it may.
func printDigest(backend lapack.Backend) error {
	const n = 96
	p := problem(n)
	plant := sim.Plant{A: tk.Scale(0.5, p.A), B: p.B, Q: p.Q, R: p.R, K0: tk.Scale(0, p.B.T()), WarmUp: 1000}
	result, err := sim.Run(context.Background(), sim.Experiment{
		Plant: plant, Learners: []sim.Learner{{Name: "ce"}}, Runs: 3, Steps: 500, Seed: 7, Method: solver.Fast, Backend: backend,
	})
	if err != nil {
		return err
	}
	var solution *solver.Solution
	native.Serial(func() { solution, err = solver.DARE(problem(170), &solver.Options{Backend: backend}) })
	if err != nil {
		return err
	}
	fmt.Printf("%x\n", sha256.Sum256(fmt.Append(nil, result.Learners[0].Mean, solution.X.RawMatrix().Data)))
	return nil
}
