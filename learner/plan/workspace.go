package plan

import (
	"errors"
	"sync"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// workspace is the memory of a plan. Making it anew would be much of the work of a small one.
type workspace struct {
	backend  lapack.Backend
	work     dense.Work
	qz, fast *solver.Solver
	solution solver.Solution // of the last call to either

	slab []float64 // what keep hands out
	used int
}

var workspaces sync.Pool

func takeWorkspace(backend lapack.Backend) (*workspace, error) {
	if s, ok := workspaces.Get().(*workspace); ok && s.backend == backend {
		return s, nil
	}
	kernels, err := backend.Kernels()
	return &workspace{
		backend: backend, work: dense.Work{Kernels: kernels},
		qz: solver.New(solver.Options{Backend: backend}), fast: solver.New(solver.Options{Backend: backend, Method: solver.Fast}),
	}, err
}

func (s *workspace) giveBack() {
	s.work.Release(dense.Mark{})
	s.used = 0
	workspaces.Put(s)
}

// candidate returns the answer of the last call to a solver, given its error. A plan
// has a certificate of its own, so an answer that the solver could not certify will do.
func (s *workspace) candidate(err error) (*solver.Solution, error) {
	if err == nil {
		return &s.solution, nil
	}
	uncertified := new(solver.UncertifiedError)
	if errors.As(err, &uncertified) {
		return uncertified.Candidate, nil
	}
	return nil, err
}

// maxSlab holds a whole search of up to about 50 states, beyond which allocation costs little.
const maxSlab = 1 << 18

// keep returns a copy of m that lasts until the plan is done. A full slab is
// left to the garbage collector, so a long search holds only the points it uses.
func (s *workspace) keep(m dense.Mat) dense.Mat {
	stride := dense.Pad(m.Cols)
	size := m.Rows * stride
	if s.used+size > len(s.slab) {
		s.slab, s.used = make([]float64, max(size, min(4*(len(s.slab)+size), maxSlab))), 0
	}
	kept := dense.Mat{Rows: m.Rows, Cols: m.Cols, Stride: stride, Data: s.slab[s.used:][:size:size]}
	s.used += size
	kept.Copy(m)
	return kept
}
