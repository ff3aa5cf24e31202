package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"
)

// strangerTries is for a server that has never answered. Its address is more
// likely wrong than down, and no work is at stake yet.
const strangerTries = 3

// Watch watches the requests to one server.
type Watch struct {
	Patience
	log      *slog.Logger
	answered atomic.Bool
	broken   atomic.Int64 // requests so far
}

// NewWatch returns a Watch that logs each failure as a warning.
func NewWatch(p Patience, log *slog.Logger) *Watch { return &Watch{Patience: p, log: log} }

// Answered reports whether the server has ever answered.
func (w *Watch) Answered() bool { return w.answered.Load() }

// Broken is a request that got no answer, or only part of one. It hides its
// cause from errors.Is, to which a cut connection would be the end of a file.
type Broken struct {
	Passing bool // another try may work
	reason  string
}

func (b *Broken) Error() string { return b.reason }

// Passing reports whether err is a broken request that is worth another try.
func Passing(err error) bool {
	broken, ok := errors.AsType[*Broken](err)
	return ok && broken.Passing
}

type (
	slowKey    struct{}
	onBreakKey struct{}
)

// Slow multiplies the stall limit, for a request that keeps the server busy.
func Slow(ctx context.Context, factor int64) context.Context {
	return context.WithValue(ctx, slowKey{}, factor)
}

// UntilBreak returns a context that ends, with a *Broken as its cause, when the
// body of an answer breaks off. That keeps an SDK from resuming without end.
func UntilBreak(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	return context.WithValue(ctx, onBreakKey{}, cancel), cancel
}

// Sender is a function that sends requests, in the forms that SDKs ask for.
type Sender func(*http.Request) (*http.Response, error)

// Do calls s.
func (s Sender) Do(r *http.Request) (*http.Response, error) { return s(r) }

// RoundTrip calls s.
func (s Sender) RoundTrip(r *http.Request) (*http.Response, error) { return s(r) }

// Sender sends watched requests with Go's usual settings.
func (w *Watch) Sender() Sender {
	const idleConnections = 16 // above the requests that a commit makes at once
	base := &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true,
		MaxIdleConnsPerHost: idleConnections, IdleConnTimeout: time.Minute,
		// An object that was stored with Content-Encoding keeps its bytes and its size.
		DisableCompression: true,
		// Without pings, each new try would share a dead HTTP/2 connection.
		HTTP2: &http.HTTP2Config{SendPingTimeout: w.Stall / 2, PingTimeout: w.Stall / 2},
	}
	return w.Wrap(base.RoundTrip)
}

// Wrap watches the requests of send.
func (w *Watch) Wrap(send Sender) Sender {
	return func(r *http.Request) (*http.Response, error) {
		ctx, cancel := context.WithCancelCause(r.Context())
		e := &exchange{watch: w, request: r, limit: w.Stall, cause: func() error { return context.Cause(ctx) }, cancel: cancel}
		if factor, ok := ctx.Value(slowKey{}).(int64); ok {
			e.limit *= time.Duration(factor)
		}
		return e.send(send, r.WithContext(ctx))
	}
}

// exchange is one attempt at a request, and the body of its answer.
type exchange struct {
	watch   *Watch
	request *http.Request // as the caller gave it
	limit   time.Duration
	cause   func() error
	cancel  context.CancelCauseFunc

	body io.ReadCloser
	err  error // of the body
}

var errStalled = errors.New("stalled")

func (e *exchange) send(send Sender, r *http.Request) (*http.Response, error) {
	var returned atomic.Bool // an early answer leaves the upload running
	timer := time.AfterFunc(e.limit, func() {
		if !returned.Load() {
			e.cancel(errStalled)
		}
	})
	if r.Body != nil && r.Body != http.NoBody {
		r.Body = upload{r.Body, func() { timer.Reset(e.limit) }}
	}
	answer, err := send(r)
	returned.Store(true)
	timer.Stop()
	if err != nil {
		defer e.cancel(nil)
		return nil, e.explain(err)
	}
	e.watch.answered.Store(true)
	if PassingStatus(answer.StatusCode) {
		e.warn(answer.Status)
	}
	e.body, answer.Body = answer.Body, e
	return answer, nil
}

// upload reports each read of a request's body.
type upload struct {
	io.ReadCloser
	progress func()
}

func (u upload) Read(p []byte) (int, error) {
	u.progress()
	return u.ReadCloser.Read(p)
}

// Read counts only the time that it waits, so a slow reader is no stall.
func (e *exchange) Read(p []byte) (int, error) {
	if e.err != nil {
		return 0, e.err
	}
	timer := time.AfterFunc(e.limit, func() { e.cancel(errStalled) })
	n, err := e.body.Read(p)
	timer.Stop()
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	e.err = e.explain(fmt.Errorf("the answer broke off: %w", err))
	if onBreak, ok := e.request.Context().Value(onBreakKey{}).(context.CancelCauseFunc); ok {
		onBreak(e.err)
	}
	return n, e.err
}

func (e *exchange) Close() error {
	defer e.cancel(nil)
	return e.body.Close()
}

func (e *exchange) explain(err error) error {
	if ended := e.request.Context().Err(); ended != nil {
		return ended
	}
	if quoting, ok := errors.AsType[*url.Error](err); ok {
		err = quoting.Err // the URL may hold a token
	}
	reason := err.Error()
	if errors.Is(e.cause(), errStalled) {
		reason = fmt.Sprintf("no progress for %v", e.limit)
	}
	e.warn(reason)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	stranger := e.watch.broken.Add(1) >= strangerTries && !e.watch.Answered()
	return &Broken{Passing: !untrusted && !stranger, reason: e.request.URL.Host + ": " + reason}
}

func (e *exchange) warn(reason string) {
	r := e.request
	e.watch.log.Warn("a request to the store failed", "method", r.Method, "url", r.URL.Host+r.URL.Path, "reason", reason)
}
