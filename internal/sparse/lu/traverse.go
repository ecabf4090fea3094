package lu

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse/fork"
)

// forkEntries is the size of a subtree's factor that repays a goroutine.
const forkEntries = 20_000

// ascend visits every node after its children. A visit may read what the
// children left on their stacks, and then release the worker's stack to base.
func (f *Factor) ascend(visit func(w *worker, i int32, base dense.Mark)) {
	f.cores = fork.New()
	w := f.team.hire()
	f.ascendTo(w, int32(len(f.nodes)-1), visit)
	f.team.dismiss(w)
}

func (f *Factor) ascendTo(w *worker, i int32, visit func(*worker, int32, dense.Mark)) {
	base := w.Mark()
	helpers := f.eachChild(w, i, func(w *worker, child int32) { f.ascendTo(w, child, visit) })
	if !f.stopped() {
		visit(w, i, base)
	}
	for _, helper := range helpers {
		f.team.dismiss(helper)
	}
}

// descend visits every node before its children.
func (f *Factor) descend(visit func(w *worker, i int32)) {
	var from func(w *worker, i int32)
	from = func(w *worker, i int32) {
		if f.stopped() {
			return
		}
		visit(w, i)
		for _, helper := range f.eachChild(w, i, from) {
			f.team.dismiss(helper)
		}
	}
	w := f.team.hire()
	from(w, int32(len(f.nodes)-1))
	f.team.dismiss(w)
}

// eachChild does the children of node i, on other cores where those are idle,
// and returns the workers that it hired.
func (f *Factor) eachChild(w *worker, i int32, do func(w *worker, child int32)) (helpers []*worker) {
	var group *fork.Group
	remaining := f.nodes[i].subtree
	for k, child := range f.nodes[i].children {
		size := f.nodes[child].subtree
		remaining -= size
		if k+1 == len(f.nodes[i].children) || min(size, remaining) < forkEntries || !f.cores.Reserve() {
			do(w, child)
			continue
		}
		if group == nil {
			group = new(fork.Group)
		}
		helper := f.team.hire()
		helpers = append(helpers, helper)
		f.cores.Go(group, func() { do(helper, child) })
	}
	if group != nil {
		f.cores.Wait(group)
	}
	return helpers
}
