// Package pipeline is the stage. It applies a Source's edge events to the live
// graph, decides when to rebuild, solves, and commits generations to a Sink.
//
// A generation holds exactly the events before its offsets, so a stage that is
// stopped at any moment resumes without losing or repeating one.
// docs/guarantees.md gives the rules in full.
package pipeline
