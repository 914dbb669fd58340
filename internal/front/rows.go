package front

// findRows lists the rows of every node, and the maps that depend on them. Row i
// of L has an entry in each node on the paths from the entries of A up to i.
// Taking the rows in order leaves every list sorted.
func (s *structure) findRows(watch *watch, g *graph, scratch *scratch) {
	s.row, s.col, s.rowEntry = resize(s.row, s.thinSize), resize(s.col, s.thinSize), resize(s.rowEntry, s.thinSize)
	s.blockRows, s.relative = resize(s.blockRows, s.rowsSize), resize(s.relative, s.rowsSize)
	s.thinCopies = resize(s.thinCopies, min(s.thinSize, len(g.Adj)/2))[:0]
	s.reserveCopies(g)
	scratch.reserve(s.thin + 2*len(s.blocks))
	r := rowFinder{structure: s, seen: fill(scratch.take(s.thin+len(s.blocks)), none), place: scratch.take(len(s.blocks))}
	for b := range s.blocks {
		r.place[b] = int32(s.blocks[b].triangle) - 1
	}
	s.start[0], s.rowStart[0] = 0, 0
	for i, v := range s.vertex[:s.kept] {
		from, to := g.Ptr[v], g.Ptr[v+1]
		before := r.entries
		r.addRow(int32(i), g.Adj[from:to], g.source[from:to])
		s.rowStart[i+1] = r.entries
		if watch.stopped(to - from + int(r.entries-before)) {
			return
		}
	}
	for i := range s.blocks {
		if b := &s.blocks[i]; b.triangle == 0 {
			s.fillBundle(b, &s.blocks[s.links[i].parent])
		}
	}
}

// reserveCopies gives each block room for the entries of A in its columns.
func (s *structure) reserveCopies(g *graph) {
	size := 0
	for i := range s.blocks {
		b := &s.blocks[i]
		s.links[i].copiesFrom, s.links[i].copiesTo = size, size
		for k, v := range s.vertex[b.first : b.first+b.width] {
			size += min(g.Ptr[v+1]-g.Ptr[v], b.below+max(b.triangle-k-1, 0))
		}
	}
	s.blockCopies = resize(s.blockCopies, size)
}

// fillBundle gives a bundle all the rows of its parent's front.
func (s *structure) fillBundle(b, parent *block) {
	rows := s.rowsOf(b)
	for k := range parent.width {
		rows[k] = int32(parent.first + k)
	}
	copy(rows[parent.width:], s.rowsOf(parent))
	for k := range rows {
		s.relative[b.rowsAt+k] = int32(k)
	}
}

type rowFinder struct {
	*structure
	seen    []int32 // for each node: the last row that it was given
	place   []int32 // for each block: where that row is in its front
	entries int32   // the thin entries so far
}

func (r *rowFinder) addRow(i int32, neighbours, source []int32) {
	thin, seen, next := int32(r.thin), r.seen, r.start[1:]
	seen[r.node[i]] = i
	for e, u := range neighbours {
		j := r.column[u]
		if j > i {
			continue
		}
		if j >= thin {
			r.addBlockEntry(i, j, source[e])
			continue
		}
		node := j
		for ; seen[node] != i && node < thin; node = r.above[node] {
			p := next[node]
			seen[node], next[node] = i, p+1
			r.row[p], r.col[p], r.rowEntry[r.entries] = i, node, p
			r.entries++
		}
		if seen[node] != i {
			r.climb(i, node-thin)
		}
		r.thinCopies = append(r.thinCopies, thinCopy{source[e], next[j] - 1})
	}
}

func (r *rowFinder) addBlockEntry(i, j, source int32) {
	own := r.node[j] - int32(r.thin)
	b, l := &r.blocks[own], &r.links[own]
	front := own
	if b.triangle == 0 {
		front = l.parent
	}
	if r.seen[int(front)+r.thin] != i {
		r.climb(i, front)
	}
	r.blockCopies[l.copiesTo] = blockCopy{source, r.placeOf(i, front), j - int32(b.first)}
	l.copiesTo++
}

// climb adds row i to block b and to those of its ancestors that lack it.
func (r *rowFinder) climb(i, b int32) {
	seen := r.seen[r.thin:]
	for seen[b] != i {
		seen[b] = i
		r.place[b]++
		at := r.blocks[b].rowsAt + int(r.place[b]) - r.blocks[b].width
		b = r.links[b].parent
		r.blockRows[at], r.relative[at] = i, r.placeOf(i, b)
		if seen[b] != i {
			r.relative[at]++
		}
	}
}

// placeOf returns the place in b's front of i, if that is one of its columns,
// and otherwise of the last row that it was given.
func (r *rowFinder) placeOf(i, b int32) int32 {
	if k := int(i) - r.blocks[b].first; k < r.blocks[b].width {
		return int32(k)
	}
	return r.place[b]
}
