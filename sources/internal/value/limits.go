package value

// The limits on input. docs/input.md lists them.
const (
	MaxID      = 4 << 10  // bytes in a node id
	MaxLine    = 16 << 20 // bytes in a line of a file
	MaxMessage = 64 << 20 // bytes in a message's key or value
	MaxBinary  = 8 << 20  // bytes in an Avro or Protobuf message, or in a schema
	MaxEvents  = 4 << 20  // rows or lines in one message
	MaxDepth   = 100      // levels of nesting in a message or a column
	// MaxDecoded is the most memory that one message or record batch may expand to.
	MaxDecoded = 1 << 30
	// MaxPathParts is the most parts in a dotted path.
	MaxPathParts = 12
)
