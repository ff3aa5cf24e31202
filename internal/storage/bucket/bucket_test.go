package bucket_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/cloudtest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// large is too long for Open to read at once.
var large = bytes.Repeat([]byte("0123456789abc"), 30_000)

// operations works on a store that prepare has filled. Each returns an error
// for a wrong result too.
var operations = map[string]func(context.Context, store.Store) error{
	"write":  func(ctx context.Context, s store.Store) error { return store.WriteFile(ctx, s, "new", large) },
	"create": func(ctx context.Context, s store.Store) error { return s.Create(ctx, "created", []byte("x")) },
	"remove": func(ctx context.Context, s store.Store) error { return s.Remove(ctx, "spare") },
	"publish": func(ctx context.Context, s store.Store) error {
		return s.Publish(ctx, "published", "", []store.Copy{{From: "in/small", To: "copy"}})
	},
	"list": func(ctx context.Context, s store.Store) error {
		entries, err := s.List(ctx, "in")
		return expect(fmt.Append(nil, entries), err, []byte("[{large false} {small false}]"))
	},
	"read small": func(ctx context.Context, s store.Store) error {
		data, err := store.ReadFile(ctx, s, "in/small")
		return expect(data, err, []byte("a few bytes"))
	},
	"read large": func(ctx context.Context, s store.Store) error {
		data, err := store.ReadFile(ctx, s, "in/large")
		return expect(data, err, large)
	},
}

var errWrong = errors.New("a wrong result")

func expect(got []byte, err error, want []byte) error {
	if err == nil && !bytes.Equal(got, want) {
		return fmt.Errorf("%w: %.80q", errWrong, got)
	}
	return err
}

func prepare(t *testing.T, server *cloudtest.Server, folder string) store.Store {
	s := server.Open(t, folder, cloudtest.Quick)
	for name, data := range map[string][]byte{"in/small": []byte("a few bytes"), "in/large": large, "spare": nil} {
		require.NoError(t, store.WriteFile(t.Context(), s, name, data))
	}
	return s
}

func TestFailures(t *testing.T) {
	cloudtest.OnEach(t, func(t *testing.T, server *cloudtest.Server) {
		for name, test := range map[string]func(*testing.T, *cloudtest.Server){
			"stalls": testStalls, "lasting": testLastingFailures, "replaced": testReplacedWhileRead, "no bucket": testNoBucket,
			"cancelled": testCancelled,
		} {
			t.Run(name, func(t *testing.T) { test(t, server) })
		}
	})
}

func testStalls(t *testing.T, server *cloudtest.Server) {
	// On a loaded machine sound requests look stalled too, and are tried again.
	patience := cloudtest.Quick
	patience.Stall = time.Second / 2
	for name, fault := range map[string]cloudtest.Fault{"at once": cloudtest.Stall, "halfway": cloudtest.StallHalfway} {
		t.Run(name, func(t *testing.T) {
			prepare(t, server, t.Name())
			s := server.Open(t, t.Name(), patience)
			require.NoError(t, operations["list"](t.Context(), s))
			// The first try of each request stalls, and that of each range.
			seen := map[string]bool{}
			hits := server.Inject(t, func(r *http.Request) bool {
				request := fmt.Sprint(r.Method, r.URL, r.Header.Get("Range")+r.Header.Get("X-Ms-Range") == "")
				defer func() { seen[request] = true }()
				return !seen[request]
			}, fault)
			results := make(chan error, len(operations))
			for _, operation := range operations {
				go func() { results <- operation(t.Context(), s) }()
			}
			for range operations {
				require.NoError(t, <-results)
			}
			if hits() < len(operations) {
				t.Errorf("%d requests stalled, in %d operations", hits(), len(operations))
			}
		})
	}
}

// A failure that stays must end each operation, and must never look like an
// absent file, the end of one, an interrupt or bad data.
func testLastingFailures(t *testing.T, server *cloudtest.Server) {
	patience := cloudtest.Quick
	patience.Tries = 4
	prepare(t, server, "lasting")
	headersOnly := func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method != http.MethodGet {
			cloudtest.Reset(w, r, next)
		}
		next.ServeHTTP(bodyless{w}, r)
	}
	for _, c := range []struct {
		name    string
		fault   cloudtest.Fault
		tries   int
		refused bool
	}{
		{"403", cloudtest.Status(http.StatusForbidden), 1, true},
		{"401", cloudtest.Status(http.StatusUnauthorized), 1, true},
		{"400", cloudtest.Status(http.StatusBadRequest), 1, false},
		{"503", cloudtest.Status(http.StatusServiceUnavailable), patience.Tries, false},
		{"reset", cloudtest.Reset, patience.Tries, false},
		{"headers only", headersOnly, patience.Tries, false},
	} {
		for name, operation := range operations {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				s := server.Open(t, "lasting", patience)
				require.NoError(t, operations["list"](t.Context(), s))
				hits := server.Inject(t, cloudtest.Always, c.fault)
				err := operation(t.Context(), s)
				if err == nil || errors.Is(err, fs.ErrPermission) != c.refused || !strings.Contains(err.Error(), server.Scheme+"://tables/lasting/") {
					t.Fatalf("got %v", err)
				}
				for _, kind := range []error{errWrong, fs.ErrNotExist, fs.ErrExist, io.EOF, io.ErrUnexpectedEOF, context.Canceled, schema.ErrData} {
					if errors.Is(err, kind) {
						t.Errorf("%v passes for %q", err, kind)
					}
				}
				// A failed Create also reads, and Go repeats a GET on a connection that it had kept.
				if hits() < c.tries || hits() > 2*c.tries+1 {
					t.Errorf("%d requests, want about %d", hits(), c.tries)
				}
			})
		}
	}
}

// bodyless hangs up in place of an answer's first byte.
type bodyless struct{ http.ResponseWriter }

func (w bodyless) Write([]byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	panic(http.ErrAbortHandler)
}

func testReplacedWhileRead(t *testing.T, server *cloudtest.Server) {
	s := prepare(t, server, "replaced")
	f, err := s.Open(t.Context(), "in/large")
	require.NoError(t, err)
	require.NoError(t, store.WriteFile(t.Context(), s, "in/large", bytes.ToUpper(large)))
	if _, err := f.ReadAt(make([]byte, 10), 100); err == nil || !strings.Contains(err.Error(), "replaced") {
		t.Errorf("read on in another version (%v)", err)
	}
}

func testNoBucket(t *testing.T, server *cloudtest.Server) {
	s := open(t, strings.Replace(server.URL("x"), storetest.Bucket, "absent", 1))
	if _, err := s.List(t.Context(), "."); !errors.Is(err, schema.ErrUsage) || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want bad usage", err)
	}
}

func testCancelled(t *testing.T, server *cloudtest.Server) {
	s := prepare(t, server, "cancelled")
	for name, operation := range operations {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			server.Inject(t, cloudtest.Always, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				cancel()
				cloudtest.Stall(w, r, next)
			})
			if err := operation(ctx, s); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func open(t *testing.T, location string) store.Store {
	u, err := url.Parse(location)
	require.NoError(t, err)
	s, err := bucket.OpenWith(t.Context(), u, slog.New(slog.DiscardHandler), cloudtest.Quick)
	require.NoError(t, err)
	return s
}

func TestServerThatNeverAnsweredGetsFewTries(t *testing.T) {
	server := cloudtest.S3(t)
	hits := server.Inject(t, cloudtest.Always, cloudtest.Reset)
	if err := server.Open(t, "x", cloudtest.Quick).Join(t.Context(), nil); err == nil || hits() != 3 {
		t.Errorf("%d requests (%v), want 3 and an error", hits(), err)
	}
}

func TestS3ConflictOnAClaimIsTriedAgain(t *testing.T) {
	server := cloudtest.S3(t)
	s, tries := prepare(t, server, "x"), 0
	hits := server.Inject(t, func(r *http.Request) bool {
		tries++
		return r.Header.Get("If-None-Match") != "" && tries <= 3
	}, func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(w, "<Error><Code>ConditionalRequestConflict</Code></Error>", http.StatusConflict)
	})
	if err := operations["publish"](t.Context(), s); err != nil || hits() != 3 {
		t.Errorf("%d conflicts, and then %v", hits(), err)
	}
}

func TestS3UploadThatEndsEarlyLeavesNoParts(t *testing.T) {
	for _, interrupted := range []bool{false, true} {
		server := cloudtest.S3(t)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		stored := make(chan struct{}, 2)
		server.Inject(t, func(r *http.Request) bool { return r.URL.Query().Has("partNumber") },
			func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				next.ServeHTTP(w, r)
				stored <- struct{}{}
			})
		u, err := url.Parse(server.URL(""))
		require.NoError(t, err)
		uploads := func() int {
			answer, err := http.Get(u.Query().Get("endpoint") + "/" + storetest.Bucket + "?uploads")
			require.NoError(t, err)
			listing, err := io.ReadAll(answer.Body)
			require.NoError(t, errors.Join(err, answer.Body.Close()))
			return bytes.Count(listing, []byte("<UploadId>"))
		}
		s, during := server.Open(t, "x", cloudtest.Quick), 0
		err = s.Write(ctx, "file", func(w io.Writer) error {
			_, err := w.Write(make([]byte, bucket.PartBytes+1))
			require.NoError(t, err)
			<-stored
			during = uploads()
			if interrupted {
				cancel()
				return nil
			}
			return io.EOF // which must not pass for the end of the body
		})
		if _, openErr := s.Open(t.Context(), "file"); err == nil || during != 1 || uploads() != 0 || !errors.Is(openErr, fs.ErrNotExist) {
			t.Errorf("Write gave %v, and Open %v; %d uploads were open, and %d still are", err, openErr, during, uploads())
		}
	}
}

func TestS3EncryptsAsTheURLSays(t *testing.T) {
	server := cloudtest.S3(t)
	s := open(t, server.URL("x")+"&ssetype=AWS:KMS&kmskeyid=ours")
	hits := server.Inject(t, func(r *http.Request) bool {
		const header = "X-Amz-Server-Side-Encryption"
		return r.Method == http.MethodPut && r.Header.Get(header) == "aws:kms" && r.Header.Get(header+"-Aws-Kms-Key-Id") == "ours"
	}, func(w http.ResponseWriter, r *http.Request, next http.Handler) { next.ServeHTTP(w, r) })
	require.NoError(t, store.WriteFile(t.Context(), s, "in/small", nil))
	require.NoError(t, operations["publish"](t.Context(), s))
	if hits() != 3 {
		t.Errorf("%d writes were encrypted, want the file, the claim and the copy", hits())
	}
}

// Azurite copies at once, so its answers are made to say otherwise.
func TestAzureCopyInTheBackground(t *testing.T) {
	server := cloudtest.Azure(t)
	for name, c := range map[string]struct {
		polls []string // after the last, the copy has succeeded
		want  string
	}{
		"polls-fail-for-a-while": {polls: []string{"503", "503", "503", "503", "503", "pending"}},
		"polls-are-refused":      {polls: []string{"403"}, want: "403"},
		"copy-fails":             {polls: []string{"failed"}, want: "ended as failed"},
	} {
		t.Run(name, func(t *testing.T) {
			s, states := prepare(t, server, name), make(chan string, len(c.polls)+1)
			for _, state := range append([]string{"pending"}, c.polls...) {
				states <- state
			}
			server.Inject(t, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "copy") && len(states) > 0 },
				func(w http.ResponseWriter, r *http.Request, next http.Handler) {
					answer, state := httptest.NewRecorder(), <-states
					next.ServeHTTP(answer, r)
					if _, err := fmt.Sscan(state, &answer.Code); err != nil {
						w.Header().Set("X-Ms-Copy-Status", state)
					}
					w.WriteHeader(answer.Code)
				})
			err := operations["publish"](t.Context(), s)
			if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
	t.Run("failed copy is no file", func(t *testing.T) {
		s := prepare(t, server, "again")
		require.NoError(t, operations["publish"](t.Context(), s))
		hits := server.Inject(t, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "copy") },
			func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if r.Method == http.MethodPut {
					next.ServeHTTP(w, r)
				} else {
					w.Header().Set("X-Ms-Copy-Status", "failed")
				}
			})
		if _, err := s.Settle(t.Context()); err != nil || hits() != 2 {
			t.Errorf("Settle made %d requests (%v), want a look and a new copy", hits(), err)
		}
		if _, err := s.Open(t.Context(), "published/copy"); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("Open: %v, want ErrNotExist", err)
		}
	})
}

func TestAzureErrorsHideTheToken(t *testing.T) {
	gone := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { cloudtest.Reset(w, r, nil) }))
	defer gone.Close()
	for name, value := range map[string]string{
		"ACCOUNT": "tests", "KEY": "", "SAS_TOKEN": "sig=secret", "DOMAIN": gone.Listener.Addr().String(), "PROTOCOL": "http", "IS_LOCAL_EMULATOR": "true",
	} {
		t.Setenv("AZURE_STORAGE_"+name, value)
	}
	var log strings.Builder
	s, err := bucket.OpenWith(t.Context(), &url.URL{Scheme: "azblob", Host: "tables"}, slog.New(slog.NewTextHandler(&log, nil)), cloudtest.Quick)
	require.NoError(t, err)
	_, err = s.Open(t.Context(), "file")
	if err == nil || errors.Is(err, fs.ErrNotExist) || log.Len() == 0 || strings.Contains(err.Error()+log.String(), "secret") {
		t.Errorf("got %v, after\n%s", err, log.String())
	}
}
