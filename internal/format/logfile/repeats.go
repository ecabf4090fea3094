package logfile

// dropRepeats removes each row that is a copy of the one above, and each block
// of rows that is a copy of the end of the block above.
func (p *part) dropRepeats(sign float64) {
	var dropped tally
	kept, run := 1, 0 // run is where time last went back, among the rows kept
	for i := 1; i < p.count; {
		if count := p.overlap(i, run, kept, sign); count > 0 {
			dropped.add(count, p.at(i).note().line)
			i += count
			continue
		}
		if sign*(p.at(i).time()-p.at(kept-1).time()) < 0 {
			run = kept
		}
		if kept < i {
			copy(p.edit(kept), p.at(i))
		}
		i, kept = i+1, kept+1
	}
	p.count = kept
	if p.log.Repeated += dropped.count; dropped.count > 0 {
		p.warnf("dropped %s", p.describe(dropped, "repeated row", "repeated rows", "at"))
	}
}

// overlap returns how many rows from i on repeat those that end before kept.
// A whole run that comes again is another experiment with the same result.
func (p *part) overlap(i, run, kept int, sign float64) int {
	start, time := kept-1, p.at(i).time()
	for start > run+1 && sign*(p.at(start).time()-time) > 0 {
		start--
	}
	for k := range kept - start {
		if i+k == p.count || !p.at(i+k).repeats(p.at(start+k)) {
			return 0
		}
	}
	return kept - start
}
