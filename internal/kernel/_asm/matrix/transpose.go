package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// block is a 4×4 block in memory. The kernels here count in such blocks.
type block struct{ first, stride, stride3 reg.Register }

func loadBlock(name string) block {
	b := block{vec.Int(name), vec.Stride(name + "Row"), GP64()}
	LEAQ(Mem{Base: b.stride, Index: b.stride, Scale: 2}, b.stride3)
	return b
}

func (b block) fork() block { return block{vec.Copy(b.first), b.stride, b.stride3} }
func (b block) moveRight()  { ADDQ(U8(32), b.first) }
func (b block) moveDown()   { LEAQ(Mem{Base: b.first, Index: b.stride, Scale: 4}, b.first) }

func (b block) row(i int) Mem {
	switch i {
	case 0:
		return Mem{Base: b.first}
	case 3:
		return Mem{Base: b.first, Index: b.stride3, Scale: 1}
	}
	return Mem{Base: b.first, Index: b.stride, Scale: uint8(i)}
}

// columns loads the transpose of b into registers that it takes.
func (b block) columns(bank *vec.Bank) []vec.Reg {
	columns := bank.Take(4)
	rest := *bank
	pair := rest.Take(2)
	for j := 0; j < 4; j += 2 {
		for i, v := range pair {
			VMOVUPD(b.row(i).Offset(8*j), v.AsX())
			VINSERTF128(U8(1), b.row(i+2).Offset(8*j), v, v)
		}
		VUNPCKLPD(pair[1], pair[0], columns[j])
		VUNPCKHPD(pair[1], pair[0], columns[j+1])
	}
	return columns
}

func (b block) store(rows []vec.Reg) {
	for i, v := range rows {
		VMOVUPD(v, b.row(i))
	}
}

func copyT(s vec.Set) {
	s.Func("copyT", "func(m, n int, a *float64, aRow int, c *float64, cRow int)")
	a, c := loadBlock("a"), loadBlock("c")
	vec.Repeat(vec.Int("m"), func() {
		from, to, bank := a.fork(), c.fork(), s.Bank()
		vec.Repeat(vec.Int("n"), func() {
			to.store(from.columns(&bank))
			from.moveDown()
			to.moveRight()
		})
		a.moveRight()
		c.moveDown()
	})
	vec.Return()
}

// pairs emits a function that visits each diagonal block of a square matrix,
// and each block above it together with its mirror image.
func pairs(s vec.Set, name string, diagonal func(block, vec.Bank), pair func(upper, lower block, bank vec.Bank)) {
	s.Func(name, "func(n int, a *float64, aRow int)")
	a, n := loadBlock("a"), vec.Int("n")
	loop, done := vec.NewLabel("diagonal"), vec.NewLabel("done")
	vec.Place(loop)
	diagonal(a, s.Bank())
	DECQ(n)
	JE(done)
	upper, lower := a.fork(), a.fork()
	vec.Repeat(vec.Copy(n), func() {
		upper.moveRight()
		lower.moveDown()
		pair(upper, lower, s.Bank())
	})
	a.moveRight()
	a.moveDown()
	JMP(loop)
	vec.Place(done)
	vec.Return()
}

func transpose(s vec.Set) {
	pairs(s, "transpose", func(b block, bank vec.Bank) {
		b.store(b.columns(&bank))
	}, func(upper, lower block, bank vec.Bank) {
		u, l := upper.columns(&bank), lower.columns(&bank)
		lower.store(u)
		upper.store(l)
	})
}

func mirror(s vec.Set) {
	pairs(s, "mirror", func(b block, bank vec.Bank) {
		rows := b.columns(&bank)
		for i, v := range rows {
			VBLENDPD(U8(0xf<<i&0xf), b.row(i), v, v)
		}
		b.store(rows)
	}, func(upper, lower block, bank vec.Bank) {
		lower.store(upper.columns(&bank))
	})
}

func symmetrize(s vec.Set) {
	pairs(s, "symmetrize", func(b block, bank vec.Bank) {
		average(b, b, bank)
	}, func(upper, lower block, bank vec.Bank) {
		average(upper, lower, bank)
		lower.store(upper.columns(&bank))
	})
}

// average sets b to the mean of itself and the transpose of other.
func average(b, other block, bank vec.Bank) {
	rows := other.columns(&bank)
	factor, x, y, equal := bank.One(), bank.One(), bank.One(), bank.One()
	vec.Fill(factor, half)
	for i, v := range rows {
		VCMPPD(U8(0), b.row(i), v, equal)
		VMULPD(b.row(i), factor, x)
		VMULPD(v, factor, y)
		VADDPD(x, y, x)
		VBLENDVPD(equal, v, x, v)
	}
	b.store(rows)
}
