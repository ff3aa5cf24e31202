package file

import (
	"cmp"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/value"
)

const twoKinds = "the two ends seem to be different kinds of thing, but an id in both is one node; " +
	"--graph bipartite keeps them apart, and --graph directed says that they are one kind"

// checkKind warns when the file calls itself another kind of graph than the one being built.
func (r *rows) checkKind(t columns.Table, declared string) {
	if declared == setting.Bipartite && r.graph != setting.Bipartite {
		r.warn(twoKinds, "file", r.name)
	}
	t.Says = cmp.Or(declared, t.Says)
	if r.numbering != nil && r.numbering.Note(t, r.Choice) == setting.Undirected && declared == "" {
		r.warn("the file calls its graph undirected, but each edge is read in one direction; give --graph undirected", "file", r.name)
	}
}

func (w *writer) number(e *schema.Event) {
	src, srcIsNumber := value.ParseCount(e.Src)
	dst, dstIsNumber := value.ParseCount(e.Dst)
	if srcIsNumber && dstIsNumber {
		w.numbering.Add(uint64(src), uint64(dst))
	}
}
