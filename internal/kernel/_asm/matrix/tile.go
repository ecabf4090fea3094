package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

// tile is a block of a result that stays in registers.
type tile struct {
	vec.Set
	vec.Part
	height, width int // in rows and in vectors
}

// panels emits body for panels of up to widest vectors that cover the argument
// n, and moves the pointer arguments named in follow along with them.
func panels(s vec.Set, widest int, follow []string, body func(tile)) {
	n := vec.Arg("n")
	for width := widest; width > 0; width-- {
		loop, next := vec.NewLabel("panel"), vec.NewLabel("narrower")
		vec.Place(loop)
		CMPQ(n, U8(width*s.Lanes))
		JL(next)
		body(tile{Set: s, width: width})
		for _, name := range follow {
			ADDQ(U32(width*s.Bytes()), vec.Arg(name))
		}
		SUBQ(U8(width*s.Lanes), n)
		JNE(loop)
		vec.Return()
		vec.Place(next)
	}
	s.Rest(vec.Copy(n), func(p vec.Part) { body(tile{Set: s, Part: p, width: 1}) })
	vec.Return()
}

// down emits body for tiles of up to tallest rows that cover the argument m.
func (t tile) down(tallest int, body func(tile)) {
	rows, done := vec.Int("m"), vec.NewLabel("bottom")
	for t.height = tallest; t.height > 0; t.height /= 2 {
		loop, next := vec.NewLabel("tile"), vec.NewLabel("shorter")
		vec.Place(loop)
		CMPQ(rows, U8(t.height))
		JL(next)
		body(t)
		SUBQ(U8(t.height), rows)
		JNE(loop)
		JMP(done)
		vec.Place(next)
	}
	vec.Place(done)
}

// accumulators takes a register for each vector of the tile.
func (t tile) accumulators(bank *vec.Bank) [][]vec.Reg {
	rows := make([][]vec.Reg, t.height)
	for i := range rows {
		rows[i] = bank.Take(t.width)
	}
	return rows
}

// factors holds the strides of a product's factors, in bytes. The left one is
// read an entry at a time, so it may be transposed or reversed.
type factors struct{ aRow, aRow3, aCol, bRow reg.GPVirtual }

func loadFactors() factors {
	f := factors{aRow: vec.Stride("aRow"), aRow3: GP64(), aCol: vec.Stride("aCol"), bRow: vec.Stride("bRow")}
	LEAQ(Mem{Base: f.aRow, Index: f.aRow, Scale: 2}, f.aRow3)
	return f
}

// nextTile moves a down by the height of t.
func (f factors) nextTile(t tile, a reg.Register) {
	LEAQ(Mem{Base: a, Index: f.aRow, Scale: uint8(t.height)}, a)
}

// cursor points at a column of the left factor and the matching row of the right.
type cursor struct {
	factors
	a []reg.GPVirtual // one for every four rows
	b reg.GPVirtual
}

func (f factors) start(t tile, a reg.Register) cursor {
	c := cursor{f, []reg.GPVirtual{vec.Copy(a)}, vec.Int("b")}
	if t.height > 4 {
		c.a = append(c.a, GP64())
		LEAQ(Mem{Base: a, Index: f.aRow, Scale: 4}, c.a[1])
	}
	return c
}

// left returns the column's entry in row i.
func (c cursor) left(i int) Mem {
	m := Mem{Base: c.a[i/4]}
	switch i % 4 {
	case 1, 2:
		m.Index, m.Scale = c.aRow, uint8(i%4)
	case 3:
		m.Index, m.Scale = c.aRow3, 1
	}
	return m
}

func (c cursor) advance() {
	for _, a := range c.a {
		ADDQ(c.aCol, a)
	}
	ADDQ(c.bRow, c.b)
}

// outer adds the outer product at the cursor to sums, and advances.
func (c cursor) outer(t tile, sums [][]vec.Reg, bank vec.Bank) {
	right, left := bank.Take(t.width), bank.One()
	for j, v := range right {
		t.Load(vec.At(c.b, j*t.Bytes()), v)
	}
	for i, row := range sums {
		VBROADCASTSD(c.left(i), left)
		for j, sum := range row {
			VFMADD231PD(right[j], left, sum)
		}
	}
	c.advance()
}
