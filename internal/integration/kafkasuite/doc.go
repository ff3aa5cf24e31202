// Package kafkasuite holds the tests of the Kafka source, the producer and the
// topic sink that run unchanged on the embedded broker and on Apache Kafka. They
// share a package so that they can share one broker process.
package kafkasuite
