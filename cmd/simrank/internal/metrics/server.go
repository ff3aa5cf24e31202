package metrics

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/simrank/simrank/schema"
)

// Server serves /metrics, /healthz and /readyz.
type Server struct {
	http *http.Server
	addr string
}

// Listen serves on a host:port until Close. /healthz answers while the process
// lives; /readyz does while the state is loaded and the source can be read.
func (m *Metrics) Listen(addr string, log *slog.Logger) (*Server, error) {
	listener, err := net.Listen("tcp", addr)
	if malformed := new(net.AddrError); errors.As(err, &malformed) {
		return nil, schema.UsageErrorf("--listen must be like :9090 or 127.0.0.1:9090: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", m.serveReady)
	s := &Server{
		http: &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute},
		addr: listener.Addr().String(),
	}
	go func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the metrics server has stopped", "error", err)
		}
	}()
	log.Info("serving /metrics, /healthz and /readyz", "address", s.addr)
	return s, nil
}

func (m *Metrics) serveReady(w http.ResponseWriter, _ *http.Request) {
	if !m.ready.Load() {
		http.Error(w, "loading the state and opening the source", http.StatusServiceUnavailable)
		return
	}
	if m.outage() != nil { // the cause may name users and hosts, and anyone can ask
		http.Error(w, "Kafka is failing; the log says why", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// Addr is the address in use, with the port that was picked for :0.
func (s *Server) Addr() string { return s.addr }

// Close stops the server.
func (s *Server) Close() error { return s.http.Close() }
