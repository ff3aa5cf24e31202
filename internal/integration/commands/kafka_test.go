package commands

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/internal/testutil/e2e"
)

func runOn(c *brokertest.Cluster, out string, more ...string) []string {
	return append([]string{"run", "--brokers", c.Brokers[0], "--topic", inputTopic, "--out", out, "--rank", "8"}, more...)
}

func shopEvent(kind, item string) *kgo.Record {
	return &kgo.Record{Topic: inputTopic, Value: []byte(`{"type":"` + kind + `","src":"u","dst":"` + item + `"}`)}
}

func TestRecordsThatAFilterDropsCountAsRead(t *testing.T) {
	c, _ := brokertest.Fake(t, kfake.SeedTopics(1, inputTopic))
	out := t.TempDir()
	run := func(more ...string) []string {
		return runOn(c, out, append(more, "--filter", "type=purchase", "--group", "g")...)
	}
	expect := func(generation, edges int64) {
		t.Helper()
		if m := latest(t, out).Manifest; m.Generation != generation || m.Edges != edges {
			t.Fatalf("generation %d has %d edges, want %d with %d", m.Generation, m.Edges, generation, edges)
		}
	}
	c.Produce(t, shopEvent("purchase", "a"))
	e2e.OK(t, run("--once")...)

	c.Produce(t, shopEvent("view", "b"), shopEvent("view", "c"))
	e2e.OK(t, run("--once")...)
	c.DeleteRecords(t, inputTopic, 0, 3)
	e2e.OK(t, run("--once")...)
	if got := c.GroupOffsets(t, "g", inputTopic)[0]; got != 3 {
		t.Errorf("the group is at offset %d, want 3", got)
	}

	p := e2e.Start(t, run("--every", "50ms")...)
	c.Produce(t, shopEvent("view", "d"))
	p.Until("the group's offset", func() bool { return c.GroupOffsets(t, "g", inputTopic)[0] == 4 })
	p.Stop(syscall.SIGKILL)
	c.DeleteRecords(t, inputTopic, 0, 4)
	e2e.OK(t, run("--once")...)
	expect(1, 1)

	// An event that is read and not published holds the bookmark back.
	c.Produce(t, shopEvent("purchase", "e"), shopEvent("view", "f"))
	p = e2e.Start(t, run("--every", "1h", "--listen", "127.0.0.1:0")...)
	untilServed(t, p, "/metrics", "simrank_pending_events 1")
	p.Stop(syscall.SIGTERM).Expect(t, 0)
	e2e.OK(t, run("--once")...)
	expect(2, 2)

	// A record that was never read is still a gap.
	c.Produce(t, shopEvent("view", "g"))
	c.DeleteRecords(t, inputTopic, 0, 7)
	e2e.Run(t, run("--once")...).Expect(t, 3, "offsets 6 to 6")
}

// untilServed waits for text in the status line or the body of a page.
func untilServed(t *testing.T, p *e2e.Process, path, text string) {
	t.Helper()
	p.UntilLogged("address=")
	address := regexp.MustCompile(`address=(127\.0\.0\.1:\d+)`).FindStringSubmatch(p.Stderr())[1]
	p.Until(text, func() bool {
		response, err := http.Get("http://" + address + path)
		check(t, err)
		body, err := io.ReadAll(response.Body)
		check(t, err)
		check(t, response.Body.Close())
		return strings.Contains(response.Status+"\n"+string(body), text)
	})
}

func TestAnUnreachableBrokerShowsInMetricsAndReadiness(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.SeedTopics(1, inputTopic), kfake.DataDir(t.TempDir()))
	p := e2e.Start(t, runOn(c, t.TempDir(), "--every-events", "1", "--listen", "127.0.0.1:0")...)
	untilServed(t, p, "/readyz", "200 OK")
	untilServed(t, p, "/metrics", "\nsimrank_kafka_up 1\n")

	b.Close()
	untilServed(t, p, "/metrics", "\nsimrank_kafka_up 0\n")
	untilServed(t, p, "/readyz", "503 Service Unavailable\nKafka is failing")
	untilServed(t, p, "/healthz", "200 OK")

	c.Restart(t)
	untilServed(t, p, "/metrics", "\nsimrank_kafka_up 1\n")
	untilServed(t, p, "/readyz", "200 OK")
	c.Produce(t, shopEvent("purchase", "a"))
	p.UntilLogged("msg=published")
	p.Stop(syscall.SIGTERM).Expect(t, 0)
}

// The stop may land in any step of a rebuild or a publish, and none may pass it
// off as a failure of its own.
func TestAStopAtAnyMomentIsNoError(t *testing.T) {
	t.Parallel()
	c, out, random := newCluster(t), t.TempDir(), seeded(7)
	for range 8 {
		c.send(randomEvents(random, 600, 200))
		p := e2e.Start(t, c.run(out, "--every-events", "1", "--keep", "1", "--group", "g", "--publish-topic", "lists")...)
		p.UntilLogged([]string{"msg=rebuilding", "msg=published"}[random.IntN(2)])
		time.Sleep(time.Duration(random.IntN(20_000)) * time.Microsecond)
		if log := p.Stop(syscall.SIGTERM).Expect(t, 0).Stderr; strings.Contains(log, "level=ERROR") {
			t.Errorf("the stop was logged as an error:\n%s", log)
		}
	}
}
