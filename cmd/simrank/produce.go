package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/cmd/simrank/internal/produce"
	"github.com/simrank/simrank/cmd/simrank/internal/progress"
	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

func (p *program) produceCommand() *cli.Command {
	destination := cli.Group{Title: "Destination", Flags: []cli.Flag{
		{Name: "topic", Arg: "TOPIC", Required: true, Value: cli.List(&p.events.Topics),
			Help: "the topic to write, which is created if it is missing"},
		{Name: "partitions", Arg: "N", Value: cli.Int(&p.partitions, 0, 100000),
			Help: "partitions of a new topic; the broker decides otherwise"},
		p.graphFlag("the graph that the topic is for; unless it is undirected, a symmetric file's edges are sent both ways"),
		p.jsonFlag(),
	}}
	return &cli.Command{
		Name: "produce", Args: "FILE...", Summary: "Load edge files into a topic",
		Details: `Files are read as compute reads them, and sent as JSON with the fields op, src, dst, ts and weight.
			To use the weights, give run --weight weight.`,
		Examples: `
simrank produce links.txt.gz --brokers localhost:9092 --topic links --partitions 4
simrank produce ratings.csv --src userId --dst movieId --brokers localhost:9092 --topic ratings`,
		Groups: []cli.Group{destination, p.fileFlags(), p.fieldFlags(), p.connectionFlags(true)},
		Run:    p.action(p.produce),
	}
}

func (p *program) produce(ctx context.Context, paths []string) (err error) {
	if len(p.events.Topics) > 1 {
		return schema.UsageErrorf("--topic names %d topics, but produce writes to one", len(p.events.Topics))
	}
	files := p.fileConfig(paths, p.stage.Config.Graph)
	if _, err := file.New(files); err != nil { // before a topic is created for it
		return err
	}
	c := producer.Config{
		Connection: p.kafkaConnection(), Topic: p.events.Topics[0], Partitions: p.partitions,
		Weighted: p.mapping.Weight != "", Logger: p.log,
	}
	out, err := producer.Open(ctx, c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	p.display.Show(progress.Step{Name: "check"})
	counts, err := produce.Files(ctx, out, files, func(so produce.Counts) {
		p.display.Show(progress.Step{Name: "send", Detail: inspect.Count(so.Sent) + " events"})
	})
	p.display.Clear()
	switch {
	case err != nil:
	case p.view.JSON:
		err = json.NewEncoder(p.stdout).Encode(counts)
	case counts.Skipped > 0:
		_, err = fmt.Fprintf(p.stdout, "Sent %s events to %s; bad rows skipped: %s\n", inspect.Count(counts.Sent), c.Topic, inspect.Count(counts.Skipped))
	default:
		_, err = fmt.Fprintf(p.stdout, "Sent %s events to %s\n", inspect.Count(counts.Sent), c.Topic)
	}
	return err
}
