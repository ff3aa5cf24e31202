package cdcsuite

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// servers is PostgreSQL, Apache Kafka and Debezium, as scripts/start-debezium.sh runs them.
type servers struct {
	*brokertest.Cluster
	script, dir, port string
	connector         *e2e.Process
}

// startServers leaves the connector to startConnector, so that there are rows for its snapshot.
func startServers(t *testing.T) *servers {
	testenv.Cache(t, "debezium/libs", "scripts/install-debezium.sh")
	s := &servers{Cluster: brokertest.Real(t), script: filepath.Join(testenv.Root(t), "scripts", "start-debezium.sh"), dir: t.TempDir()}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	_, s.port, _ = net.SplitHostPort(listener.Addr().String())
	must(t, listener.Close())

	data, err := os.MkdirTemp("", "postgres") // the user postgres cannot enter a test's own folder
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(data)) })
	postgres := e2e.Command{Path: s.script, Args: []string{"postgres", data, s.port}}.Start(t)
	t.Cleanup(func() { postgres.Stop(syscall.SIGQUIT) }) // which also ends its children
	postgres.UntilLogged("ready to accept connections")
	return s
}

// startConnector stores the connector's offsets only when it stops cleanly, so a kill makes it send events again.
func (s *servers) startConnector(t *testing.T) {
	s.connector = e2e.Command{Path: s.script, Args: []string{"connector", s.dir, s.port, s.Brokers[0], "offset.flush.interval.ms=86400000"}}.Start(t)
	s.connector.UntilLogged("Starting streaming")
}

func (s *servers) psql(t *testing.T, script string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), "psql", "-XqAt", "-h", "127.0.0.1", "-p", s.port, "-U", "postgres")
	cmd.Stdin = strings.NewReader("SET synchronous_commit = off;\n" + script)
	return cmd
}

// query fails the test at the first error, and returns the lines of the results.
func (s *servers) query(t *testing.T, script string) []string {
	t.Helper()
	out, err := s.psql(t, "\\set ON_ERROR_STOP on\n"+script).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return strings.Fields(string(out))
}
