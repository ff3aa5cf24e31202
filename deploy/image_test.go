package deploy_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// With -trimpath, a build would compile every dependency once more.
const reuseBuildCache = "GOFLAGS=-trimpath=false -buildvcs=false"

func expectVersion(t *testing.T, binary, version string) {
	t.Helper()
	if got := run(t, binary, "--version").Expect(t, 0).Stdout; !strings.Contains(got, version) {
		t.Fatalf("--version printed %q, want %s", got, version)
	}
}

func TestDockerfilePassesHadolint(t *testing.T) {
	run(t, pythonTool(t, "hadolint"), here(t, "Dockerfile")).Expect(t, 0)
}

func TestDockerfileBuildsAStampedBinaryForANonRootUser(t *testing.T) {
	dockerfile := read(t, "Dockerfile")
	// Kubernetes can only check runAsNonRoot against a number.
	names(t, `(?m)^USER [1-9]\d*:\d+$`, dockerfile)

	out := t.TempDir()
	build := strings.ReplaceAll(names(t, `go build .*`, dockerfile)[0], "/out/", `"$OUT"/`)
	env := []string{"CGO_ENABLED=0", reuseBuildCache, "VERSION=v9.8.7", "OUT=" + out}
	e2e.Binary(t) // fills the build cache, however long that takes
	e2e.Command{Path: "sh", Args: []string{"-c", build}, Env: env, Dir: testenv.Root(t)}.Start(t).Wait().Expect(t, 0)
	expectVersion(t, filepath.Join(out, "simrank"), "v9.8.7")
}

func TestComposeFileIsValid(t *testing.T) {
	run(t, onPath(t, "docker-compose"), "--file", here(t, "compose.yaml"), "config", "--quiet").Expect(t, 0)
}

func TestComposeCommandPublishes(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			Command     []string
			Environment map[string]string
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "compose.yaml")), &compose))
	advertised := regexp.MustCompile(`INTERNAL://(.+)`).FindStringSubmatch(compose.Services["kafka"].Environment["KAFKA_ADVERTISED_LISTENERS"])
	brokers, address, volume := startKafka(t), freeAddress(t), t.TempDir()
	args := compose.Services["simrank"].Command
	replace(t, args, "--brokers="+advertised[1], "--brokers="+brokers)
	replace(t, args, "--out=/data/graph", "--out="+volume)
	replace(t, args, "--listen=:9464", "--listen="+address)

	produce(t, brokers, 0, 200)
	stage := e2e.Start(t, args...)
	untilServed(stage, address, 200)
	stage.Stop(syscall.SIGTERM).Expect(t, 0)
	expectLatest(t, volume, 1, 200)
}

func TestReleaseArchiveHoldsAWorkingBinary(t *testing.T) {
	onPath(t, "shasum")
	e2e.Binary(t) // fills the build cache, however long that takes
	dist, script := t.TempDir(), here(t, "release.sh")
	run(t, script, "1.2").Expect(t, 2, "usage")

	args := []string{"v9.8.7", runtime.GOOS + "/" + runtime.GOARCH}
	e2e.Command{Path: script, Args: args, Env: []string{"DIST=" + dist, reuseBuildCache}}.Start(t).Wait().Expect(t, 0)
	name := "simrank_9.8.7_" + runtime.GOOS + "_" + runtime.GOARCH
	archive := filepath.Join(dist, name+".tar.gz")
	want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(read(t, archive))), name)
	if got := read(t, filepath.Join(dist, "simrank_9.8.7_checksums.txt")); got != want {
		t.Errorf("checksums %q, want %q", got, want)
	}
	run(t, "tar", "-xzf", archive, "-C", dist).Expect(t, 0)
	expectVersion(t, filepath.Join(dist, name, "simrank"), "v9.8.7")
	_, err := os.Stat(filepath.Join(dist, name, "docs", "runbook.md"))
	require.NoError(t, err)
}
