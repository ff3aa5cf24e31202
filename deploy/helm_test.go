package deploy_test

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
)

// helm runs a command on the chart. Neither lint nor template needs a cluster.
func helm(t *testing.T, command, values string, flags ...string) e2e.Result {
	t.Helper()
	file := write(t, filepath.Join(t.TempDir(), "values.yaml"), values)
	return run(t, installed(t, "helm"), append([]string{command, here(t, "helm/simrank"), "--values", file}, flags...)...)
}

func install(t *testing.T, brokers, values string) *cluster {
	t.Helper()
	return newCluster(t, helm(t, "template", values, "--set", "flags.topic=edges,flags.brokers="+brokers).Expect(t, 0).Stdout)
}

const everyOption = `
flags: {brokers: "kafka:9092", topic: [a, b]}
secretFiles: {tls-ca: {name: ca, key: ca.crt}}
serviceAccountName: lake
imagePullSecrets: [{name: registry}]
env: [{name: AWS_REGION, value: eu-west-1}]
envFrom: [{secretRef: {name: lake}}]
podAnnotations: {team: data}
podLabels: {team: data}
nodeSelector: {pool: big}
tolerations: [{key: big, operator: Exists}]
persistence: {storageClass: files, accessMode: ReadWriteMany}
sharded: {resources: {requests: {cpu: 8}}}
jobs: {deadlineSeconds: 2000000}
`

func TestChartIsValidInEveryMode(t *testing.T) {
	validate := pythonTool(t, "kubernetes-validate")
	helm(t, "lint", "", "--strict").Expect(t, 0)
	var manifests string
	for _, mode := range []string{"continuous", "nightly", "sharded"} {
		helm(t, "lint", everyOption, "--strict", "--set", "mode="+mode).Expect(t, 0)
		manifests += helm(t, "template", everyOption, "--set", "mode="+mode).Expect(t, 0).Stdout
	}
	file := filepath.Join(t.TempDir(), "manifests.yaml")
	run(t, validate, "--strict", write(t, file, manifests)).Expect(t, 0)
	run(t, validate, "--strict", write(t, file, strings.Replace(manifests, "completions:", "completion:", 1))).Expect(t, 1)
}

func TestChartCarriesTheAlertRules(t *testing.T) {
	rules := helm(t, "template", everyOption, "--set", "monitoring.podMonitor=true",
		"--set-file", "monitoring.rules="+here(t, "prometheus/alerts.yml")).Expect(t, 0).Stdout
	newCluster(t, rules).one("PodMonitor")
	_, rule, _ := strings.Cut(rules, "kind: PrometheusRule")
	_, spec, _ := strings.Cut(rule, "\nspec:\n")
	spec, _, _ = strings.Cut(spec, "\n---")
	checked := run(t, installed(t, "promtool"), "check", "rules", write(t, filepath.Join(t.TempDir(), "rules.yml"), spec))
	want := strconv.Itoa(strings.Count(read(t, "prometheus/alerts.yml"), "- alert:")) + " rules found"
	if !strings.Contains(checked.Expect(t, 0).Stdout, want) {
		t.Errorf("promtool printed %q, want %s", checked.Stdout, want)
	}
}

func TestChartRefusesValuesThatCannotWork(t *testing.T) {
	for values, message := range map[string]string{
		"flags.brokers=":  "flags.brokers",
		"flags.topic=":    "flags.topic",
		"flags.once=true": "the chart sets this flag",
		"mode=hourly":     "mode",
		"replicas=2":      "replicas",
		"out=/tmp/lost":   "out",
		"mode=sharded":    "ReadWriteMany",
		"mode=nightly,monitoring.podMonitor=true": "mode=continuous",
	} {
		helm(t, "template", `flags: {brokers: "kafka:9092", topic: edges}`, "--set", values).Expect(t, 1, message)
	}
}

func TestContinuousModeServesItsProbesAndLogsIn(t *testing.T) {
	const password = "pass $word"
	b, err := broker.Start(kfake.EnableSASL(), kfake.Superuser("PLAIN", "stage", password), kfake.SeedTopics(2, "edges"))
	require.NoError(t, err)
	defer b.Close()
	c := install(t, b.Addrs()[0], `
flags: {every: 100ms, every-events: 1000000, evidence: true, sasl: plain, sasl-user: stage}
secretFiles: {sasl-password-file: {name: kafka, key: password}}`)
	c.secrets = map[string]string{"kafka/password": password}
	produce(t, b.Addrs()[0], 0, 200, "--sasl=plain", "--sasl-user=stage",
		"--sasl-password-file", write(t, filepath.Join(t.TempDir(), "password"), password))

	deployment := c.one("Deployment").Spec
	if deployment.Replicas != 1 || deployment.Strategy.Type != "Recreate" {
		t.Errorf("%d replicas and strategy %s allow two writers", deployment.Replicas, deployment.Strategy.Type)
	}
	args, address := c.arguments(deployment.Template.Spec, ""), freeAddress(t)
	replace(t, args, "--listen=:9464", "--listen="+address)
	stage := e2e.Start(t, args...)
	untilServed(stage, address, 200)
	container := deployment.Template.Spec.Containers[0]
	for _, p := range []probe{container.LivenessProbe, container.ReadinessProbe} {
		if body, ok := get(address, p.HTTPGet.Path); !ok {
			t.Errorf("probe %q failed: %s", p.HTTPGet.Path, body)
		}
	}
	stage.Stop(syscall.SIGTERM).Expect(t, 0)
	if !latest(t, c.root+"/data/graph").Config.Evidence {
		t.Error("flags.evidence did not reach the stage")
	}
}

func TestNightlyModePublishesAndGivesUpOnBadUsage(t *testing.T) {
	brokers := startKafka(t)
	c := install(t, brokers, "mode: nightly")
	cron := c.one("CronJob").Spec
	if cron.ConcurrencyPolicy != "Forbid" {
		t.Errorf("concurrencyPolicy %s allows two writers", cron.ConcurrencyPolicy)
	}
	job := cron.JobTemplate.Spec
	args := c.arguments(job.Template.Spec, "")
	produce(t, brokers, 0, 200)
	e2e.OK(t, args...)
	expectLatest(t, c.root+"/data/graph", 1, 200)

	if code := e2e.Run(t, append(args, "--decay=2")...).Code; !job.givesUpOn(code) || !job.givesUpOn(3) || job.givesUpOn(1) {
		t.Errorf("the Job must give up on exit codes %d and 3, and not on 1: %+v", code, job.PodFailurePolicy)
	}
}

func TestShardedModeRunsItsJobsInTurn(t *testing.T) {
	brokers := startKafka(t)
	c := install(t, brokers, `{mode: sharded, out: /data/a$$b, sharded: {shards: 3}, persistence: {existingClaim: lake}, flags: {keep: 1}}`)
	jobs, out := c.all("Job"), c.root+"/data/a$$b"
	slices.SortFunc(jobs, func(a, b object) int {
		return cmp.Compare(a.Metadata.Annotations["helm.sh/hook-weight"], b.Metadata.Annotations["helm.sh/hook-weight"])
	})
	upgrade := func() {
		for _, job := range jobs {
			if job.Spec.CompletionMode != "Indexed" {
				e2e.OK(t, c.arguments(job.Spec.Template.Spec, "")...)
			}
			for index := range job.Spec.Completions {
				e2e.OK(t, c.arguments(job.Spec.Template.Spec, strconv.Itoa(index))...)
			}
		}
	}
	produce(t, brokers, 0, 200)
	upgrade()
	expectLatest(t, out, 1, 200)
	upgrade() // with nothing new
	expectLatest(t, out, 1, 200)
	produce(t, brokers, 200, 300)
	upgrade()
	expectLatest(t, out, 2, 300)
	expectPruned(t, out)
	if shards := latest(t, out).Neighbors.Shards; shards != 3 {
		t.Errorf("%d shards, want 3", shards)
	}
}
