// Package commands tests the binary from end to end, as a user would run it.
package commands
