package qz

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

const (
	bulgeGap   = 3  // rows between one bulge and the next
	leastRound = 12 // steps of each bulge
)

// run is the reflectors that moved one bulge on from row first.
type run struct {
	first       int
	left, right []reflector
}

// sweep chases a bulge for each pair of shifts from the top of the block to its end.
//
// The bulges advance in rounds. A round works in the small diagonal block that
// they cross, and then applies its reflectors to the rest in sequences.
func (f *form) sweep(lo, hi int, all ...shifts) {
	defer f.ar.Release(f.ar.Mark())
	steps, tail := max(leastRound, 2*len(all)), bulgeGap*(len(all)-1)
	room := scratch[reflector](f.ar, 2*steps*len(all))
	runs := make([]run, 0, 1) // on the stack, which spares small pencils an allocation
	for lead := lo; lead-tail < hi; lead += steps {
		top, end := max(lead-tail, lo), even(min(lead+steps+2, hi+1))
		runs = runs[:0]
		for b, s := range all {
			first, last := max(lead-bulgeGap*b, lo), min(lead-bulgeGap*b+steps, hi)
			if first < last {
				runs = append(runs, run{first, room[2*b*steps:][:last-first], room[(2*b+1)*steps:][:last-first]})
				f.chase(&runs[len(runs)-1], s, lo, hi, top, end)
			}
		}
		f.updateOffDiagonal(runs, top, end)
	}
}

// chase moves a bulge within the block from lo to hi, and records how in r. It
// updates the rows from top on, in the columns before end.
func (f *form) chase(r *run, s shifts, lo, hi, top, end int) {
	stride := f.stride
	for step := range r.left {
		k := r.first + step
		left, right := r.left[step:step+1], r.right[step:step+1]
		if k == lo {
			left[0].set(f.firstColumn(lo, s))
			reflectRows(f.from(k, k&^1), stride, end-k&^1, left)
		} else {
			// In the last step, the third row lies below the block and is zero here.
			bulge := f.from(k, k-1)[:2*stride+1]
			norm := left[0].set(bulge[0], bulge[stride], bulge[2*stride])
			reflectRows(f.from(k, k&^1), stride, end-k&^1, left)
			bulge[0], bulge[stride], bulge[2*stride] = norm, 0, 0
		}
		// Only column k of T needs clearing; the next step absorbs the rest.
		x, y := (*[6]float64)(f.from(k+1, k)), (*[6]float64)(f.from(k+2, k))
		if k+1 < hi {
			right[0].set(nullVector(x[1], x[3], x[5], y[1], y[3], y[5]))
		} else {
			right[0].set(x[3], -x[1], 0)
		}
		reflectColumns(f.from(top, k), stride, min(k+3, hi)+1-top, right)
		x[1], y[1] = 0, 0
	}
}

// nullVector returns a vector orthogonal to a and to b. Elimination keeps small
// components accurate, and they carry the shifts.
func nullVector(a0, a1, a2, b0, b1, b2 float64) (v0, v1, v2 float64) {
	if math.Abs(a1)+math.Abs(b1) < math.Abs(a2)+math.Abs(b2) {
		v0, v2, v1 = nullVector(a0, a2, a1, b0, b2, b1)
		return v0, v1, v2
	}
	if math.Abs(b1) > math.Abs(a1) {
		a0, a1, a2, b0, b1, b2 = b0, b1, b2, a0, a1, a2
	}
	if a1 == 0 {
		return 0, 1, 0
	}
	factor := b1 / a1
	first, other := b0-factor*a0, b2-factor*a2
	switch {
	case first == 0:
		v0 = 1
	case math.Abs(first) <= math.Abs(other):
		v0, v2 = 1, -first/other
	default:
		v0, v2 = -other/first, 1
	}
	return v0, -(a0*v0 + a2*v2) / a1, v2
}

// updateOffDiagonal applies a round's reflectors to the columns from end on, to the rows
// before top, and to Z. Each strip meets all of them while it is in the cache.
func (f *form) updateOffDiagonal(runs []run, top, end int) {
	if len(runs) > 1 && f.n >= threadedFrom {
		f.updateOnThreads(slices.Clone(runs), top, end)
		return
	}
	f.updateRight(runs, end, f.pairs)
	f.updateAbove(runs, 0, top)
	f.updateZ(runs, 0, f.zPairs())
}

// updateOnThreads takes copies, so that the originals can stay on the stack.
func (f form) updateOnThreads(runs []run, top, end int) {
	const width = 4 * stripPairs
	count := func(length int) int { return (length + width - 1) / width }
	right, up := count(f.pairs-end), count(top)
	const flopsPerLine = 15 // roughly, of one step of a bulge, for each row or column that it updates
	cost := flopsPerLine * len(runs) * len(runs[0].left) * f.n
	dense.Share(float64(cost), right+up+count(f.zPairs()), func(part int) {
		switch j := part * width; {
		case part < right:
			f.updateRight(runs, end+j, min(end+j+width, f.pairs))
		case part < right+up:
			j -= right * width
			f.updateAbove(runs, j, min(j+width, top))
		default:
			j -= (right + up) * width
			f.updateZ(runs, j, min(j+width, f.zPairs()))
		}
	})
}

func (f *form) updateRight(runs []run, from, to int) {
	for j := from; j < to; j += stripPairs {
		for i := range runs {
			reflectRows(f.from(runs[i].first, j), f.stride, min(stripPairs, to-j), runs[i].left)
		}
	}
}

func (f *form) updateAbove(runs []run, from, to int) {
	for j := from; j < to; j += stripPairs {
		for i := range runs {
			reflectColumns(f.from(j, runs[i].first), f.stride, min(stripPairs, to-j), runs[i].right)
		}
	}
}

func (f *form) updateZ(runs []run, from, to int) {
	for j := from; j < to; j += stripPairs {
		for i := range runs {
			f.reflectZ(runs[i].first, j, min(stripPairs, to-j), runs[i].right)
		}
	}
}

// reflectZ applies reflectors to a strip of Zᵀ, which has no spare row, from row i on.
func (f *form) reflectZ(i, j, pairs int, seq []reflector) {
	whole := min(len(seq), f.n-2-i)
	reflectRows(f.zFrom(i)[2*j:], f.zt.Stride, pairs, seq[:whole])
	if whole == len(seq) {
		return
	}
	p, x, y := &seq[whole], f.zFrom(f.n - 2)[2*j:][:2*pairs], f.zFrom(f.n - 1)[2*j:]
	for k := range x {
		s := x[k] + p.v1*y[k]
		x[k], y[k] = x[k]-s*p.t0, y[k]-s*p.t1
	}
}
