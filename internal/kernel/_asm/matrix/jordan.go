package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// tableau is the rows that gaussJordan works on. Distances are in bytes.
type tableau struct {
	first, top    reg.Register // its first row, and the one that the step finishes
	width, stride reg.Register // of a block, and of a row
	factors       reg.Register
}

// gaussJordan works on n rows of three blocks, each width entries wide. It
// keeps the pivot's column in factors.
func gaussJordan(s vec.Set) {
	s.Func("gaussJordan", "func(n, width int, table, factors *float64)")
	t := tableau{first: vec.Int("table"), top: vec.Int("table"), width: vec.Stride("width"), stride: GP64(), factors: vec.Int("factors")}
	LEAQ(Mem{Base: t.width, Index: t.width, Scale: 2}, t.stride)
	k := GP64()
	XORL(k.As32(), k.As32())
	bank := s.Bank()
	inverse := bank.One()

	next := vec.NewLabel("pivot")
	vec.Place(next)
	other := t.findPivot(k)
	// A branch lets the processor go on with the diagonal while the search is still running.
	swap, chosen := vec.NewLabel("swap"), vec.NewLabel("chosen")
	CMPQ(other, k)
	JNE(swap)
	reciprocal(Mem{Base: t.top, Index: k, Scale: 8}, inverse)
	MOVQ(t.top, other)
	JMP(chosen)
	vec.Place(swap)
	slot, bits := Mem{Base: t.factors, Index: other, Scale: 8}, vec.Copy(Mem{Base: t.factors, Index: k, Scale: 8})
	reciprocal(slot, inverse)
	MOVQ(bits, slot)
	IMULQ(t.stride, other)
	ADDQ(t.first, other)
	vec.Place(chosen)

	// The strip that holds the next pivot goes first. Those to its left are done in the first block.
	strip, first := GP64(), GP64()
	IMUL3Q(U8(8), k, first)
	ANDQ(I8(-s.Bytes()), first)
	MOVQ(first, strip)
	all, rest, done := vec.NewLabel("strip"), vec.NewLabel("rest"), vec.NewLabel("done")
	vec.Place(all)
	t.clearColumn(0, strip, other, inverse, bank)
	ADDQ(U8(s.Bytes()), strip)
	CMPQ(strip, t.width)
	JL(all)
	vec.Place(rest)
	SUBQ(U8(s.Bytes()), first)
	JL(done)
	t.clearColumn(1, first, other, inverse, bank)
	JMP(rest)
	vec.Place(done)

	ADDQ(t.stride, t.top)
	INCQ(k)
	CMPQ(k, vec.Arg("n"))
	JL(next)
	vec.Return()
}

// findPivot copies column k to factors, and returns the row of its largest entry from row k on.
func (t tableau) findPivot(k reg.Register) reg.Register {
	entry, i, best := GP64(), GP64(), newSearch()
	LEAQ(Mem{Base: t.first, Index: k, Scale: 8}, entry)
	XORL(i.As32(), i.As32())
	best.reset(k)
	loop, above := vec.NewLabel("row"), vec.NewLabel("above")
	vec.Place(loop)
	bits := vec.Copy(vec.At(entry, 0))
	MOVQ(bits, Mem{Base: t.factors, Index: i, Scale: 8})
	CMPQ(i, k)
	JL(above)
	best.consider(bits, i)
	vec.Place(above)
	ADDQ(t.stride, entry)
	INCQ(i)
	CMPQ(i, vec.Arg("n"))
	JL(loop)
	return best.where
}

// clearColumn applies a step to one vector of each block from the given one on.
// The pivot's row is other, and ends up at top.
func (t tableau) clearColumn(firstBlock int, strip, other reg.Register, inverse vec.Reg, bank vec.Bank) {
	pivots, factor, x, row := bank.Take(3), bank.One(), bank.One(), GP64()
	blocks := func(start reg.Register, body func(m Mem, pivot vec.Reg)) {
		if start != nil {
			LEAQ(Mem{Base: start, Index: strip, Scale: 1}, row)
		}
		for b := firstBlock; b < 3; b++ {
			m := Mem{Base: row}
			if b > 0 {
				m.Index, m.Scale = t.width, uint8(b)
			}
			body(m, pivots[b])
		}
	}
	blocks(other, func(m Mem, pivot vec.Reg) { VMULPD(m, inverse, pivot) })
	inPlace := vec.NewLabel("inPlace")
	CMPQ(t.top, other)
	JE(inPlace)
	distance := vec.Copy(t.top)
	SUBQ(other, distance)
	blocks(nil, func(m Mem, _ vec.Reg) {
		at := GP64()
		LEAQ(m, at)
		VMOVUPD(Mem{Base: at, Index: distance, Scale: 1}, x)
		VMOVUPD(x, m)
	})
	vec.Place(inPlace)

	LEAQ(Mem{Base: t.first, Index: strip, Scale: 1}, row)
	at := vec.Copy(t.factors)
	vec.Repeat(vec.Int("n"), func() {
		VBROADCASTSD(vec.At(at, 0), factor)
		blocks(nil, func(m Mem, pivot vec.Reg) {
			VMOVUPD(m, x)
			VFNMADD231PD(pivot, factor, x)
			VMOVUPD(x, m)
		})
		ADDQ(U8(8), at)
		ADDQ(t.stride, row)
	})
	blocks(t.top, func(m Mem, pivot vec.Reg) { VMOVUPD(pivot, m) })
}
