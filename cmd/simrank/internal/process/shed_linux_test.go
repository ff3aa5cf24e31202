package process

import (
	"slices"
	"testing"
)

func TestOnlyUnwrittenPagesOfTheProgramAreShed(t *testing.T) {
	const smaps = `1000-2000 r-xp 00000000 08:01 7    /opt/my tools/simrank
Anonymous:             0 kB
Swap:                  0 kB
VmFlags: rd ex
2000-3000 r--p 00001000 08:01 7    /opt/my tools/simrank
Anonymous:             4 kB
Swap:                  0 kB
VmFlags: rd
3000-4000 r--p 00002000 08:01 7    /opt/my tools/simrank
Anonymous:             0 kB
Swap:                  4 kB
VmFlags: rd
4000-5000 rw-p 00003000 08:01 7    /opt/my tools/simrank
Anonymous:             0 kB
VmFlags: rd wr
5000-6000 r--p 00000000 08:01 8    /opt/my tools/simrank2
Anonymous:             0 kB
VmFlags: rd
a000-b000 r--p 00004000 08:01 7    /opt/my tools/simrank
Anonymous:             0 kB
VmFlags: rd
`
	if got, want := pristineMappings(smaps, "/opt/my tools/simrank"), []mapping{{0x1000, 0x2000}, {0xa000, 0xb000}}; !slices.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}
