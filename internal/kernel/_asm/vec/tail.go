package vec

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Tail is the leading lanes of a vector, for the end of a row. Memory beyond
// them is neither read nor written.
type Tail struct {
	set   Set
	count reg.Register
	mask  reg.Register
}

// Tail selects the first count lanes, from none to all. The register count
// must keep its value while the Tail is in use.
func (s Set) Tail(count reg.Register) Tail {
	t := Tail{set: s, count: count}
	r := build.GP64()
	if s == AVX512 {
		t.mask = build.K()
		build.XORL(r.As32(), r.As32())
		build.BTSQ(count, r)
		build.DECQ(r)
		build.KMOVW(r.As32(), t.mask)
		return t
	}
	t.mask = s.Vec()
	build.VMOVQ(count, t.mask.(reg.VecVirtual).AsX())
	build.VPBROADCASTQ(t.mask.(reg.VecVirtual).AsX(), t.mask)
	build.VPCMPGTQ(LaneNumbers(), t.mask, t.mask)
	return t
}

var laneNumbers *operand.Mem

// LaneNumbers returns a table of the 64-bit integers 0 to 7.
func LaneNumbers() operand.Mem {
	if laneNumbers == nil {
		table := build.GLOBL("lanes", attr.RODATA|attr.NOPTR)
		for i := range 8 {
			build.DATA(8*i, operand.U64(i))
		}
		laneNumbers = &table
	}
	return *laneNumbers
}

// Load sets the selected lanes of dst from m, and clears the others.
func (t Tail) Load(m operand.Mem, dst reg.VecVirtual) {
	if t.set == AVX512 {
		build.VMOVUPD_Z(m, t.mask, dst)
	} else {
		build.VMASKMOVPD(m, t.mask, dst)
	}
}

// Store writes the selected lanes of src to m. It may change src and the flags.
func (t Tail) Store(src reg.VecVirtual, m operand.Mem) {
	if t.set == AVX512 {
		build.VMOVUPD(src, t.mask, m)
		return
	}
	// AVX2's masked store takes some twenty cycles on AMD's processors.
	part, one, done := NewLabel("part"), NewLabel("one"), NewLabel("stored")
	build.CMPQ(t.count, operand.U8(4))
	build.JL(part)
	build.VMOVUPD(src, m)
	build.JMP(done)
	Place(part)
	build.CMPQ(t.count, operand.U8(2))
	build.JL(one)
	build.VMOVUPD(src.AsX(), m)
	build.JE(done)
	build.VEXTRACTF128(operand.U8(1), src, src.AsX())
	build.VMOVSD(src.AsX(), m.Offset(16))
	build.JMP(done)
	Place(one)
	build.TESTQ(t.count, t.count)
	build.JE(done)
	build.VMOVSD(src.AsX(), m)
	Place(done)
}
