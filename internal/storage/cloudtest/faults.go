package cloudtest

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"testing"
)

// Fault serves a request badly. Next is the emulator.
type Fault func(w http.ResponseWriter, r *http.Request, next http.Handler)

// faults is the handler in front of an emulator.
type faults struct {
	next http.Handler

	mu     sync.Mutex
	choose func(*http.Request) Fault
}

func (f *faults) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var fault Fault
	f.mu.Lock()
	if f.choose != nil {
		fault = f.choose(r)
	}
	f.mu.Unlock()
	if fault == nil {
		f.next.ServeHTTP(w, r)
	} else {
		fault(w, r, f.next)
	}
}

// Inject applies a fault to the requests that picks accepts, until the test
// ends. Picks sees one request at a time. The result counts those accepted.
func (f *faults) Inject(t *testing.T, picks func(*http.Request) bool, fault Fault) (hits func() int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	count := 0
	f.choose = func(r *http.Request) Fault {
		if !picks(r) {
			return nil
		}
		count++
		return fault
	}
	t.Cleanup(func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.choose = nil
	})
	return func() int {
		f.mu.Lock()
		defer f.mu.Unlock()
		return count
	}
}

// Always picks every request.
func Always(*http.Request) bool { return true }

// EveryOtherTry picks a request, and lets the next with its method and URL pass.
func EveryOtherTry() func(*http.Request) bool {
	picked := map[string]bool{}
	return func(r *http.Request) bool {
		request := r.Method + r.URL.String()
		picked[request] = !picked[request]
		return picked[request]
	}
}

// Status refuses a request, as a proxy would.
func Status(status int) Fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(status)
	}
}

// Reset hangs up before the emulator sees the request.
func Reset(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// Stall never answers.
func Stall(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body) // or the server would not notice the client leave
	<-r.Context().Done()
}

// LoseAnswer hangs up after the request has taken effect.
func LoseAnswer(w http.ResponseWriter, r *http.Request, next http.Handler) {
	// GCS ignores the bytes of a chunk that it already has. Its emulator appends them.
	if !r.URL.Query().Has("upload_id") {
		next.ServeHTTP(httptest.NewRecorder(), r)
	}
	Reset(w, r, next)
}

// Cut hangs up halfway through the answer to a GET.
func Cut(w http.ResponseWriter, r *http.Request, next http.Handler) {
	if sendHalf(w, r, next) {
		Reset(w, r, next)
	}
}

// StallHalfway falls silent halfway through the answer to a GET.
func StallHalfway(w http.ResponseWriter, r *http.Request, next http.Handler) {
	if sendHalf(w, r, next) {
		Stall(w, r, next)
	}
}

func sendHalf(w http.ResponseWriter, r *http.Request, next http.Handler) bool {
	if r.Method != http.MethodGet {
		next.ServeHTTP(w, r)
		return false
	}
	answer := httptest.NewRecorder()
	next.ServeHTTP(answer, r)
	maps.Copy(w.Header(), answer.Header())
	w.Header().Set("Content-Length", strconv.Itoa(answer.Body.Len()))
	w.WriteHeader(answer.Code)
	_, _ = w.Write(answer.Body.Next(answer.Body.Len() / 2))
	_ = http.NewResponseController(w).Flush()
	return true
}
