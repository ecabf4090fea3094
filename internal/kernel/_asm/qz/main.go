// Command qz generates the kernels of lapack/internal/qz. Each applies a
// sequence of rotations or reflectors to neighbouring lines of a matrix. It takes
// a strip of the lines through the whole sequence, so that an entry is loaded and
// stored once.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

func main() {
	vec.Generate(func(s vec.Set) {
		rows(s, "rotateRows", rotate)
		rows(s, "reflectRows", reflect)
		// Wider vectors would gain nothing here, where each row needs its own load and store.
		if s == vec.AVX2 {
			columns(s, "rotateColumns", rotate)
			columns(s, "reflectColumns", reflect)
		}
	})
}

// strip is the part of each line that is held in registers.
type strip struct {
	vectors, pairs int // the number of vectors, and the pairs of float64 in each
	load           func(line reg.Register, i int, v reg.VecVirtual)
	store          func(line reg.Register, i int, v reg.VecVirtual)
}

// strips returns the shapes that cover any number of pairs, the widest first.
// Four vectors hide the latency of the chain from one transformation to the next.
func strips(s vec.Set) []strip {
	full := s.Lanes / 2
	all := []strip{{vectors: 4, pairs: full}, {vectors: 2, pairs: full}}
	for pairs := full; pairs >= 1; pairs /= 2 {
		all = append(all, strip{vectors: 1, pairs: pairs})
	}
	return all
}

func (s strip) vector() reg.VecVirtual {
	return map[int]func() reg.VecVirtual{1: XMM, 2: YMM, 4: ZMM}[s.pairs]()
}

func (s strip) broadcast(m Mem) reg.VecVirtual {
	v := s.vector()
	if s.pairs == 1 {
		VMOVDDUP(m, v)
	} else {
		VBROADCASTSD(m, v)
	}
	return v
}

func (s strip) loadLine(line reg.Register) []reg.VecVirtual {
	vs := make([]reg.VecVirtual, s.vectors)
	for i := range vs {
		vs[i] = s.vector()
		s.load(line, i, vs[i])
	}
	return vs
}

func (s strip) storeLine(line reg.Register, vs []reg.VecVirtual) {
	for i, v := range vs {
		s.store(line, i, v)
	}
}

// transformer emits the passage of one strip through the sequence. It may use
// up line, seq and count. Lines are step bytes apart.
type transformer func(s strip, line, seq, count reg.Register, step Op)

// rows emits a kernel whose lines are rows.
func rows(set vec.Set, name string, transform transformer) {
	set.Func(name, "func(data *float64, stride, pairs int, seq *float64, count int)")
	data, stride, pairs, seq, count := vec.Int("data"), vec.Stride("stride"), vec.Int("pairs"), vec.Int("seq"), vec.Int("count")
	for _, s := range strips(set) {
		s.load = func(line reg.Register, i int, v reg.VecVirtual) { VMOVUPD(vec.At(line, 16*s.pairs*i), v) }
		s.store = func(line reg.Register, i int, v reg.VecVirtual) { VMOVUPD(v, vec.At(line, 16*s.pairs*i)) }
		vec.While(pairs, s.vectors*s.pairs, func() {
			transform(s, vec.Copy(data), vec.Copy(seq), vec.Copy(count), stride)
			ADDQ(U32(16*s.vectors*s.pairs), data)
		})
	}
	vec.Return()
}

// columns emits a kernel whose lines are columns of pairs. A vector holds the pairs of two rows.
func columns(set vec.Set, name string, transform transformer) {
	set.Func(name, "func(data *float64, stride, rows int, seq *float64, count int)")
	data, stride, rows := vec.Int("data"), vec.Stride("stride"), vec.Int("rows")
	row := rowAddresses(stride)
	for _, s := range strips(set) {
		s.load = func(line reg.Register, i int, v reg.VecVirtual) {
			if s.pairs == 1 {
				VMOVUPD(row(line, i), v)
				return
			}
			VBROADCASTF128(row(line, 2*i), v)
			VINSERTF128(U8(1), row(line, 2*i+1), v, v)
		}
		s.store = func(line reg.Register, i int, v reg.VecVirtual) {
			VMOVUPD(v.AsX(), row(line, 2*i))
			if s.pairs == 2 {
				VEXTRACTF128(U8(1), v, row(line, 2*i+1))
			}
		}
		vec.While(rows, s.vectors*s.pairs, func() {
			transform(s, vec.Copy(data), vec.Int("seq"), vec.Int("count"), U8(16))
			LEAQ(row(data, s.vectors*s.pairs), data)
		})
	}
	vec.Return()
}

// rowAddresses returns a function that addresses the rows 0 to 8 after a base.
func rowAddresses(stride reg.Register) func(base reg.Register, i int) Mem {
	odd := map[int]reg.Register{1: stride}
	for i := 3; i < 8; i += 2 {
		odd[i] = GP64()
		LEAQ(Mem{Base: odd[i-2], Index: stride, Scale: 2}, odd[i])
	}
	return func(base reg.Register, i int) Mem {
		if i == 0 {
			return Mem{Base: base}
		}
		scale := i & -i
		return Mem{Base: base, Index: odd[i/scale], Scale: uint8(scale)}
	}
}

// rotate starts from the last line and the last rotation, and works back:
//
//	x, y = cx + sy, cy − sx
func rotate(s strip, line, seq, count reg.Register, step Op) {
	y := s.loadLine(line)
	vec.Repeat(count, func() {
		cos, sin, behind := s.broadcast(vec.At(seq, 0)), s.broadcast(vec.At(seq, 8)), vec.Copy(line)
		SUBQ(step, line)
		for i := range y {
			x, done := s.vector(), s.vector()
			s.load(line, i, x)
			VMULPD(cos, y[i], done)
			VFNMADD231PD(sin, x, done)
			s.store(behind, i, done)
			VMULPD(cos, x, x)
			VFMADD213PD(x, sin, y[i])
		}
		SUBQ(U8(16), seq)
	})
	s.storeLine(line, y)
}

// reflect starts from the first line and the first reflector:
//
//	(x, y, z) −= (x + v₁y + v₂z)·(t₀, t₁, t₂)
func reflect(s strip, line, seq, count reg.Register, step Op) {
	x, ahead := s.loadLine(line), vec.Copy(line)
	ADDQ(step, ahead)
	y := s.loadLine(ahead)
	vec.Repeat(count, func() {
		var c [5]reg.VecVirtual
		for k := range c {
			c[k] = s.broadcast(vec.At(seq, 8*k))
		}
		v1, v2, t0, t1, t2 := c[0], c[1], c[2], c[3], c[4]
		ADDQ(step, ahead)
		for i := range x {
			z, sum := s.vector(), s.vector()
			s.load(ahead, i, z)
			VMOVAPD(x[i], sum)
			VFMADD231PD(v2, z, sum)
			VFMADD231PD(v1, y[i], sum)
			VFNMADD231PD(t0, sum, x[i])
			s.store(line, i, x[i])
			VMOVAPD(y[i], x[i])
			VFNMADD231PD(t1, sum, x[i])
			VFNMADD231PD(t2, sum, z)
			VMOVAPD(z, y[i])
		}
		ADDQ(step, line)
		ADDQ(U8(40), seq)
	})
	s.storeLine(line, x)
	s.storeLine(ahead, y)
}
