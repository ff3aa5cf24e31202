package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDryRun(t *testing.T) {
	dir := t.TempDir()
	path, out := filepath.Join(dir, "ratings.csv"), filepath.Join(dir, "out")
	if err := os.WriteFile(path, []byte("user,item,rating\n1,2,5\n1,3,4\n1,3,5\n2,3,4\n2,1,1\nNA,3,5\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	compute := func(code int, args ...string) string {
		t.Helper()
		var stdout, stderr bytes.Buffer
		if got := run(append([]string{"compute", path}, args...), []string{"GOGC=100"}, &stdout, &stderr); got != code {
			t.Fatalf("%v: exit code %d, want %d\n%s", args, got, code, &stderr)
		}
		return strings.Join(strings.Fields(stdout.String()+stderr.String()), " ")
	}
	text := compute(exitDone, "--dry-run", "--on-bad-event", "skip", "--filter", "rating>=4", "--out", out)
	for _, want := range []string{
		"rating small numbers --filter", "add 1 -> 2 add 1 -> 3", "4 additions, 0 removals, 1 filtered out, 1 rejected",
		"3 nodes, 3 edges; directed", "Dst 2 nodes; most edges: 3 (2), 2 (1)", "--graph bipartite", "row 7",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the preview lacks %q: %s", want, text)
		}
	}
	if _, err := os.Stat(out); !os.IsNotExist(err) {
		t.Errorf("a dry run touched --out: %v", err)
	}

	var preview struct {
		Nodes, Edges int
		Complete     bool
	}
	text = compute(exitDone, "--dry-run", "--on-bad-event", "skip", "--graph", "bipartite", "--json")
	if err := json.Unmarshal([]byte(text), &preview); err != nil || preview.Nodes != 5 || preview.Edges != 4 || !preview.Complete {
		t.Errorf("got %+v (error: %v), want 5 nodes and 4 edges", preview, err)
	}
	if text := compute(exitData, "--dry-run"); !strings.Contains(text, "USED AS") || !strings.Contains(text, "line 7") || strings.Contains(text, "edges;") {
		t.Errorf("a failed dry run should show the columns and the error, and no counts: %s", text)
	}
	compute(exitUsage, "--dry-run=false")
}
