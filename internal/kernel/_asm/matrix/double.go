package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

func addProduct(s vec.Set) {
	s.Func("addProduct", "func(m, n, k int, sign float64, a *float64, aRow, aCol int, b *float64, bRow int, hi *float64, hiRow int, lo *float64, loRow int)")
	f := loadFactors()
	SHLQ(U8(3), vec.Arg("hiRow"))
	SHLQ(U8(3), vec.Arg("loRow"))
	panels(s, 1, []string{"b", "hi", "lo"}, func(t tile) {
		a, hi, lo := vec.Int("a"), vec.Int("hi"), vec.Int("lo")
		t.down(s.Registers/4, func(t tile) {
			bank := s.Bank()
			offsets, sums, errs := bank.Take(t.height), bank.Take(t.height), bank.Take(t.height)
			findOffsets(t, f.start(t, a), offsets, bank)
			for i := range sums {
				VMOVAPD(offsets[i], sums[i])
			}
			vec.Clear(errs...)
			sumExactly(t, f.start(t, a), sums, errs, bank)
			sign := bank.One()
			VBROADCASTSD(vec.Arg("sign"), sign)
			for i, sum := range sums {
				VSUBPD(offsets[i], sum, sum)
				VMULPD(sign, sum, sum)
				VFMADD213PD(t.Operand(vec.At(lo, 0), offsets[i]), sign, errs[i])
				accumulate(t.Part, vec.At(hi, 0), vec.At(lo, 0), sum, errs[i], offsets[i], bank)
				ADDQ(vec.Arg("hiRow"), hi)
				ADDQ(vec.Arg("loRow"), lo)
			}
			f.nextTile(t, a)
		})
	})
}

// findOffsets sets offsets to 4|a||b|.
func findOffsets(t tile, at cursor, offsets []vec.Reg, bank vec.Bank) {
	left, right, mask := bank.One(), bank.One(), bank.One()
	vec.Fill(mask, magnitude)
	vec.Clear(offsets...)
	vec.Repeat(vec.Int("k"), func() {
		VANDPD(t.Operand(vec.At(at.b, 0), right), mask, right)
		for i, offset := range offsets {
			VBROADCASTSD(at.left(i), left)
			VANDPD(mask, left, left)
			VFMADD231PD(right, left, offset)
		}
		at.advance()
	})
	for _, offset := range offsets {
		VADDPD(offset, offset, offset)
		VADDPD(offset, offset, offset)
	}
}

// sumExactly adds the product to sums, and what each rounding loses to errs.
func sumExactly(t tile, at cursor, sums, errs []vec.Reg, bank vec.Bank) {
	left, right, lost := bank.One(), bank.One(), bank.One()
	vec.Repeat(vec.Int("k"), func() {
		t.Load(vec.At(at.b, 0), right)
		for i, sum := range sums {
			VBROADCASTSD(at.left(i), left)
			VMOVAPD(sum, lost)
			VFMADD231PD(right, left, sum)
			VSUBPD(sum, lost, lost)
			VFMADD231PD(right, left, lost)
			VADDPD(lost, errs[i], errs[i])
		}
		at.advance()
	})
}

// accumulate stores hi + x + low at hi and lo. It uses up x, low and spare.
func accumulate(p vec.Part, hi, lo Mem, x, low, spare vec.Reg, bank vec.Bank) {
	sum, v := bank.One(), bank.One()
	p.Load(hi, spare)
	twoSum(x, spare, sum, v)
	VADDPD(x, low, low)
	twoSum(low, sum, x, v)
	p.Store(x, hi)
	p.Store(low, lo)
}

// twoSum sets sum to a + b, rounded, and a to the error. It uses up b and v.
func twoSum(a, b, sum, v vec.Reg) {
	VADDPD(a, b, sum)
	VSUBPD(a, sum, v)
	VSUBPD(v, b, b)
	VSUBPD(v, sum, v)
	VSUBPD(v, a, a)
	VADDPD(b, a, a)
}

func addDouble(s vec.Set) {
	s.Func("addDouble", "func(m, n int, sign float64, a *float64, aRow int, hi *float64, hiRow int, lo *float64, loRow int)")
	bank := s.Bank()
	sign, x, low, spare := bank.One(), bank.One(), bank.One(), bank.One()
	VBROADCASTSD(vec.Arg("sign"), sign)
	entries(s, 1, []string{"a", "hi", "lo"}, func(p vec.Part, at []Mem, _ int) {
		VMULPD(p.Operand(at[0], x), sign, x)
		p.Load(at[2], low)
		accumulate(p, at[1], at[2], x, low, spare, bank)
	})
	vec.Return()
}
