// Package cdcsuite checks that a graph read with --format debezium equals its
// table: on made-up change events of four databases, and on PostgreSQL with Debezium.
package cdcsuite
