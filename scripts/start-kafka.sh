#!/usr/bin/env bash
# Runs a one-node Apache Kafka in KRaft mode on loopback, until it is interrupted.
#
#   scripts/start-kafka.sh [DIR [PORT [PROPERTY=VALUE...]]]
#
# DIR keeps the topics from one run to the next. Clients connect to
# 127.0.0.1:PORT (9092), and the controller takes the port after it.
set -euo pipefail
home="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/kafka"
dir="${1:-$home/data}"
port="${2:-9092}"
controller="127.0.0.1:$((port + 1))"
[ -d "$home/libs" ] || "$(dirname "$0")/install-kafka.sh"

mkdir -p "$dir"
cd "$dir"
cat >server.properties <<PROPERTIES
node.id=1
process.roles=broker,controller
listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://$controller
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL
controller.listener.names=CONTROLLER
controller.quorum.voters=1@$controller
log.dirs=logs
group.initial.rebalance.delay.ms=0
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
share.coordinator.state.topic.replication.factor=1
share.coordinator.state.topic.min.isr=1
log.cleaner.dedupe.buffer.size=33554432
PROPERTIES
printf '%s\n' "${@:3}" >>server.properties

java=(java -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1
  -Dorg.slf4j.simpleLogger.defaultLogLevel=warn
  -Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info
  -cp "$home/libs/*")
if [ ! -f logs/meta.properties ]; then
  "${java[@]}" kafka.tools.StorageTool format --config server.properties --cluster-id c2ltcmFuay1sb29wYmFjaw
fi
exec "${java[@]}" kafka.Kafka server.properties
