package commands

import (
	"maps"
	"os"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
)

// testdata/format1 stands for what users have stored, so it is never written again.
func TestFormat1Resumes(t *testing.T) {
	out := t.TempDir()
	check(t, os.CopyFS(out, os.DirFS("testdata/format1")))
	e2e.OK(t, "verify", out)
	expectText(t, e2e.OK(t, "similar", out, "kettle").Stdout, "teapot", "mug")

	// The stored history has a later removal of the first edge, and a later add of the second.
	changes := writeFile(t, "changes.csv", "user,item,w,op,ts\n"+
		"bob,teapot,1,add,2024-01-04\nchloé,mug,1,remove,2024-01-05\nalice,kettle,1,remove,2024-01-07\n")
	e2e.OK(t, "compute", changes, "--append", "--weight", "w", "--rank", "2", "--out", out)
	g := latest(t, out)
	want := edgeSet{{"alice", "teapot"}: true, {"bob", "kettle"}: true, {"bob", "mug"}: true, {"chloé", "mug"}: true}
	if got, m := edgesOf(t, g), g.Manifest; !maps.Equal(got, want) || m.Generation != 2 || m.Events.Applied != 9 || !m.Solver.WarmStart {
		t.Errorf("edges %v, manifest %+v", got, m)
	}
}
