package vec

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Reg is a vector register.
type Reg = reg.VecPhysical

// Bank hands out a set's vector registers in order. Unlike avo's virtual
// registers, they may be written in part, and cannot outrun the set.
type Bank struct {
	set  Set
	used int
}

// Bank returns all the registers of s.
func (s Set) Bank() Bank { return Bank{set: s} }

// One takes a register.
func (b *Bank) One() Reg {
	if b.used == b.set.Registers {
		panic("out of vector registers")
	}
	spec := reg.S256
	if b.set == AVX512 {
		spec = reg.S512
	}
	b.used++
	return reg.Vector.Lookup(reg.Index(b.used-1), spec).(Reg)
}

// Take takes n registers.
func (b *Bank) Take(n int) []Reg {
	vs := make([]Reg, n)
	for i := range vs {
		vs[i] = b.One()
	}
	return vs
}

// Part is the leading lanes of a vector, whose number is fixed when the code
// is generated or else held in a mask. Memory beyond them is never touched.
type Part struct {
	lanes int // 0 for all
	mask  reg.Register
}

// Whole is every lane.
var Whole Part

// Rest emits body for the last count entries of a row, where count is less
// than a vector, and skips it if there are none. AVX2's masked moves are slow
// on AMD's processors, so there each count gets a body of its own.
func (s Set) Rest(count reg.Register, body func(Part)) {
	done := NewLabel("done")
	build.TESTQ(count, count)
	build.JE(done)
	if s == AVX512 {
		bits, mask := build.GP64(), build.K()
		build.XORL(bits.As32(), bits.As32())
		build.BTSQ(count, bits)
		build.DECQ(bits)
		build.KMOVW(bits.As32(), mask)
		body(Part{mask: mask})
		Place(done)
		return
	}
	for lanes := 1; lanes < 3; lanes++ {
		more := NewLabel("more")
		build.CMPQ(count, operand.U8(lanes))
		build.JNE(more)
		body(Part{lanes: lanes})
		build.JMP(done)
		Place(more)
	}
	body(Part{lanes: 3})
	Place(done)
}

// Load sets the selected lanes of dst from m, and clears the others.
func (p Part) Load(m operand.Mem, dst Reg) {
	switch {
	case p.mask != nil:
		build.VMOVUPD_Z(m, p.mask, dst)
	case p.lanes == 1:
		build.VMOVSD(m, dst.AsX())
	case p.lanes == 2:
		build.VMOVUPD(m, dst.AsX())
	case p.lanes == 3:
		build.VMOVSD(m.Offset(16), dst.AsX())
		build.VINSERTF128(operand.U8(1), dst.AsX(), dst, dst)
		build.VINSERTF128(operand.U8(0), m, dst, dst)
	default:
		build.VMOVUPD(m, dst)
	}
}

// Operand returns m itself for a whole vector, and otherwise loads it into spare.
func (p Part) Operand(m operand.Mem, spare Reg) operand.Op {
	if p == Whole {
		return m
	}
	p.Load(m, spare)
	return spare
}

// Store writes the selected lanes of src to m. It may change src.
func (p Part) Store(src Reg, m operand.Mem) {
	switch {
	case p.mask != nil:
		build.VMOVUPD(src, p.mask, m)
	case p.lanes == 1:
		build.VMOVSD(src.AsX(), m)
	case p.lanes == 2:
		build.VMOVUPD(src.AsX(), m)
	case p.lanes == 3:
		build.VMOVUPD(src.AsX(), m)
		build.VEXTRACTF128(operand.U8(1), src, src.AsX())
		build.VMOVSD(src.AsX(), m.Offset(16))
	default:
		build.VMOVUPD(src, m)
	}
}

// Clear sets registers to zero.
func Clear(vs ...Reg) {
	for _, v := range vs {
		build.VXORPD(v, v, v)
	}
}

// Fill sets every lane of v to the given bits.
func Fill(v Reg, bits uint64) {
	r := build.GP64()
	build.MOVQ(operand.U64(bits), r)
	build.VMOVQ(r, v.AsX())
	build.VBROADCASTSD(v.AsX(), v)
}
