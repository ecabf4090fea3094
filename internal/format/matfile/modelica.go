package matfile

// splitLinearization adds A, B, C and D to a file from Dymola's linearization,
// which holds the number of states nx and the one matrix
//
//	ABCD = [A B]
//	       [C D]
//
// A file that has an A of its own, or whose nx does not fit, is left as it is.
func (f *File) splitLinearization() error {
	whole, states := f.named["ABCD"], f.named["nx"]
	if own, err := match(f.variables, "A"); whole == nil || states == nil || own != nil || err != nil {
		return nil
	}
	system, err := whole.open()
	if err != nil || len(system.dims) != 2 {
		return nil
	}
	rows, cols := system.dims[0], system.dims[1]
	count, ok := states.scalar()
	if !ok || max(rows, cols) > MaxSide || !isIndex(count-1, min(rows, cols)) {
		return nil
	}
	n := int(count)
	whole.used, states.used = true, true
	for _, block := range []struct {
		name      string
		top, left int
		shape
	}{
		{"A", 0, 0, shape{n, n}}, {"B", 0, n, shape{n, cols - n}},
		{"C", n, 0, shape{rows - n, n}}, {"D", n, n, shape{rows - n, cols - n}},
	} {
		if f.named[block.name] != nil {
			continue
		}
		read := func() ([]float64, error) {
			all, err := system.read()
			if err != nil {
				return nil, err
			}
			data := make([]float64, 0, block.rows*block.cols)
			for i := range block.rows {
				data = append(data, all[(block.top+i)*cols+block.left:][:block.cols]...)
			}
			return data, nil
		}
		part := array{dims: []int{block.rows, block.cols}, read: read, noise: system.noise}
		// The user did not name the blocks, so one that is not taken is no mistake.
		if err := f.add(&variable{name: block.name, open: func() (array, error) { return part, nil }, used: true}); err != nil {
			return err
		}
	}
	return nil
}

// scalar returns the value of a variable that is one number.
func (v *variable) scalar() (float64, bool) {
	a, err := v.open()
	if err != nil || !a.scalar() || len(a.dims) > 2 {
		return 0, false
	}
	data, err := a.read()
	if err != nil {
		return 0, false
	}
	return data[0], true
}
