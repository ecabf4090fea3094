package doubling

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// SmallOrder is the order up to which small beats the blocked iteration.
const SmallOrder = 12

// small overwrites h with the limit of
//
//	H ← H + AᵀHW⁻¹A    G ← G + AW⁻¹GAᵀ    A ← AW⁻¹A    with W = I + GH,
//
// and reports whether it converged. G and H are symmetric, and may be
// indefinite.
func small(w *dense.Work, a, g, h *dense.Mat, progress *progress) (converged bool) {
	if a.Rows <= 4 {
		return inRegisters(a, g, h, progress)
	}
	defer w.Release(w.Mark())
	var s rowDoubler
	s.init(w, a.Rows)
	s.load(&s.a, a)
	s.load(&s.g, g)
	s.load(&s.h, h)
	for {
		s.solve()
		s.advanceH()
		if progress.measure((*dense.Mat)(&s.increment), (*dense.Mat)(&s.h)) {
			return finish(h, &s.h, progress)
		}
		s.advanceGA()
	}
}

// inRegisters is small for orders at which a whole step fits in the registers.
func inRegisters(a, g, h *dense.Mat, progress *progress) (converged bool) {
	var state kernel.Doubling
	for i, m := range [...]*dense.Mat{a, g, h} {
		padded := state.Mat(i, a.Rows)
		kernel.Copy(&padded, (*kernel.Mat)(m))
	}
	limit, increment := state.Mat(2, 4), state.Mat(3, 4)
	for {
		state.Step()
		if progress.measure((*dense.Mat)(&increment), (*dense.Mat)(&limit)) {
			return finish(h, &limit, progress)
		}
	}
}

// finish stores the last iterate in h, and reports whether it is the limit.
func finish(h *dense.Mat, padded *kernel.Mat, progress *progress) (converged bool) {
	kernel.Copy((*kernel.Mat)(h), padded)
	h.Symmetrize()
	return progress.converged() && h.Finite()
}

// rowDoubler holds matrices whose rows are padded with zeros to whole vectors,
// so that no kernel meets a ragged end.
type rowDoubler struct {
	h, spare, increment kernel.Mat

	state, a, g      kernel.Mat // [I | A | G], and its last two blocks
	table, w, wa, wg kernel.Mat // [W | A | G], after solve [· | W⁻¹A | W⁻¹G], and its blocks
	scratch          []float64
}

func (s *rowDoubler) init(w *dense.Work, n int) {
	width := (n + kernel.Lanes() - 1) &^ (kernel.Lanes() - 1)
	memory := w.Floats(9 * width * width)
	clear(memory)
	place := func(m *kernel.Mat, square, block, blocks, of int) {
		m.Rows, m.Cols, m.Stride, m.Data = n, blocks*width, of*width, memory[(square*width+block)*width:]
	}
	for i, m := range [...]*kernel.Mat{&s.h, &s.spare, &s.increment} {
		place(m, i, 0, 1, 1)
	}
	place(&s.state, 3, 0, 3, 3)
	place(&s.table, 6, 0, 3, 3)
	for i, m := range [...]*kernel.Mat{&s.a, &s.g} {
		place(m, 3, i+1, 1, 3)
	}
	for i, m := range [...]*kernel.Mat{&s.w, &s.wa, &s.wg} {
		place(m, 6, i, 1, 3)
	}
	for i := range n {
		s.state.Data[i*s.state.Stride+i] = 1
	}
	s.scratch = w.Floats(n)
}

func (s *rowDoubler) load(padded *kernel.Mat, m *dense.Mat) {
	width := padded.Cols
	padded.Cols = m.Cols
	kernel.Copy(padded, (*kernel.Mat)(m))
	padded.Cols = width
}

func (s *rowDoubler) solve() {
	kernel.Copy(&s.table, &s.state)
	kernel.Gemm(&s.w, 1, &s.g, false, &s.h, 1)
	kernel.GaussJordan(&s.table, s.scratch)
}

func (s *rowDoubler) advanceH() {
	kernel.Gemm(&s.spare, 1, &s.h, false, &s.wa, 0)
	kernel.Gemm(&s.increment, 1, &s.a, true, &s.spare, 0)
	kernel.Add(&s.h, 1, &s.increment)
}

func (s *rowDoubler) advanceGA() {
	n, at := s.a.Rows, &s.increment
	at.Rows = at.Cols // with the padding, there are whole blocks to transpose
	kernel.CopyT(at, &s.a)
	at.Rows = n
	kernel.Gemm(&s.spare, 1, &s.wg, false, at, 0)
	kernel.Gemm(&s.a, 1, at, true, &s.wa, 0)
	kernel.Gemm(&s.g, 1, at, true, &s.spare, 1)
}
