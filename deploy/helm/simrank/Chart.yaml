apiVersion: v2
name: simrank
description: SimRank neighbours and factors from a Kafka topic of edge events
type: application
version: 0.1.0
appVersion: v0.1.0
# Indexed Jobs have a retry limit for each index from 1.29.
kubeVersion: ">=1.29.0-0"
