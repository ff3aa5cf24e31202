package locate

import (
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/simrank/simrank/internal/storage/store"
)

const (
	// blockBytes takes about as long to download as a request takes to start.
	blockBytes = 4 << 20
	// keptBlocks is above the number of Parquet columns that are read side by side.
	keptBlocks = 16
)

// blockCache turns many small reads of an object into few requests.
type blockCache struct {
	file   store.File
	mu     sync.Mutex
	blocks []block // the last used comes last
}

type block struct {
	start int64
	data  []byte
}

func (c *blockCache) ReadAt(p []byte, at int64) (n int, err error) {
	if at < 0 {
		return 0, fs.ErrInvalid
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for n < len(p) {
		next := at + int64(n)
		if next >= c.file.Size() {
			return n, io.EOF
		}
		b, err := c.load(next - next%blockBytes)
		if err != nil {
			return n, err
		}
		n += copy(p[n:], b.data[next-b.start:])
	}
	return n, nil
}

func (c *blockCache) load(start int64) (block, error) {
	var b block
	if i := slices.IndexFunc(c.blocks, func(b block) bool { return b.start == start }); i >= 0 {
		b = c.blocks[i]
		c.blocks = slices.Delete(c.blocks, i, i+1)
	} else {
		b = block{start, make([]byte, min(blockBytes, c.file.Size()-start))}
		if n, err := c.file.ReadAt(b.data, start); n < len(b.data) {
			return b, err
		}
	}
	if len(c.blocks) == keptBlocks {
		c.blocks = slices.Delete(c.blocks, 0, 1)
	}
	c.blocks = append(c.blocks, b)
	return b, nil
}
