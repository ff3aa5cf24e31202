package main

import (
	"context"
	"flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/pipeline"
)

var update = flag.Bool("update", false, "rewrite docs/flags.md")

const referenceIntro = "# Flags\n\n" +
	"Every flag is also an environment variable (`--top-k` is `SIMRANK_TOP_K`) and a key of the `--config` file;\n" +
	"[commands.md](commands.md) has the rules. `go test ./cmd/simrank -update` writes this page from the flags'\n" +
	"definitions, and the tests fail when the two differ.\n\n"

func TestFlagReferenceIsCurrent(t *testing.T) {
	const path = "../../docs/flags.md"
	want := referenceIntro + new(program).app().Reference()
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("docs/flags.md is out of date (%v): run go test ./cmd/simrank -update", err)
	}
}

// parse resolves a command line without running the command.
func parse(args ...string) (*program, error) {
	p := new(program)
	app := p.app()
	for _, c := range app.Commands {
		c.Run = func(context.Context, *cli.Call) error { return nil }
	}
	return p, app.Main(context.Background(), args, nil, io.Discard)
}

func TestDefaultsAreThePipelines(t *testing.T) {
	want := pipeline.DefaultConfig()
	for _, args := range [][]string{{"demo"}, {"compute", "f", "--out", "d"}, {"run", "--brokers", "b:1", "--topic", "t", "--out", "d"}} {
		p, err := parse(args...)
		if got := p.stageOptions(pipeline.ModeOnce).Config; err != nil || got != want {
			t.Errorf("%s: %+v, %v", args[0], got, err)
		}
	}
}

var (
	exampleLine = regexp.MustCompile(`(?m)^simrank ([^|&>#\n]*)`)
	shellWord   = regexp.MustCompile(`'[^']*'|\S+`)
)

func TestExamplesParse(t *testing.T) {
	app := new(program).app()
	texts := []string{app.Examples}
	for _, c := range app.Commands {
		texts = append(texts, c.Examples)
	}
	for _, page := range []string{"commands.md", "tutorial.md"} {
		text, err := os.ReadFile(filepath.Join("../../docs", page))
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(text))
	}
	for _, text := range texts {
		examples := exampleLine.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", ""), -1)
		if len(examples) == 0 {
			t.Errorf("no example in %q", text)
		}
		for _, example := range examples {
			if strings.Contains(example[1], "--config") {
				continue // names a file of the reader's
			}
			if _, err := parse(shellWord.FindAllString(example[1], -1)...); err != nil {
				t.Errorf("%s: %v", example[0], err)
			}
		}
	}
}

func TestBadUsageStopsBeforeAnyWork(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("g.csv", []byte("src,dst\na,b\n"), 0o600); err != nil {
		t.Fatal(err)
	}

	const follow, compute = "run --brokers 127.0.0.1:0 --topic t --out out ", "compute g.csv --out out "
	for line, want := range map[string]string{
		follow + "--once --every 1m":                      "--once",
		follow + "--every 0":                              "--every",
		follow + "--every 5":                              "not a duration",
		follow + "--shards 2":                             "--once",
		follow + "--publish-topic t":                      "--publish-topic",
		follow + "--format csv":                           "debezium",
		follow + "--registry-password-file no":            "--registry-password-file",
		compute + "--decay 1":                             "--decay",
		compute + "--decay NaN":                           "--decay",
		compute + "--top-k 1001":                          "--top-k",
		compute + "--side dst":                            "bipartite",
		compute + "--publish-topic t":                     "--brokers",
		"compute absent.csv --out out":                    "absent.csv",
		"compute g.csv --out ftp://host/folder":           "ftp",
		"produce g.csv --brokers 127.0.0.1:0 --topic a,b": "--topic",
		"shard out first":                                 "INDEX",
		"demo --id-type int64":                            "--id-type",
	} {
		var stdout, stderr strings.Builder
		code := run(strings.Fields(line), nil, &stdout, &stderr)
		if code != exitUsage || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: exit %d, %s", line, code, stderr.String())
		}
	}
	if entries, err := os.ReadDir("."); err != nil || len(entries) != 1 {
		t.Errorf("left behind: %v, %v", entries, err)
	}
}

func TestFlagsThatMessagesAndDocsNameExist(t *testing.T) {
	known, named := new(program).app().Reference()+"`--help` `--version` `--cpu-profile`", regexp.MustCompile("[ `\"(](--[a-z][a-z-]+)")
	ofOtherTools := regexp.MustCompile(`_test\.go$|/(deploy|tutorial)\.md$|/cloudtest/|/plot/svg\.go$`) // the last has CSS variables
	for _, top := range []string{"cmd", "docs", "internal", "pipeline", "schema", "sinks", "solver", "sources"} {
		err := filepath.WalkDir(filepath.Join("../..", top), func(path string, _ os.DirEntry, err error) error {
			if ext := filepath.Ext(path); err != nil || ext != ".go" && ext != ".md" || ofOtherTools.MatchString(path) {
				return err
			}
			text, err := os.ReadFile(path)
			for _, match := range named.FindAllStringSubmatch(string(text), -1) {
				if !strings.Contains(known, "`"+match[1]+" ") && !strings.Contains(known, "`"+match[1]+"`") {
					t.Errorf("%s names %s, which is no flag", path, match[1])
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
