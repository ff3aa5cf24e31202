package lakehouse

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/simrank/simrank/internal/storage/lake/laketest"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

func TestIcebergDoesNotSlowTheStart(t *testing.T) {
	// Parsing Substrait's functions takes half a million.
	const mostAllocations = 50_000
	trace := e2e.Command{Args: []string{"--version"}, Env: []string{"GODEBUG=inittrace=1"}}.Start(t).Wait().Expect(t, 0).Stderr
	packages := regexp.MustCompile(`init (\S*(?:iceberg|substrait|arrow-go)\S*) .* (\d+) allocs`).FindAllStringSubmatch(trace, -1)
	if len(packages) == 0 {
		t.Fatalf("no package of Iceberg's is in:\n%s", trace)
	}
	for _, p := range packages {
		if allocations, err := strconv.Atoi(p[2]); err != nil || allocations > mostAllocations {
			t.Errorf("initialising %s makes %s allocations: see package lightinit", p[1], p[2])
		}
	}
}

func TestLightBuildHasDeltaAndRefusesIceberg(t *testing.T) {
	light := filepath.Join(t.TempDir(), "simrank")
	build := exec.CommandContext(t.Context(), "go", "build", "-tags", "nocloud", "-buildvcs=false", "-ldflags=-w", "-o", light, "./cmd/simrank")
	build.Dir = testenv.Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	out, tables := folder(t, "out"), folder(t, "tables")
	compute := func(args ...string) e2e.Result {
		return e2e.Command{Path: light, Args: append([]string{"compute", "--out", out.Name}, args...)}.Start(t).Wait()
	}
	const refusal = "this build has no Iceberg"
	compute(ring(t, 5), "--iceberg", "ns", "--catalog", tables.Name).Expect(t, 2, refusal)
	compute("ns.links", "--catalog", tables.Name).Expect(t, 2, refusal)
	compute("links/metadata/v1.metadata.json").Expect(t, 2, refusal)
	compute(ring(t, 5), "--delta", tables.Name).Expect(t, 0)
	if seen := laketest.ReadDelta(t, tables.Store, "neighbors"); seen.Generation() != 1 {
		t.Errorf("the Delta table is %+v", seen)
	}
}
