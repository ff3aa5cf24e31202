package edgeset

// A message key is nearly always the row's primary key. When a new row comes
// with the key of a live one, the key is shared: the older row becomes a
// sibling, and is found by its key and its edge together. That also happens for
// a moment when a truncate arrives after the rows that follow it.

// siblingKey keeps the high half of the shared key, for unshare.
func siblingKey(shared, edge key) key { return key{Hi: shared.Hi, Lo: joinKeys(shared, edge).Lo} }

// lookUp returns the row that a change is about, or nil.
func (s *Set) lookUp(c *change) *row {
	r := s.rows.find(c.key)
	if r != nil && r.marks&markShared != 0 && c.namesEdge() && !s.gives(r, c) {
		if sibling := s.rows.find(siblingKey(c.key, s.namedKey(c.Src, c.Dst))); sibling != nil {
			return sibling
		}
	}
	return r
}

// makeRoom makes r a sibling if it is live, and the change is about another row with its key.
func (s *Set) makeRoom(r *row, c *change) {
	sameSnapshot := c.isRead() && c.placed && r.marks&markRead != 0 && r.at == c.at
	if !s.entries.isLive(r.entry) || !c.isNew() && !sameSnapshot || s.rows.log.tables[c.table].byEnds {
		return
	}
	moved := *r
	moved.key, moved.marks = siblingKey(r.key, s.entryKey(r.entry)), r.marks&^markShared|markSibling
	if sibling := s.rows.find(moved.key); sibling != nil {
		s.entries.kill(sibling.entry)
		*sibling = moved
	} else {
		s.rows.insert(moved)
	}
	r.entry, r.marks = none, r.marks|markShared
}

// unshare takes the mark off the keys whose siblings are all forgotten or truncated.
func (rs *rows) unshare() {
	shared := map[uint64]bool{}
	for r := range rs.all {
		if r.marks&markSibling != 0 && !r.at.before(rs.log.tables[r.table].truncated) {
			shared[r.key.Hi] = true
		}
	}
	for r := range rs.all {
		if r.marks&markShared != 0 && !shared[r.key.Hi] {
			r.marks &^= markShared
		}
	}
}

// SharesKeys reports whether live rows were told apart by their ends alone.
func (s *Set) SharesKeys() bool {
	if s.rows == nil {
		return false
	}
	for r := range s.rows.all {
		if r.marks&markSibling != 0 && s.entries.isLive(r.entry) && !s.rows.log.tables[r.table].byEnds {
			return true
		}
	}
	return false
}
