package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/broker"
)

// Each has one partition, so that an event's offset is its number.
const edgeTopic, featureTopic = "edges", "related"

// cluster is a new broker on loopback, with the two topics.
type cluster struct {
	address string
	client  *kgo.Client
	stop    func()
}

func embeddedCluster() (*cluster, error) {
	embedded, err := broker.Start()
	if err != nil {
		return nil, err
	}
	return connect(embedded.Addrs()[0], embedded.Close, func() error { return nil })
}

func (b *bench) apacheCluster() (*cluster, error) {
	dir, err := os.MkdirTemp(b.work, "kafka")
	if err != nil {
		return nil, err
	}
	addresses, err := freeAddresses(2)
	if err != nil {
		return nil, err
	}
	clients, controller := addresses[0], addresses[1]
	_, port, _ := net.SplitHostPort(clients)
	java, err := startProcess(filepath.Join(dir, "output.log"), "scripts/start-kafka.sh", dir, port,
		"listeners=PLAINTEXT://"+clients+",CONTROLLER://"+controller, "controller.quorum.voters=1@"+controller)
	if err != nil {
		return nil, err
	}
	return connect(clients, java.kill, java.alive)
}

func freeAddresses(n int) (addresses []string, err error) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }() // held until all are chosen, so that they differ
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses, nil
}

func connect(address string, stop func(), alive func() error) (*cluster, error) {
	client, err := kgo.NewClient(kgo.SeedBrokers(address), kgo.DefaultProduceTopic(edgeTopic), kgo.ProducerLinger(0))
	if err != nil {
		stop()
		return nil, err
	}
	c := &cluster{address, client, stop}
	err = waitFor("the broker", slowPoll, func() (bool, error) { return client.Ping(context.Background()) == nil, alive() })
	if err == nil {
		err = errors.Join(c.create(edgeTopic, "delete"), c.create(featureTopic, "compact"))
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *cluster) close() {
	c.client.Close()
	c.stop()
}

func (c *cluster) create(name, cleanup string) error {
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = []kmsg.CreateTopicsRequestTopic{{
		Topic: name, NumPartitions: 1, ReplicationFactor: 1,
		Configs: []kmsg.CreateTopicsRequestTopicConfig{{Name: "cleanup.policy", Value: &cleanup}},
	}}
	response, err := request.RequestWith(context.Background(), c.client)
	if err != nil {
		return err
	}
	return kerr.ErrorForCode(response.Topics[0].ErrorCode)
}

// publishFlags make a command keep the feature topic.
func (c *cluster) publishFlags() []string {
	return []string{"--brokers=" + c.address, "--publish-topic=" + featureTopic}
}

// send returns once the broker has the events.
func (c *cluster) send(events []event) error {
	var records []*kgo.Record
	for _, e := range events {
		op := "add"
		if e.remove {
			op = "remove"
		}
		value, err := json.Marshal(map[string]string{"op": op, "src": e.src, "dst": e.dst})
		if err != nil {
			return err
		}
		records = append(records, kgo.SliceRecord(value))
	}
	return c.client.ProduceSync(context.Background(), records...).FirstErr()
}

// published is the number of records that the feature topic has ever been sent.
func (c *cluster) published() (int64, error) {
	end := kmsg.NewListOffsetsRequestTopicPartition()
	end.Timestamp = -1
	request := kmsg.NewPtrListOffsetsRequest()
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: featureTopic, Partitions: []kmsg.ListOffsetsRequestTopicPartition{end}}}
	response, err := request.RequestWith(context.Background(), c.client)
	if err != nil {
		return 0, err
	}
	answer := response.Topics[0].Partitions[0]
	if err := kerr.ErrorForCode(answer.ErrorCode); err != nil {
		return 0, fmt.Errorf("the end of the feature topic: %w", err)
	}
	return answer.Offset, nil
}
