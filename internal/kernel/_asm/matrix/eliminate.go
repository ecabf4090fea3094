package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// search finds the first entry of the largest magnitude without a branch. With
// the sign shifted out, the bits of floats are ordered as integers are.
type search struct{ largest, where reg.GPVirtual }

func newSearch() search { return search{GP64(), GP64()} }

func (s search) reset(where reg.Register) {
	XORL(s.largest.As32(), s.largest.As32())
	MOVQ(where, s.where)
}

func (s search) consider(entry Op, where reg.Register) {
	bits := vec.Copy(entry)
	ADDQ(bits, bits)
	CMPQ(bits, s.largest)
	CMOVQHI(bits, s.largest)
	CMOVQHI(where, s.where)
}

// eliminate factors four columns, which begin at column from of the m ≥ 4 rows
// of length n at a. Its pivots count from the first of those rows.
func eliminate(s vec.Set) {
	s.Func("eliminate", "func(m, n, from int, a *float64, aRow int, pivots *[4]int) (regular bool)")
	top, stride, column, best := vec.Int("a"), vec.Stride("aRow"), vec.Stride("from"), newSearch()
	regular := GP8()
	MOVB(U8(1), regular)

	// down runs body on the rows from the given one on, if there are any.
	down := func(first int, body func(panel Mem, i reg.Register)) {
		loop, done := vec.NewLabel("row"), vec.NewLabel("done")
		panel, i := vec.Copy(top), GP64()
		ADDQ(column, panel)
		MOVQ(U32(first), i)
		best.reset(i)
		CMPQ(i, vec.Arg("m"))
		JGE(done)
		vec.Place(loop)
		body(vec.At(panel, 0), i)
		ADDQ(stride, panel)
		INCQ(i)
		CMPQ(i, vec.Arg("m"))
		JL(loop)
		vec.Place(done)
	}
	down(0, func(panel Mem, i reg.Register) { best.consider(panel, i) })
	for k := range 4 {
		MOVQ(best.where, vec.At(vec.Int("pivots"), 8*k))
		SUBQ(U8(k), best.where)
		swapWith(s, top, stride, best.where)

		bank, nonzero := s.Bank(), vec.NewLabel("nonzero")
		pivot, right, factor, x := bank.One(), bank.One(), bank.One(), bank.One()
		head := Mem{Base: top, Index: column, Scale: 1}
		vec.Clear(right)
		VBLENDPD(U8(0xe<<k&0xf), head, right, right)
		VMOVSD(head.Offset(8*k), pivot.AsX())
		TESTQ(best.largest, best.largest)
		JNE(nonzero)
		MOVB(U8(0), regular)
		vec.Fill(pivot, one)
		vec.Place(nonzero)

		ADDQ(stride, top)
		down(k+1, func(panel Mem, i reg.Register) {
			VMOVSD(panel.Offset(8*k), factor.AsX())
			VDIVSD(pivot.AsX(), factor.AsX(), factor.AsX())
			VBROADCASTSD(factor.AsX(), factor)
			VMOVUPD(panel, x)
			VFNMADD231PD(right, factor, x)
			VBLENDPD(U8(1<<k), factor, x, x)
			VMOVUPD(x, panel)
			if k < 3 {
				best.consider(panel.Offset(8*k+8), i)
			}
		})
	}
	Store(regular, Return("regular"))
	vec.Return()
}

// swapWith exchanges the n entries at row with those some rows below. It uses below up.
func swapWith(s vec.Set, row, stride, below reg.Register) {
	done := vec.NewLabel("swapped")
	TESTQ(below, below)
	JE(done)
	IMULQ(stride, below)
	at, left, bank := vec.Copy(row), vec.Int("n"), s.Bank()
	x, y := bank.One(), bank.One()
	exchange := func(p vec.Part) {
		upper, lower := vec.At(at, 0), Mem{Base: at, Index: below, Scale: 1}
		p.Load(upper, x)
		p.Load(lower, y)
		p.Store(x, lower)
		p.Store(y, upper)
	}
	vec.While(left, s.Lanes, func() {
		exchange(vec.Whole)
		ADDQ(U8(s.Bytes()), at)
	})
	s.Rest(left, exchange)
	vec.Place(done)
}
