package brokertest

import (
	"context"
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/testutil/testenv"
)

// apache is a broker process, run by scripts/start-kafka.sh.
type apache struct {
	cluster   *Cluster
	dir       string
	listeners map[Security]string
	arguments []string
	process   *exec.Cmd
	exited    chan struct{}
}

// Real starts Apache Kafka, which takes a while: share it between subtests. Its
// SASL listener also takes unsigned JWTs by OAUTHBEARER.
func Real(t testing.TB) *Cluster {
	t.Helper()
	if testing.Short() {
		t.Skip("-short leaves out Apache Kafka")
	}
	testenv.Java(t)
	testenv.Cache(t, "kafka/libs", "scripts/install-kafka.sh")
	addresses := freeAddresses(t, 4)
	a := &apache{dir: t.TempDir(), listeners: map[Security]string{SASL: addresses[2], MutualTLS: addresses[3]}}
	a.cluster = &Cluster{Brokers: addresses[:1], Certs: NewCerts(t), server: a}
	_, port, _ := net.SplitHostPort(addresses[0])
	a.arguments = append([]string{filepath.Join(testenv.Root(t), "scripts", "start-kafka.sh"), a.dir, port},
		a.properties(addresses[1])...)
	t.Cleanup(func() {
		if a.process != nil {
			_ = syscall.Kill(-a.process.Process.Pid, syscall.SIGKILL)
			<-a.exited
		}
	})
	a.start(t)
	a.addScram(t, 1, sha256.New)
	a.addScram(t, 2, sha512.New)
	return a.cluster
}

func (a *apache) properties(controller string) []string {
	const module = "org.apache.kafka.common.security."
	certs := a.cluster.Certs
	return []string{
		fmt.Sprintf("listeners=PLAINTEXT://%s,CONTROLLER://%s,SASL_SSL://%s,SSL://%s",
			a.cluster.Brokers[0], controller, a.listeners[SASL], a.listeners[MutualTLS]),
		"controller.quorum.voters=1@" + controller,
		"ssl.keystore.type=PEM", "ssl.keystore.location=" + certs.Key,
		"ssl.truststore.type=PEM", "ssl.truststore.location=" + certs.CA,
		"listener.name.ssl.ssl.client.auth=required",
		"sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
		fmt.Sprintf("listener.name.sasl_ssl.plain.sasl.jaas.config=%splain.PlainLoginModule required user_%s=%q;", module, User, Password),
		"listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config=" + module + "scram.ScramLoginModule required;",
		"listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=" + module + "scram.ScramLoginModule required;",
		"listener.name.sasl_ssl.oauthbearer.sasl.jaas.config=" + module + `oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
		"connections.max.reauth.ms=" + strconv.FormatInt(SessionLifetime.Milliseconds(), 10),
		"log.cleaner.backoff.ms=200",
		"log.retention.ms=-1", // tests write old timestamps
	}
}

func freeAddresses(t testing.TB, n int) (addresses []string) {
	for range n {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		Must(t, err)
		defer func() { Must(t, listener.Close()) }() // held until all are chosen, so that they differ
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

func (a *apache) start(t testing.TB) {
	logPath := filepath.Join(a.dir, "output.log")
	log, err := os.Create(logPath)
	Must(t, err)
	process, exited := exec.CommandContext(context.WithoutCancel(t.Context()), "bash", a.arguments...), make(chan struct{})
	process.Stdout, process.Stderr = log, log
	process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	Must(t, process.Start())
	Must(t, log.Close())
	a.process, a.exited = process, exited
	go func() {
		_ = process.Wait() // it always ends by a signal
		close(exited)
	}()
	client := a.cluster.Client(t)
	defer client.Close()
	Eventually(t, func() error {
		select {
		case <-exited:
			output, _ := os.ReadFile(logPath)
			t.Fatalf("Kafka exited:\n%s", output)
		default:
		}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		return client.Ping(ctx)
	})
}

func (a *apache) stop(t testing.TB) {
	Must(t, a.process.Process.Signal(syscall.SIGTERM))
	select {
	case <-a.exited:
		a.process = nil
	case <-time.After(Patience):
		t.Fatal("Kafka did not stop")
	}
}

func (*apache) compact() {}

func (a *apache) secured(_ testing.TB, s Security) []string { return []string{a.listeners[s]} }

func (a *apache) addScram(t testing.TB, mechanism int8, digest func() hash.Hash) {
	const iterations = 4096
	salt := []byte("sixteen bytes ok")
	salted, err := pbkdf2.Key(digest, Password, salt, iterations, digest().Size())
	Must(t, err)
	response := ask[*kmsg.AlterUserSCRAMCredentialsResponse](t, a.cluster, &kmsg.AlterUserSCRAMCredentialsRequest{
		Upsertions: []kmsg.AlterUserSCRAMCredentialsRequestUpsertion{
			{Name: User, Mechanism: mechanism, Iterations: iterations, Salt: salt, SaltedPassword: salted},
		},
	})
	Must(t, kerr.ErrorForCode(response.Results[0].ErrorCode))
}
