//go:build !linux

package pages

func hugeZeros(size int) []byte {
	memory := make([]byte, size+hugePage)
	return memory[gap(memory, hugePage):]
}
