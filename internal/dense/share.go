package dense

type funcTask func(part int)

func (f funcTask) do(part int, _ *Arena) { f(part) }

// Share does the independent parts of some work on the threads that its cost repays.
// The caller starts on part 0.
func Share(cost float64, parts int, do func(part int)) {
	jobs.Get().(*job).run(funcTask(do), parts, Blocked{}.threadsFor(cost))
}
