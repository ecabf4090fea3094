package matfile

import "github.com/laglq/laglq/internal/sparse"

// sparseEntries reads a matrix stored by compressed columns: the row of each
// value, where each column starts among the values, and the values.
func (h matHeader) sparseEntries() (*sparse.Matrix, error) {
	v, err := h.element.open(h.start)
	if err != nil {
		return nil, err
	}
	s := shape{h.dims[0], h.dims[1]}
	rows, err := v.indices(maxTotalEntries)
	if err != nil {
		return nil, err
	}
	starts, err := v.indices(s.cols + 1)
	if err != nil || len(starts) != s.cols+1 || !isIndex(float64(starts[s.cols]), len(rows)+1) {
		return nil, errDamaged
	}
	values := make([]float64, starts[s.cols]) // Any more rows and values are spare room.
	t, count, err := v.sparseValues(len(values))
	if err != nil {
		return nil, err
	}
	err = t.each(v.r, count, func(i int, x float64) {
		if i < len(values) {
			values[i] = x
		}
	})
	if err != nil {
		return nil, err
	}
	if err := v.verify(); err != nil {
		return nil, err
	}
	return sparse.FromColumns("it", s.rows, s.cols, starts, rows, values)
}

// indices reads the next element, which holds at most limit integers.
func (v *matVariable) indices(limit int) ([]int32, error) {
	t, count, err := v.numbers()
	if err != nil || t.kind == 'f' || t.size > 4 || count > limit {
		return nil, errDamaged
	}
	indices := make([]int32, count)
	return indices, t.each(v.r, count, func(i int, x float64) { indices[i] = int32(int64(x)) })
}

// sparseValues opens an element of at least needed values.
func (v *matVariable) sparseValues(needed int) (numberType, int, error) {
	kind, size, err := v.next()
	if err != nil {
		return numberType{}, 0, err
	}
	if v.flags&flagLogical != 0 && kind == miDouble && size < 8*int64(needed) {
		kind = miInt8 // MATLAB tags these bytes as doubles.
	}
	t, count, err := v.numbersIn(kind, size)
	if err != nil || count < needed {
		return t, 0, errDamaged
	}
	return t, count, nil
}
