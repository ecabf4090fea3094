package plan

import (
	"sync"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// workspace is the scratch memory of a plan. Making it anew would be a third of the work of a small one.
type workspace struct {
	backend  lapack.Backend
	work     dense.Work
	qz, fast *solver.Solver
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
	workspaces.Put(s)
}
