package main

import (
	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/process"
)

func (p *program) app() *cli.App {
	return &cli.App{
		Name: "simrank", Version: process.Version(version),
		Summary: `simrank finds each node's most similar nodes, and keeps them up to date as edges come and go.
			It reads Kafka topics or files and writes Parquet. An edge src -> dst means "src refers to dst",
			and two nodes are similar when similar nodes refer to them.`,
		Examples: `
simrank demo
simrank compute purchases.csv --graph bipartite --side dst --out related
simrank run --brokers localhost:9092 --topic clicks --out related --every 5m
simrank similar related 'espresso machine'`,
		Footer: `'simrank COMMAND --help' lists a command's flags, and 'simrank --version' prints the version.
			Exit codes: 0 done or nothing new, 1 failed and worth retrying, 2 bad usage, 3 bad data or state.`,
		Common: p.commonFlags(),
		Commands: []*cli.Command{
			p.demoCommand(), p.runCommand(), p.computeCommand(), p.produceCommand(),
			p.tuneCommand(), p.evaluateCommand(),
			p.similarCommand(), p.recommendCommand(), p.explainCommand(), p.statusCommand(), p.verifyCommand(), p.reportCommand(),
			p.shardCommand(), p.commitCommand(),
		},
	}
}
