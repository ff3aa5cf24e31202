package cdcsuite

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

var workloadTables = []string{"likes", "follows", keyless}

const createTables = `
	CREATE TABLE views (u int, i int, w int, status int, at timestamptz);
	CREATE TABLE likes (id serial PRIMARY KEY, LIKE views);
	CREATE TABLE follows (id serial PRIMARY KEY, LIKE views);
	ALTER TABLE views REPLICA IDENTITY FULL;
	ALTER TABLE likes REPLICA IDENTITY FULL;
	ALTER TABLE follows REPLICA IDENTITY FULL;
	CREATE TABLE requests (id int PRIMARY KEY, u int NOT NULL, i int, status text NOT NULL DEFAULT 'pending');
	INSERT INTO requests VALUES (1, 1, 7, 'accepted'), (2, 2, 7, 'accepted');`

// workload writes seeded random SQL.
type workload struct{ *rand.Rand }

const users = 12

func (w workload) end() string {
	if w.IntN(10) == 0 {
		return "NULL"
	}
	return strconv.Itoa(w.IntN(users))
}

func (w workload) insert(table string, rows int) string {
	values := make([]string, rows)
	for i := range values {
		values[i] = fmt.Sprintf("(%s, %s, %d, %d, '2024-%02d-01')", w.end(), w.end(), 1+w.IntN(5), w.IntN(3), 1+w.IntN(12))
	}
	return fmt.Sprintf("INSERT INTO %s (u, i, w, status, at) VALUES %s;", table, strings.Join(values, ", "))
}

// rewrite removes rows and puts the same ones back, in one transaction.
func rewrite(table, where, removal string) string {
	return fmt.Sprintf(`BEGIN; CREATE TEMP TABLE kept ON COMMIT DROP AS SELECT u, i, w, status, at FROM %[1]s %[2]s; %[3]s;
		INSERT INTO %[1]s (u, i, w, status, at) TABLE kept; COMMIT;`, table, where, removal)
}

func (w workload) statement() string {
	table, where := workloadTables[w.IntN(len(workloadTables))], fmt.Sprintf("WHERE %c = %d", "ui"[w.IntN(2)], w.IntN(users))
	switch choice := w.IntN(40); {
	case choice == 0:
		return fmt.Sprintf("TRUNCATE %s RESTART IDENTITY;", table)
	case choice == 1:
		return rewrite(table, "", "TRUNCATE "+table+" RESTART IDENTITY")
	case choice < 5:
		return rewrite(table, where, "DELETE FROM "+table+" "+where)
	case choice < 8 && table != keyless:
		return fmt.Sprintf("UPDATE %s SET id = nextval('%[1]s_id_seq') %s;", table, where)
	case choice < 10:
		return fmt.Sprintf("COPY %s (u, i, w, status, at) FROM STDIN;\n%s\\.", table, strings.Repeat(fmt.Sprintf("%d\t%d\t1\t1\t2024-01-01\n", w.IntN(users), w.IntN(users)), 3))
	case choice < 14:
		return fmt.Sprintf("DELETE FROM %s WHERE ctid IN (SELECT ctid FROM %[1]s %s LIMIT %d);", table, where, 1+w.IntN(4))
	case choice < 16:
		return fmt.Sprintf("DELETE FROM %s WHERE %c IS NULL;", table, "ui"[w.IntN(2)])
	case choice < 21:
		return fmt.Sprintf("UPDATE %s SET %c = %s %s AND w = %d;", table, "ui"[w.IntN(2)], w.end(), where, 1+w.IntN(5))
	case choice < 25:
		return fmt.Sprintf("UPDATE %s SET status = (status + 1) %% 3, w = w %% 5 + 1, at = at - interval '1 month' %s;", table, where)
	case choice < 28: // long enough for the other session to commit in between
		return fmt.Sprintf("BEGIN; %s SELECT pg_sleep(0.02); %s COMMIT;", w.insert(table, 2), w.insert(table, 2))
	}
	return w.insert(table, 1+w.IntN(8))
}

// play runs two sessions at once. One may lose a deadlock, which the comparison does not mind.
func (w workload) play(t *testing.T, s *servers) {
	var sessions sync.WaitGroup
	for range 2 {
		script := "SET deadlock_timeout = '20ms';\n"
		for range 60 {
			script += w.statement() + "\n"
		}
		sessions.Go(func() {
			out, err := s.psql(t, script).CombinedOutput()
			if err != nil || strings.Count(string(out), "ERROR:") > 0 && !strings.Contains(string(out), "deadlock") {
				t.Errorf("the workload failed: %v\n%s", err, out)
			}
		})
	}
	sessions.Wait()
}

// follower is a graph of the workload's tables, with the query that it must equal.
type follower struct {
	out   string
	flags []string
	query string
}

func (f follower) args(s *servers, more ...string) []string {
	return slices.Concat([]string{
		"run", "--brokers", s.Brokers[0], "--topic", "db.public." + strings.Join(workloadTables, ",db.public."), "--out", f.out,
		"--format", "debezium", "--src", "u", "--dst", "i", "--graph", "bipartite", "--rank", "2",
	}, f.flags, more)
}

func (f follower) expectEqual(t *testing.T, s *servers) {
	t.Helper()
	const rows = `WITH r AS (SELECT u, i, w, status FROM likes UNION ALL SELECT u, i, w, status FROM follows UNION ALL SELECT u, i, w, status FROM views) `
	want := sorted(s.query(t, rows+f.query))
	stderr := e2e.OK(t, f.args(s, "--once")...).Stderr
	if got, _ := stored(t, f.out); got != want || want == "" || strings.Contains(stderr, "positions went back") || strings.Contains(stderr, "share a message key") {
		t.Fatalf("%v:\n got %s\nwant %s\n%s", f.flags, got, want, stderr)
	}
}

// awaitConnector returns once every change so far is in Kafka. It writes rows with
// enough keys to reach every partition, since each keeps only its own order.
func awaitConnector(t *testing.T, s *servers, mark int) {
	const rows = 60
	for _, table := range workloadTables[:2] {
		s.query(t, fmt.Sprintf("INSERT INTO %s (status) SELECT %d FROM generate_series(1, %d); DELETE FROM %[1]s WHERE status = %[2]d", table, mark, rows))
	}
	s.query(t, fmt.Sprintf("INSERT INTO views (status) VALUES (%d)", mark))
	text := fmt.Sprintf(`"status":%d,`, mark)
	for table, want := range map[string]int{"likes": 2 * rows, "follows": 2 * rows, keyless: 1} {
		brokertest.Eventually(t, func() error {
			if s.connector.Ended() {
				t.Fatalf("the connector ended:\n%s", s.connector.Stderr())
			}
			got := 0
			for _, record := range s.Records(t, "db.public."+table) {
				got += strings.Count(string(record.Value), text)
			}
			if got < want {
				return fmt.Errorf("%s has %d of %d marks\n%s", table, got, want, s.connector.Stderr())
			}
			return nil
		})
	}
}

// CDC_SEED picks another workload.
func TestPostgreSQL(t *testing.T) {
	s := startServers(t)
	seed, _ := strconv.ParseUint(os.Getenv("CDC_SEED"), 10, 64)
	w := workload{rand.New(rand.NewPCG(seed, 15))}
	s.query(t, createTables)
	for _, table := range workloadTables {
		s.query(t, w.insert(table, 30))
	}
	s.startConnector(t)
	for _, table := range workloadTables {
		s.connector.Until("the topic of "+table, func() bool { return s.Partitions(t, "db.public."+table) == partitions })
	}

	const distinct = "SELECT DISTINCT u || '>' || i FROM r WHERE u + i IS NOT NULL"
	followers := []follower{
		{t.TempDir(), []string{"--time", "source.ts_ms"}, distinct},
		{t.TempDir(), []string{"--time", "at", "--filter", "status=1"}, distinct + " AND status = 1"},
		{t.TempDir(), []string{"--weight", "w", "--repeats", "sum"}, "SELECT u || '>' || i || '=' || sum(w) FROM r WHERE u + i IS NOT NULL GROUP BY u, i"},
	}
	for round, stop := range []os.Signal{nil, syscall.SIGTERM, nil, os.Kill} {
		// One stage rebuilds while the changes come, and is killed.
		f := followers[round%len(followers)]
		running := e2e.Start(t, f.args(s, "--every-events", "50")...)
		if stop != nil {
			s.connector.Stop(stop)
		}
		w.play(t, s)
		if stop != nil {
			s.startConnector(t)
		}
		running.UntilLogged("published")
		running.Stop(os.Kill)
		awaitConnector(t, s, 100+round)
		for _, f := range followers {
			f.expectEqual(t, s)
		}
	}
	expectRedelivery(t, s)

	t.Run("ordinary transactions", func(t *testing.T) {
		s.query(t, "TRUNCATE follows, views; DELETE FROM likes; INSERT INTO likes (u, i, w, status, at) SELECT n / 10, n % 10, 1, 1, now() FROM generate_series(0, 99) n")
		for i, script := range []string{rewrite("likes", "", "DELETE FROM likes"), "UPDATE likes SET id = id + 1000000", rewrite("likes", "", "TRUNCATE likes")} {
			s.query(t, script)
			awaitConnector(t, s, 200+i)
			followers[0].expectEqual(t, s)
		}
	})
	t.Run("default replica identity", func(t *testing.T) { testDefaultIdentity(t, s) })
	t.Run("recipe", func(t *testing.T) { testRecipe(t, s) })
}

// expectRedelivery makes sure that the kill did what it is there for.
func expectRedelivery(t *testing.T, s *servers) {
	seen := map[string]bool{}
	for _, record := range s.Records(t, "db.public.likes") {
		var event struct {
			Payload struct{ Source struct{ LSN int64 } }
		}
		if record.Value == nil {
			continue
		}
		must(t, json.Unmarshal(record.Value, &event))
		id := fmt.Sprint(string(record.Key), event.Payload.Source.LSN)
		if seen[id] {
			return
		}
		seen[id] = true
	}
	t.Error("the connector sent no event twice")
}

func testDefaultIdentity(t *testing.T, s *servers) {
	s.query(t, "DELETE FROM requests WHERE id = 1")
	s.connector.Until("the delete", func() bool { return len(s.Records(t, "db.public.requests")) >= 3 })
	e2e.Run(t, "run", "--once", "--brokers", s.Brokers[0], "--topic", "db.public.requests", "--out", t.TempDir(),
		"--format", "debezium", "--src", "u", "--dst", "i", "--filter", "status=accepted").Expect(t, 3, "REPLICA IDENTITY FULL")
}

// testRecipe runs the blocks of docs/cdc.md that follow the start of the servers.
func testRecipe(t *testing.T, s *servers) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "cdc.md"))
	must(t, err)
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	local := strings.NewReplacer("-p 15432", "-p "+s.port, "127.0.0.1:9092", s.Brokers[0], "simrank run", `exec "$SIMRANK" run`)
	start := func(block int) *e2e.Process {
		return e2e.Command{Path: "bash", Args: []string{"-ec", local.Replace(blocks[block][1])}, Env: []string{"SIMRANK=" + e2e.Binary(t)}}.Start(t)
	}
	start(1).Wait().Expect(t, 0)
	s.connector.Until("the table's topic", func() bool { return s.Partitions(t, "db.public.purchases") > 0 })
	stage := start(2)
	list := func(product string) (value string) {
		if s.Partitions(t, "related-products") == 0 {
			return ""
		}
		for _, record := range s.Records(t, "related-products") {
			if string(record.Key) == product {
				value = string(record.Value)
			}
		}
		return value
	}
	stage.Until("the lists", func() bool { return strings.Contains(list("kettle"), `"mug"`) && list("mug") != "" })
	start(3).Wait().Expect(t, 0)
	stage.Until("the refund", func() bool {
		kettle := list("kettle")
		return strings.Contains(kettle, `"teapot"`) && !strings.Contains(kettle, `"mug"`) && list("mug") == ""
	})
	stage.Stop(syscall.SIGTERM).Expect(t, 0)
}
