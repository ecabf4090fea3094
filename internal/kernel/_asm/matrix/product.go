package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// widest is the number of vectors across a full tile: 4×12 entries with AVX2,
// and 8×24 with AVX-512.
const widest = 3

func gemm(s vec.Set) {
	s.Func("gemm", "func(m, n, k int, alpha float64, a *float64, aRow, aCol int, b *float64, bRow int, beta float64, c *float64, cRow int)")
	f, cRow := loadFactors(), vec.Stride("cRow")
	panels(s, widest, []string{"b", "c"}, func(t tile) {
		tallest := 8
		if (tallest+1)*t.width >= s.Registers {
			tallest = 4
		}
		a, c := vec.Int("a"), vec.Int("c")
		t.down(tallest, func(t tile) {
			bank := s.Bank()
			sums := t.accumulators(&bank)
			if t.width == widest && t.height == tallest {
				prefetch(t, c, cRow)
			}
			for _, row := range sums {
				vec.Clear(row...)
			}
			at := f.start(t, a)
			vec.Repeat(vec.Int("k"), func() { at.outer(t, sums, bank) })
			storeScaled(t, sums, bank, c, cRow)
			f.nextTile(t, a)
		})
	})
}

// prefetch asks for the tile of c, which then arrives while the sums are formed.
func prefetch(t tile, c, cRow reg.Register) {
	const line = 64
	row, size := vec.Copy(c), t.width*t.Bytes()
	for range t.height {
		for offset := 0; offset < size; offset += line {
			PREFETCHT0(vec.At(row, offset))
		}
		PREFETCHT0(vec.At(row, size-8))
		ADDQ(cRow, row)
	}
}

// storeScaled sets c = α·sums + βc, and moves c down to the next tile.
func storeScaled(t tile, sums [][]vec.Reg, bank vec.Bank, c, cRow reg.Register) {
	alpha, beta, spare := bank.One(), bank.One(), bank.One()
	store := func(readC bool) {
		for _, row := range sums {
			for j, sum := range row {
				VMULPD(alpha, sum, sum)
				if readC {
					VFMADD231PD(t.Operand(vec.At(c, j*t.Bytes()), spare), beta, sum)
				}
				t.Store(sum, vec.At(c, j*t.Bytes()))
			}
			ADDQ(cRow, c)
		}
	}
	overwrite, done := vec.NewLabel("overwrite"), vec.NewLabel("stored")
	VBROADCASTSD(vec.Arg("alpha"), alpha)
	bits := vec.Copy(vec.Arg("beta"))
	ADDQ(bits, bits) // drops the sign
	JE(overwrite)
	VBROADCASTSD(vec.Arg("beta"), beta)
	store(true)
	JMP(done)
	vec.Place(overwrite)
	store(false)
	vec.Place(done)
}

// substitute solves with a lower triangle. Negative strides make it an upper one.
func substitute(s vec.Set) {
	s.Func("substitute", "func(m, n int, a *float64, aRow, aCol int, unit bool, b *float64, bRow int)")
	f := loadFactors()
	panels(s, widest, []string{"b"}, func(t tile) {
		a, solved := vec.Int("a"), GP64()
		XORL(solved.As32(), solved.As32())
		t.down(4, func(t tile) {
			bank := s.Bank()
			sums := t.accumulators(&bank)
			for _, row := range sums {
				vec.Clear(row...)
			}
			at := f.start(t, a)
			first := vec.NewLabel("diagonal")
			TESTQ(solved, solved)
			JE(first)
			vec.Repeat(vec.Copy(solved), func() { at.outer(t, sums, bank) })
			vec.Place(first)
			for i := range sums {
				solveRow(t, at, i, sums, bank)
			}
			ADDQ(U8(t.height), solved)
			f.nextTile(t, a)
		})
	})
}

// solveRow finishes row i of a tile, and adds its share to the sums below.
func solveRow(t tile, at cursor, i int, sums [][]vec.Reg, bank vec.Bank) {
	v, unit := bank.One(), vec.NewLabel("unit")
	for j, x := range sums[i] {
		t.Load(vec.At(at.b, j*t.Bytes()), v)
		VSUBPD(x, v, x)
	}
	CMPB(vec.Arg("unit"), U8(0))
	JNE(unit)
	reciprocal(at.left(i), v)
	for _, x := range sums[i] {
		VMULPD(v, x, x)
	}
	vec.Place(unit)
	for below := i + 1; below < t.height; below++ {
		VBROADCASTSD(at.left(below), v)
		for j, x := range sums[i] {
			VFMADD231PD(x, v, sums[below][j])
		}
	}
	for j, x := range sums[i] {
		t.Store(x, vec.At(at.b, j*t.Bytes()))
	}
	at.advance()
}

// reciprocal sets every lane of v to 1/x.
func reciprocal(x Op, v vec.Reg) {
	r := GP64()
	MOVQ(U64(one), r)
	VMOVQ(r, v.AsX())
	VDIVSD(x, v.AsX(), v.AsX())
	VBROADCASTSD(v.AsX(), v)
}

// Bit patterns of float64.
const (
	one       = 0x3ff << 52
	half      = 0x3fe << 52
	magnitude = 1<<63 - 1
)
