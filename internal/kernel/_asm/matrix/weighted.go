package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// weightedArgs are a matrix a, a value for each of its rows, and one for each of its
// columns. The last are read as a matrix too, so colsRow must be zero.
const weightedArgs = "func(m, n int, a *float64, aRow int, rows, cols *float64, colsRow int)"

// weightedEntries emits body for each vector of a and of cols, with the row's value in every lane of row.
func weightedEntries(s vec.Set, row vec.Reg, body func(p vec.Part, a, cols Mem, slot int)) {
	rows := vec.Int("rows")
	nextRow := func() {
		VBROADCASTSD(vec.At(rows, 0), row)
		ADDQ(U8(8), rows)
	}
	entriesByRow(s, unroll, []string{"a", "cols"}, nextRow, func(p vec.Part, at []Mem, slot int) { body(p, at[0], at[1], slot) })
}

func scaleBoth(s vec.Set) {
	s.Func("scaleBoth", weightedArgs)
	bank := s.Bank()
	row, x, y := bank.One(), bank.One(), bank.One()
	weightedEntries(s, row, func(p vec.Part, a, cols Mem, _ int) {
		VMULPD(p.Operand(a, x), row, x)
		VMULPD(p.Operand(cols, y), x, x)
		p.Store(x, a)
	})
	vec.Return()
}

func scaledSquares(s vec.Set) {
	s.Func("scaledSquares", weightedArgs+" float64")
	bank := s.Bank()
	sums, row, x, y := bank.Take(unroll), bank.One(), bank.One(), bank.One()
	vec.Clear(sums...)
	weightedEntries(s, row, func(p vec.Part, a, cols Mem, slot int) {
		VMULPD(p.Operand(a, x), row, x)
		VMULPD(p.Operand(cols, y), x, x)
		VFMADD231PD(x, x, sums[slot])
	})
	returnFloat(reduce(s, sums, VADDPD))
}

func addSquares(s vec.Set) {
	s.Func("addSquares", weightedArgs)
	bank := s.Bank()
	row, x, y, sum := bank.One(), bank.One(), bank.One(), bank.One()
	weightedEntries(s, row, func(p vec.Part, a, cols Mem, _ int) {
		p.Load(a, x)
		p.Load(cols, sum)
		VMULPD(x, row, y)
		VFMADD231PD(x, y, sum)
		p.Store(sum, cols)
	})
	vec.Return()
}

func excess(s vec.Set) {
	s.Func("excess", weightedArgs+" float64")
	bank := s.Bank()
	largest, row, x, y := bank.Take(unroll), bank.One(), bank.One(), bank.One()
	vec.Clear(largest...)
	weightedEntries(s, row, func(p vec.Part, a, cols Mem, slot int) {
		p.Load(a, x)
		VMULPD(x, x, x)
		VMULPD(p.Operand(cols, y), row, y)
		VSUBPD(y, x, x)
		VSUBPD(y, x, x)
		VMAXPD(largest[slot], x, largest[slot]) // in this order, a NaN in x is passed over
	})
	returnFloat(reduce(s, largest, VMAXPD))
}
