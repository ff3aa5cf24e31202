package deploy_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
)

func TestAlertRulesPassPromtool(t *testing.T) {
	promtool, dir := installed(t, "promtool"), here(t, "prometheus")
	run(t, promtool, "check", "rules", "--lint-fatal", dir+"/alerts.yml").Expect(t, 0)
	run(t, promtool, "test", "rules", dir+"/alerts_test.yml").Expect(t, 0)
}

func TestEveryAlertIsTestedAndInTheRunbook(t *testing.T) {
	tests, runbook := read(t, "prometheus/alerts_test.yml"), read(t, "../docs/runbook.md")
	for _, alert := range names(t, `\bSimrank[A-Z]\w+`, read(t, "prometheus/alerts.yml")) {
		if !strings.Contains(tests, "alertname: "+alert+"\n") {
			t.Errorf("no test makes %s fire", alert)
		}
		if !strings.Contains(runbook, "`"+alert+"`") {
			t.Errorf("the runbook lacks %s", alert)
		}
	}
}

func TestAlertsAndRunbookMatchTheServedMetrics(t *testing.T) {
	brokers, address := startKafka(t), freeAddress(t)
	produce(t, brokers, 0, 200)
	stage := e2e.Start(t, "run", "--brokers", brokers, "--topic", "edges", "--out", t.TempDir(), "--every", "100ms", "--listen", address)
	served := untilServed(stage, address, 200)

	const metric = `\bsimrank_[a-z_]+`
	runbook := read(t, "../docs/runbook.md")
	for _, name := range names(t, metric, read(t, "prometheus/alerts.yml")+runbook) {
		if !strings.Contains(served, "# TYPE "+name+" ") {
			t.Errorf("%s is not served", name)
		}
	}
	for _, name := range names(t, metric, served) {
		if !strings.Contains(runbook, "`"+name) {
			t.Errorf("the runbook lacks %s", name)
		}
	}
	e2e.Command{Path: installed(t, "promtool"), Args: []string{"check", "metrics"}, Stdin: served}.Start(t).Wait().Expect(t, 0)
}

func names(t *testing.T, pattern, text string) []string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindAllString(text, -1)
	if len(found) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return found
}
