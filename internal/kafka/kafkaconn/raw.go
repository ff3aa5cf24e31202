package kafkaconn

import (
	"encoding/binary"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// maxResponseBytes is far above what a fetch asks for, because a broker sends
// the first batch whole whatever its size.
const maxResponseBytes = 1 << 30

var (
	formatter     = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))
	correlationID atomic.Int32
)

// rawRequest carries a kmsg request over a kafka-go connection. As a
// protocol.RawExchanger it needs no entry in kafka-go's process-wide registry.
type rawRequest struct {
	id       int32
	frame    []byte // encoded up front: the transport may outlive a cancelled caller
	response kmsg.Response
}

type rawResponse struct{ kmsg.Response }

func newRawRequest(request kmsg.Request) *rawRequest {
	id := correlationID.Add(1)
	return &rawRequest{id, formatter.AppendRequest(nil, request, id), request.ResponseKind()}
}

func (r *rawRequest) ApiKey() protocol.ApiKey { return protocol.ApiKey(r.response.Key()) }
func (r rawResponse) ApiKey() protocol.ApiKey { return protocol.ApiKey(r.Key()) }

func (*rawRequest) Required(map[protocol.ApiKey]int16) bool { return true }

func (r *rawRequest) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	if _, err := conn.Write(r.frame); err != nil {
		return nil, err
	}
	var size uint32
	if err := binary.Read(conn, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	if size > maxResponseBytes {
		return nil, fmt.Errorf("a response of %d bytes is over the limit of %d", size, maxResponseBytes)
	}
	body := kbin.Reader{Src: make([]byte, size)}
	if _, err := io.ReadFull(conn, body.Src); err != nil {
		return nil, err
	}
	if id := body.Int32(); id != r.id {
		return nil, fmt.Errorf("request %d got the response to request %d", r.id, id)
	}
	if r.response.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	if err := r.response.ReadFrom(body.Src); err != nil {
		return nil, fmt.Errorf("reading a %s response: %w", r.ApiKey(), err)
	}
	return rawResponse{r.response}, nil
}
