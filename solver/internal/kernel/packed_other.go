//go:build !amd64

package kernel

func activePacking() *packing { return nil }
