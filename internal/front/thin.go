package front

// loadThin copies the entries of A into the thin columns.
func (f *Factor) loadThin() {
	l, a := f.thinValues, f.values
	if len(f.s.thinCopies) < len(l) {
		clear(l)
	}
	for _, c := range f.s.thinCopies {
		l[c.entry] = a[c.source]
	}
}

func (w *worker) eliminateThinRange(f *Factor, task int) {
	cuts := f.s.schedule.thinCuts
	w.eliminateThin(f, int(cuts[task]), int(cuts[task+1]))
}

// eliminateThin computes a range of thin columns, each from those to its left:
// dⱼ lᵢⱼ = aᵢⱼ − Σₖ lᵢₖ dₖ lⱼₖ.
func (w *worker) eliminateThin(f *Factor, from, to int) {
	s := &f.s
	l, d, sum, start, row := f.thinValues, f.diag, w.sum, s.start, s.row
	for j := from; j < to; j++ {
		pivot := d[j]
		left := s.rowEntry[s.rowStart[j]:s.rowStart[j+1]]
		for _, p := range left {
			k := s.col[p]
			t := l[p] * d[k]
			pivot -= t * l[p]
			for q, end := p+1, start[k+1]; q < end; q++ {
				sum[row[q]] += t * l[q]
			}
		}
		pivot = w.raise(j, pivot, f.floor[j])
		inverse := 1 / pivot
		d[j], f.inverse[j] = pivot, inverse
		for p := start[j]; p < start[j+1]; p++ {
			i := row[p]
			l[p], sum[i] = (l[p]-sum[i])*inverse, 0
		}
		if w.stopped(len(left)) {
			return
		}
	}
}

// subtractThin applies the thin columns to column j of L, which is in a block.
// place gives the position in that column of each row.
func (f *Factor) subtractThin(j int, column []float64, place []int32) {
	s := &f.s
	l, row := f.thinValues, s.row
	for _, p := range s.rowEntry[s.rowStart[j]:s.rowStart[j+1]] {
		k := s.col[p]
		t := l[p] * f.diag[k]
		for q, end := p, s.start[k+1]; q < end; q++ {
			column[place[row[q]]] -= t * l[q]
		}
	}
}
