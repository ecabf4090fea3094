package matfile

import "slices"

// readSparse fills in a matrix stored by compressed columns: the row of each
// value, where each column starts among the values, and the values. The first
// of these elements is open, and holds count numbers of type t.
func (v *matVariable) readSparse(s shape, t numberType, count int) ([]float64, error) {
	rows, err := v.indices(t, count)
	if err != nil {
		return nil, err
	}
	if t, count, err = v.numbers(); err != nil || count != s.cols+1 {
		return nil, errDamaged
	}
	starts, err := v.indices(t, count)
	if err != nil || starts[0] != 0 || !slices.IsSorted(starts) || int(starts[s.cols]) > len(rows) {
		return nil, errDamaged
	}
	rows = rows[:starts[s.cols]] // The rest is spare room.
	if slices.ContainsFunc(rows, func(row int32) bool { return row < 0 || int(row) >= s.rows }) {
		return nil, errDamaged
	}
	t, count, err = v.sparseValues(len(rows))
	if err != nil {
		return nil, err
	}
	data := make([]float64, s.rows*s.cols)
	col := 0
	return data, t.each(v.r, count, func(i int, x float64) {
		if i >= len(rows) {
			return
		}
		for i >= int(starts[col+1]) {
			col++
		}
		data[int(rows[i])*s.cols+col] += x
	})
}

func (v *matVariable) indices(t numberType, count int) ([]int32, error) {
	if t.kind == 'f' || t.size > 4 || count > maxSide*maxSide {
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
