package cli

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

type values struct {
	Rank       int
	Kind, Name string
	Topics     []string
	Once       bool
	call       *Call
}

func testApp(v *values) *App {
	shared := Group{Title: "Shared", Flags: []Flag{
		{Name: "top-rank", Arg: "N", Default: "64", Value: Int(&v.Rank, 1, 2000000)},
		{Name: "kind", Arg: "KIND", Value: Choice(&v.Kind, "directed", "bipartite")},
		{Name: "name", Arg: "TEXT", Value: String(&v.Name)},
	}}
	stream := Group{Title: "Stream", Flags: []Flag{
		{Name: "topic", Arg: "TOPIC", Required: true, Value: List(&v.Topics)},
		{Name: "once", Value: Switch(&v.Once)},
		{Name: "profile", Hidden: true, Value: Switch(new(bool))},
	}}
	keep := func(_ context.Context, call *Call) error {
		v.call = call
		return nil
	}
	return &App{Name: "app", Version: "v1", Common: Group{Title: "Common", Flags: []Flag{ConfigFlag()}}, Commands: []*Command{
		{Name: "follow", Examples: "app follow --topic t", Groups: []Group{shared, stream}, Run: keep},
		{Name: "compute", Args: "DIR [FILE]", Groups: []Group{shared}, Run: keep},
	}}
}

func try(t *testing.T, line, env, config string) (values, string, error) {
	t.Helper()
	environ := strings.Fields(env)
	if config != "" {
		path := filepath.Join(t.TempDir(), "c.yaml")
		if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
			t.Fatal(err)
		}
		environ = append(environ, "APP_CONFIG="+path)
	}
	var v values
	var out strings.Builder
	err := testApp(&v).Main(t.Context(), strings.Fields(line), environ, &out)
	return v, out.String(), err
}

func TestSources(t *testing.T) {
	for _, test := range []struct {
		line, env, config string
		want              values
	}{
		{"compute d", "", "", values{Rank: 64}},
		{"compute d", "", "top-rank: 3", values{Rank: 3}},
		{"compute d", "APP_TOP_RANK=2", "top-rank: 3", values{Rank: 2}},
		{"compute d --top-rank 1", "APP_TOP_RANK=bad", "top-rank: 3", values{Rank: 1}},
		{"compute d", "APP_TOP_RANK=", "top_rank: 1e+06", values{Rank: 1000000}},
		{"compute --kind=Bipartite d", "", "\ufeffname: 007\r\ntop-rank:\r\n", values{Rank: 64, Kind: "bipartite", Name: "007"}},
		{"compute d", "APP_ONCE=bad", "topic: t\ncompute: {name: own}\nname: all\nfollow: {name: other}", values{Rank: 64, Name: "own"}},
		{"compute d", "", "# nothing\n", values{Rank: 64}},
		{"--top-rank 5 compute d", "", "", values{Rank: 5}},
		{"follow", "", "topic: [a, b]\nonce: yes\n---\n", values{Rank: 64, Topics: []string{"a", "b"}, Once: true}},
		{"follow --topic a,b --topic c --topic a --once=false", "APP_TOPIC=z APP_ONCE=1", "", values{Rank: 64, Topics: []string{"a", "b", "c"}}},
	} {
		got, _, err := try(t, test.line, test.env, test.config)
		got.call = nil
		if err != nil || !reflect.DeepEqual(got, test.want) {
			t.Errorf("%+v: got %+v, %v", test, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, test := range []struct{ line, env, config, want string }{
		{"", "", "", "name a command"},
		{"comptue d --kind x", "", "", "did you mean compute?"},
		{"comptue --help", "", "", "did you mean compute?"},
		{"help folow", "", "", "did you mean follow?"},
		{"--versin", "", "", "did you mean --version?"},
		{"completion bsh", "", "", "did you mean bash?"},
		{"compute d --knid x", "", "", "did you mean --kind?"},
		{"compute d --rank 3", "", "", "did you mean --top-rank?"},
		{"compute d -kind x", "", "", "did you mean --kind?"},
		{"compute d --once", "", "", "it belongs to follow"},
		{"compute d -7", "", "", "write -- before"},
		{"compute d --kind bipartit", "", "", "did you mean bipartite?"},
		{"compute d --top-rank", "", "", "needs an argument"},
		{"compute d --top-rank 0", "", "", `--top-rank: "0" is not a whole number from 1`},
		{"compute d", "APP_TOP_RANK=1.5", "", `APP_TOP_RANK: "1.5"`},
		{"compute", "", "", "missing DIR"},
		{"compute a b c", "", "", `unexpected argument "c"`},
		{"follow", "", "topic: []", "missing --topic"},
		{"follow --topic --once", "", "", "--topic needs a value"},
		{"follow --topic a,,b", "", "", "empty item"},
		{"compute d --config absent.yaml", "", "", "no such file"},
		{"compute d", "", "name: a\ntop-rnak: 3", `c.yaml:2: unknown key "top-rnak"; did you mean top-rank?`},
		{"compute d", "", "follow:\n  onec: true", "did you mean once?"},
		{"compute d", "", "compute:\n  once: true", `unknown key "once"`},
		{"compute d", "", "top-rank: x", `c.yaml:1: top-rank: "x"`},
		{"compute d", "", "top-rank: 1\ntop_rank: 2", "set twice"},
		{"compute d", "", "name: [a, b]", "takes a single value"},
		{"compute d", "", "- name", "expected lines of"},
		{"compute d", "", "name: a\n---\nname: b", "more than one YAML document"},
		{"compute d", "", "name: 'a", "c.yaml: yaml:"},
		{"compute d", "", "config: other.yaml", "cannot name another"},
	} {
		got, _, err := try(t, test.line, test.env, test.config)
		if !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), test.want) || got.call != nil {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}

func TestCallKnowsWhereValuesCameFrom(t *testing.T) {
	v, _, err := try(t, "compute d --kind directed", "APP_NAME=n APP_TOPRANK=3 APP_PORT=tcp://service APP_SERVICE_HOST=h", "")
	if err != nil {
		t.Fatal(err)
	}
	if c := v.call; !c.Typed("kind") || c.Typed("name") || !c.Given("name") || c.Given("top-rank") {
		t.Errorf("given %v, typed %v", c.given, c.typed)
	}
	if want := []string{"APP_TOPRANK is not a setting; did you mean APP_TOP_RANK?"}; !reflect.DeepEqual(v.call.Warnings, want) {
		t.Errorf("warnings: %q", v.call.Warnings)
	}
}

func TestHelpAndCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"--help":                       "  compute",
		"--version":                    "app version v1",
		"version":                      "app version v1",
		"follow -h":                    "app follow --topic TOPIC [flags]",
		"help follow":                  "Examples:\n  app follow --topic t",
		"completion bash":              "complete ",
		"completion zsh":               "#compdef app",
		"completion fish":              "complete -c app",
		"__complete fo":                "follow",
		"__complete follow --on":       "--once",
		"__complete compute --kind bi": "bipartite",
	} {
		if _, out, err := try(t, line, "", ""); err != nil || !strings.Contains(out, want) || strings.Contains(out, "--profile") {
			t.Errorf("%s: %v\n%s", line, err, out)
		}
	}
}
