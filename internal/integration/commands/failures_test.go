package commands

import (
	"encoding/json"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/testutil/e2e"
)

func TestWrongBroker(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	address := listener.Addr().String()
	check(t, listener.Close())
	e2e.Run(t, "run", "--brokers", address, "--topic", "edges", "--out", t.TempDir()).Expect(t, 1, address, "refused")
}

func TestMissingTopic(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	e2e.Run(t, "run", "--brokers", c.Addrs()[0], "--topic", "egdes", "--out", t.TempDir()).Expect(t, 2, "egdes", "does not exist")
}

func TestMalformedEvent(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	bad := &kgo.Record{Topic: inputTopic, Partition: 2, Value: []byte(`{"src":"a","dst":`)}
	check(t, c.client.ProduceSync(t.Context(), bad).FirstErr())
	c.send(randomEvents(seeded(1), 100, 30))
	for _, mode := range []string{"--once", "--every=1h"} {
		e2e.Run(t, c.run(out, mode)...).Expect(t, 3, inputTopic, "partition 2", "offset 0", "--on-bad-event")
	}
	if published(out) {
		t.Fatal("a generation was published")
	}
	e2e.OK(t, c.run(out, "--once", "--on-bad-event", "skip")...)
	if g := latest(t, out); g.Manifest.Events.Applied != 100 || g.Manifest.Events.Rejected != 1 || g.Rows("rejected") != 1 {
		t.Errorf("events: %+v, with %d rows in rejected", g.Manifest.Events, g.Rows("rejected"))
	}
}

func TestUnwritableOut(t *testing.T) {
	// Not even root can make a folder below a file.
	out := filepath.Join(writeFile(t, "file", ""), "out")
	graph := randomGraph(t, 1, 10)
	for _, args := range [][]string{newCluster(t).run(out), {"compute", graph, "--out", out}, {"demo", "--out", out}} {
		e2e.Run(t, args...).Expect(t, 2, out, "not a directory")
	}
}

func TestMinPrecisionKeepsTheLastGeneration(t *testing.T) {
	out, graph := t.TempDir(), randomGraph(t, 1, 600)
	e2e.OK(t, "compute", graph, "--out", out, "--rank", "16", "--min-precision", "0.9")
	poor := []string{"compute", graph, "--out", out, "--rank", "1", "--scoring", "factors", "--min-precision", "0.9"}
	e2e.Run(t, poor...).Expect(t, 3, "--min-precision")

	e2e.OK(t, append(poor, "--shards", "1")...)
	e2e.OK(t, "shard", out, "0")
	e2e.Run(t, "commit", out).Expect(t, 3, "--min-precision")
	if g := latest(t, out).Manifest.Generation; g != 1 {
		t.Errorf("the latest generation is %d", g)
	}
}

func TestSecretsStaySecret(t *testing.T) {
	const secret = "s3cr3t-Passw0rd"
	c := newCluster(t, kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-512", "stage", secret))
	out := t.TempDir()
	connect := []string{"--sasl", "scram-sha-512", "--sasl-user", "stage", "--log-level", "debug"}
	run := c.run(out, append(connect, "--once", "--json", "--publish-topic", "lists", "--group", "g")...)
	produce := append([]string{"produce", randomGraph(t, 1, 30), "--brokers", c.Addrs()[0], "--topic", inputTopic}, connect...)
	var seen strings.Builder
	for _, step := range []struct {
		e2e.Command
		code int
	}{
		{e2e.Command{Args: produce, Env: []string{"SIMRANK_SASL_PASSWORD=" + secret}}, 0},
		{e2e.Command{Args: run, Env: []string{"SIMRANK_SASL_PASSWORD_FILE=" + writeFile(t, "password", secret+"\n")}}, 0},
		{e2e.Command{Args: run, Env: []string{"SIMRANK_SASL_PASSWORD=" + secret + "-wrong"}}, -2},
		{e2e.Command{Args: []string{"run", "--sasl-password=" + secret}}, 2},
		{e2e.Command{Args: []string{"run", "--config", writeFile(t, "c.yaml", "sasl-password: "+secret)}}, 2},
	} {
		result := step.Start(t).Wait()
		if step.code >= 0 {
			result.Expect(t, step.code)
		} else if result.Code == 0 { // kfake hangs up without saying why, so either code is fair
			t.Error("a wrong password was accepted")
		}
		seen.WriteString(result.Stdout + result.Stderr)
	}
	check(t, filepath.WalkDir(out, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(path)
		seen.Write(content)
		return err
	}))
	expectText(t, seen.String(), "format_version")
	if strings.Contains(seen.String(), secret) {
		t.Error("the password is in the logs or the output")
	}
}

func TestJSONLogsAreAllJSON(t *testing.T) {
	out := t.TempDir()
	log := e2e.OK(t, "compute", randomGraph(t, 1, 20), "--out", out, "--log-format", "json", "--log-level", "debug").Stderr +
		e2e.Run(t, "compute", "absent.csv", "--out", out, "--log-format", "json").Expect(t, 2, `"exit_code":2`).Stderr +
		e2e.Run(t, "compute", "absent.csv", "--log-format", "json").Expect(t, 2, "--out").Stderr
	for line := range strings.Lines(log) {
		var record struct{ Level, Msg string }
		if err := json.Unmarshal([]byte(line), &record); err != nil || record.Level == "" || record.Msg == "" {
			t.Errorf("not a log record: %s", line)
		}
	}
}
