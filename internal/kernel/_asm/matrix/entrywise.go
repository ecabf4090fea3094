package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// unroll is the number of vectors in flight, which hides the latency of a sum.
const unroll = 4

// entries emits body for each vector of the named m×n matrices. Its slot is the
// vector's place in a loop that takes the given number at a time.
func entries(s vec.Set, atOnce int, names []string, body func(p vec.Part, at []Mem, slot int)) {
	entriesByRow(s, atOnce, names, func() {}, body)
}

// entriesByRow is entries, and emits begin before each row.
func entriesByRow(s vec.Set, atOnce int, names []string, begin func(), body func(p vec.Part, at []Mem, slot int)) {
	var rows, strides []reg.Register
	for _, name := range names {
		rows, strides = append(rows, vec.Int(name)), append(strides, vec.Stride(name+"Row"))
	}
	vec.Repeat(vec.Int("m"), func() {
		begin()
		left, offset := vec.Int("n"), GP64()
		XORL(offset.As32(), offset.As32())
		emit := func(p vec.Part, slot int) {
			var at []Mem
			for _, row := range rows {
				at = append(at, Mem{Base: row, Index: offset, Scale: 1, Disp: slot * s.Bytes()})
			}
			body(p, at, slot)
		}
		for count := atOnce; count > 0; count /= unroll {
			vec.While(left, count*s.Lanes, func() {
				for slot := range count {
					emit(vec.Whole, slot)
				}
				ADDQ(U32(count*s.Bytes()), offset)
			})
		}
		s.Rest(left, func(p vec.Part) { emit(p, 0) })
		for i, row := range rows {
			ADDQ(strides[i], row)
		}
	})
}

func add(s vec.Set) {
	s.Func("add", "func(m, n int, alpha float64, a *float64, aRow int, c *float64, cRow int)")
	bank := s.Bank()
	alpha, x, y := bank.One(), bank.One(), bank.One()
	VBROADCASTSD(vec.Arg("alpha"), alpha)
	entries(s, unroll, []string{"a", "c"}, func(p vec.Part, at []Mem, _ int) {
		p.Load(at[1], y)
		VFMADD231PD(p.Operand(at[0], x), alpha, y)
		p.Store(y, at[1])
	})
	vec.Return()
}

func scale(s vec.Set) {
	s.Func("scale", "func(m, n int, alpha float64, c *float64, cRow int)")
	bank := s.Bank()
	alpha, x := bank.One(), bank.One()
	VBROADCASTSD(vec.Arg("alpha"), alpha)
	entries(s, unroll, []string{"c"}, func(p vec.Part, at []Mem, _ int) {
		VMULPD(p.Operand(at[0], x), alpha, x)
		p.Store(x, at[0])
	})
	vec.Return()
}

func copyRows(s vec.Set) {
	s.Func("copy", "func(m, n int, a *float64, aRow int, c *float64, cRow int)")
	bank := s.Bank()
	x := bank.One()
	entries(s, unroll, []string{"a", "c"}, func(p vec.Part, at []Mem, _ int) {
		p.Load(at[0], x)
		p.Store(x, at[1])
	})
	vec.Return()
}

func swap(s vec.Set) {
	s.Func("swap", "func(m, n int, a *float64, aRow int, c *float64, cRow int)")
	bank := s.Bank()
	x, y := bank.One(), bank.One()
	entries(s, unroll, []string{"a", "c"}, func(p vec.Part, at []Mem, _ int) {
		p.Load(at[0], x)
		p.Load(at[1], y)
		p.Store(x, at[1])
		p.Store(y, at[0])
	})
	vec.Return()
}

func dot(s vec.Set) {
	s.Func("dot", "func(m, n int, a *float64, aRow int, b *float64, bRow int) float64")
	bank := s.Bank()
	sums, x, y := bank.Take(unroll), bank.One(), bank.One()
	vec.Clear(sums...)
	entries(s, unroll, []string{"a", "b"}, func(p vec.Part, at []Mem, slot int) {
		p.Load(at[0], x)
		VFMADD231PD(p.Operand(at[1], y), x, sums[slot])
	})
	returnFloat(reduce(s, sums, VADDPD))
}

func maxAbs(s vec.Set) {
	s.Func("maxAbs", "func(m, n int, a *float64, aRow int) float64")
	bank := s.Bank()
	largest, x, mask := bank.Take(unroll), bank.One(), bank.One()
	vec.Clear(largest...)
	vec.Fill(mask, magnitude)
	entries(s, unroll, []string{"a"}, func(p vec.Part, at []Mem, slot int) {
		VANDPD(p.Operand(at[0], x), mask, x)
		VMAXPD(largest[slot], x, largest[slot]) // in this order, a NaN in x is passed over
	})
	returnFloat(reduce(s, largest, VMAXPD))
}

func flush(s vec.Set) {
	s.Func("flush", "func(m, n int, floor float64, c *float64, cRow int)")
	bank := s.Bank()
	x, keep, floor, mask := bank.One(), bank.One(), bank.One(), bank.One()
	vec.Fill(mask, magnitude)
	VBROADCASTSD(vec.Arg("floor"), floor)
	entries(s, unroll, []string{"c"}, func(p vec.Part, at []Mem, _ int) {
		const notLess = 5 // which a NaN is too
		p.Load(at[0], x)
		VANDPD(mask, x, keep)
		VCMPPD(U8(notLess), floor, keep, keep)
		VANDPD(keep, x, x)
		p.Store(x, at[0])
	})
	vec.Return()
}

// reduce combines all lanes of four vectors into the first lane of its result.
func reduce(s vec.Set, vs []vec.Reg, combine func(...Op)) reg.Register {
	x, y := vs[0], vs[2]
	combine(vs[1], x, x)
	combine(vs[3], y, y)
	combine(y, x, x)
	if s == vec.AVX512 {
		VEXTRACTF64X4(U8(1), x, y.AsY())
		combine(y.AsY(), x.AsY(), x.AsY())
	}
	VEXTRACTF128(U8(1), x.AsY(), y.AsX())
	combine(y.AsX(), x.AsX(), x.AsX())
	VUNPCKHPD(x.AsX(), x.AsX(), y.AsX())
	combine(y.AsX(), x.AsX(), x.AsX())
	return x.AsX()
}

// returnFloat leaves AVX first, since avo stores results with SSE instructions.
func returnFloat(x reg.Register) {
	VZEROUPPER()
	Store(x, ReturnIndex(0))
	RET()
}

func reflect(s vec.Set) {
	s.Func("reflect", "func(m, n int, tau, v1, v2 float64, x *float64, xRow int, y *float64, yRow int, z *float64, zRow int)")
	bank := s.Bank()
	v, scaled, rows, sum := bank.Take(2), bank.Take(3), bank.Take(3), bank.One()
	VBROADCASTSD(vec.Arg("tau"), scaled[0])
	for i, name := range []string{"v1", "v2"} {
		VBROADCASTSD(vec.Arg(name), v[i])
		VMULPD(v[i], scaled[0], scaled[i+1])
	}
	entries(s, 1, []string{"x", "y", "z"}, func(p vec.Part, at []Mem, _ int) {
		for i, row := range rows {
			p.Load(at[i], row)
		}
		VMOVAPD(rows[0], sum)
		VFMADD231PD(v[0], rows[1], sum)
		VFMADD231PD(v[1], rows[2], sum)
		for i, row := range rows {
			VFNMADD231PD(scaled[i], sum, row)
			p.Store(row, at[i])
		}
	})
	vec.Return()
}
