// Package schema holds the data that passes between sources, the pipeline and
// sinks: the Arrow event batches, the contents of a generation, its manifest,
// and the kinds of error that decide the exit code.
package schema
