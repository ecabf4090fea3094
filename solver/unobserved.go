package solver

import "github.com/laglq/laglq/internal/dense"

// clearUnobserved zeroes the rows and columns of y for the states from which no path
// of the plant f leads to a state that has a weight. The sum ΣFᵏᵀCFᵏ vanishes there,
// but a pivoted solve leaves noise, which no relative test could pass.
func clearUnobserved(y dense.Mat, unobserved []int) {
	for _, i := range unobserved {
		clear(y.Row(i))
		for j := range y.Rows {
			y.Set(j, i, 0)
		}
	}
}

// unobservedStates returns those states, in scratch memory.
func unobservedStates(w *dense.Work, f, weight dense.Mat) []int {
	// states[:seen] are observed, and of those states[:followed] have had their drivers added.
	states, seen := w.Ints(f.Rows), 0
	for i := range states {
		states[i] = i
		if weight.Data[i*weight.Stride+i] != 0 || largest(weight.Row(i)) != 0 {
			states[i], states[seen] = states[seen], i
			seen++
		}
	}
	for followed := 0; followed < seen && seen < len(states); followed++ {
		row := f.Row(states[followed])
		for k := seen; k < len(states); k++ {
			if row[states[k]] != 0 {
				states[k], states[seen] = states[seen], states[k]
				seen++
			}
		}
	}
	return states[seen:]
}

// clearStableUnobserved is clearUnobserved for a Y from QZ, if those states decay by themselves. The
// stabilizing solution then vanishes there too, and Newton's method would take many steps to find that out.
func clearStableUnobserved(eq *equation, y dense.Mat) {
	w := eq.w
	defer w.Release(w.Mark())
	states := unobservedStates(w, eq.standardA, eq.q)
	if len(states) == 0 || eq.s.Present() {
		return
	}
	block := w.Mat(len(states), len(states))
	for i, from := range states {
		for j, to := range states {
			block.Set(i, j, eq.standardA.At(from, to))
		}
	}
	var op operator
	if op.prepare(w, block, eq.continuous, nil, Fast) && op.growsLessThan(1/rootEps) {
		clearUnobserved(y, states)
	}
}
