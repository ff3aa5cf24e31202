//go:build !linux

package process

// ShedProgram does nothing on this system.
func ShedProgram() {}
