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
	a, at, g, h, spare, increment kernel.Mat

	table     kernel.Mat // [W | A | GAᵀ], and after solve [· | W⁻¹A | W⁻¹GAᵀ]
	w, wa, wg kernel.Mat // its blocks
	scratch   []float64
}

func (s *rowDoubler) init(w *dense.Work, n int) {
	width := (n + kernel.Lanes() - 1) &^ (kernel.Lanes() - 1)
	memory := w.Floats(9 * width * width)
	clear(memory)
	for i, m := range [...]*kernel.Mat{&s.a, &s.at, &s.g, &s.h, &s.spare, &s.increment} {
		m.Rows, m.Cols, m.Stride, m.Data = n, width, width, memory[i*width*width:]
	}
	for i, m := range [...]*kernel.Mat{&s.w, &s.wa, &s.wg} {
		m.Rows, m.Cols, m.Stride, m.Data = n, width, 3*width, memory[(6*width+i)*width:]
	}
	s.table, s.scratch = s.w, w.Floats(n)
	s.table.Cols *= 3
}

func (s *rowDoubler) load(padded *kernel.Mat, m *dense.Mat) {
	padded.Cols = m.Cols
	kernel.Copy(padded, (*kernel.Mat)(m))
	padded.Cols = padded.Stride
}

func (s *rowDoubler) solve() {
	n := s.a.Rows
	kernel.Gemm(&s.w, 1, &s.g, false, &s.h, 0)
	s.at.Rows = s.at.Cols // with the padding, there are whole blocks to transpose
	kernel.CopyT(&s.at, &s.a)
	s.at.Rows = n
	kernel.Copy(&s.wa, &s.a)
	for i := range n {
		s.w.Data[i*s.w.Stride+i]++
	}
	kernel.Gemm(&s.wg, 1, &s.g, false, &s.at, 0)
	kernel.GaussJordan(&s.table, s.scratch)
}

func (s *rowDoubler) advanceH() {
	kernel.Gemm(&s.spare, 1, &s.h, false, &s.wa, 0)
	kernel.Gemm(&s.increment, 1, &s.at, false, &s.spare, 0)
	kernel.Add(&s.h, 1, &s.increment)
}

func (s *rowDoubler) advanceGA() {
	kernel.Gemm(&s.g, 1, &s.at, true, &s.wg, 1)
	kernel.Gemm(&s.a, 1, &s.at, true, &s.wa, 0)
}
