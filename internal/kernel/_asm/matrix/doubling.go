package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// square is a 4×4 matrix in memory, or its transpose.
type square struct {
	Mem
	transposed bool
}

func (m square) row(i int) Mem { return m.Offset(32 * i) }

func (m square) load(rows []vec.Reg) {
	for i, v := range rows {
		VMOVUPD(m.row(i), v)
	}
}

func (m square) store(rows []vec.Reg) {
	for i, v := range rows {
		VMOVUPD(v, m.row(i))
	}
}

// times sets out = m·right, or adds that to out.
func (m square) times(right, out []vec.Reg, add bool, spare vec.Reg) {
	for k, row := range right {
		for i, sum := range out {
			entry := m.row(i).Offset(8 * k)
			if m.transposed {
				entry = m.row(k).Offset(8 * i)
			}
			if VBROADCASTSD(entry, spare); k > 0 || add {
				VFMADD231PD(row, spare, sum)
			} else {
				VMULPD(row, spare, sum)
			}
		}
	}
}

// doublingStep keeps [W | A | GAᵀ] in twelve registers while it solves.
func doublingStep(s vec.Set) {
	s.Func("doublingStep", "func(state *[4][16]float64)")
	state := vec.Int("state")
	matrix := func(i int) square { return square{Mem: vec.At(state, 128*i)} }
	a, g, h, increment := matrix(0), matrix(1), matrix(2), matrix(3)
	bank := s.Bank()
	w, wg, spare, ones := bank.Take(4), bank.Take(4), bank.One(), bank.One()
	vec.Fill(ones, one)

	stride, stride3 := vec.Copy(U32(32)), vec.Copy(U32(96))
	wa := block{state, stride, stride3}.columns(&bank) // Aᵀ for now
	g.times(wa, wg, false, spare)
	h.load(wa)
	vec.Clear(w...)
	for i, v := range w {
		VBLENDPD(U8(1<<i), ones, v, v)
	}
	g.times(wa, w, true, spare)
	a.load(wa)
	solveInRegisters([][]vec.Reg{w, wa, wg}, ones, spare, bank)

	g.load(w)
	a.times(wg, w, true, spare)
	g.store(w)
	h.times(wa, w, false, spare)
	square{a.Mem, true}.times(w, wg, false, spare)
	increment.store(wg)
	for i, v := range wg {
		VADDPD(h.row(i), v, v)
	}
	h.store(wg)
	a.times(wa, w, false, spare)
	a.store(w)
	vec.Return()
}

// solveInRegisters is Gauss-Jordan elimination on the first of the blocks.
func solveInRegisters(blocks [][]vec.Reg, ones, x vec.Reg, bank vec.Bank) {
	w, y, mask := blocks[0], bank.One(), bank.One()
	vec.Fill(mask, magnitude)
	for k := range w {
		for i := k + 1; i < len(w); i++ {
			larger, stay := GP32(), vec.NewLabel("stay")
			VANDPD(mask, w[k], x)
			VANDPD(mask, w[i], y)
			VCMPPD(U8(1), y, x, x) // x < y
			VMOVMSKPD(x, larger)
			TESTL(U32(1<<k), larger)
			JE(stay)
			for _, rows := range blocks {
				VMOVAPD(rows[k], x)
				VMOVAPD(rows[i], rows[k])
				VMOVAPD(x, rows[i])
			}
			vec.Place(stay)
		}
		lane := U8(0x55 * k)
		VPERMPD(lane, w[k], x)
		VDIVPD(x, ones, x)
		for _, rows := range blocks {
			VMULPD(x, rows[k], rows[k])
		}
		for step := 1; step < len(w); step++ {
			i := (k + step) % len(w) // the next pivot's row first
			VPERMPD(lane, w[i], y)
			for _, rows := range blocks {
				VFNMADD231PD(rows[k], y, rows[i])
			}
		}
	}
}
